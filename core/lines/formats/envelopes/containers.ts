/** The lines of a CRI runtime and of Docker's json-file driver, and the records of Cordwood's container sources. */
import { OPEN_BRACE } from "../../../base/ascii.ts";
import { JsonFields } from "../../fields/json.ts";
import { LayeredFields } from "../../fields/layered.ts";
import { type Fields, OverlaidFields, type Value } from "../../fields/values.ts";
import { innerLineOf, joinedValues, type LineEnvelope, withMessage } from "./envelope.ts";

/** The groups are the time, the stream, and P for a fragment of a split line or F for its end. */
export const CRI_HEADER: RegExp = /^(\d{4}-\S+) (stdout|stderr) ([FP])(?: |$)/;
/** Docker itself writes `log` first. Cordwood's container sources, and some shippers, write another key first. */
const DOCKER_START = /^\{ ?"(?:log|stream)": ?"|^\{ ?"time": ?"[^"]*", ?"(?:log|stream)":/;

/** The start of a record of Cordwood's container sources. Its last key is `log`. */
const OWN_RECORD_START = /^\{"time":"[^"]*","stream":"std(?:out|err)","(?:k8s":\{"namespace|docker":\{"name)":"/;
const BEFORE_TEXT = '},"log":';

function textOfRecord(record: string): string {
  try {
    const text: unknown = JSON.parse(record.slice(record.indexOf(BEFORE_TEXT) + BEFORE_TEXT.length, -1));
    return typeof text === "string" ? text : record;
  } catch (error) {
    if (error instanceof SyntaxError) return record;
    throw error;
  }
}

/** What the program printed, for one or more records of Cordwood's container sources. Any other text stays as it is. */
export function printedText(lines: string): string {
  if (lines.charCodeAt(0) !== OPEN_BRACE || !OWN_RECORD_START.test(lines)) return lines;
  return lines.includes("\n") ? lines.split("\n").map(printedText).join("\n") : textOfRecord(lines);
}

/** The fields in a container's own line hide the runtime's fields, except those that say where the line is from. */
class ContainerFields extends LayeredFields {
  readonly #runtime: Fields;

  constructor(own: Fields, runtime: Fields, inner: string) {
    super(own, runtime, inner.startsWith("{") ? undefined : withMessage(inner));
    this.#runtime = runtime;
  }

  override get(name: string): Value | undefined {
    const isOrigin = name.startsWith("k8s.") || name.startsWith("docker.");
    return (isOrigin ? this.#runtime.get(name) : undefined) ?? super.get(name);
  }
}

export function criEnvelope(text: string): LineEnvelope | undefined {
  const header = CRI_HEADER.exec(text);
  if (!header) return undefined;
  const [whole, time, stream = ""] = header;
  const inner = text.slice(whole.length);
  return {
    name: "cri",
    inner,
    channel: () => stream,
    around: (own) => new ContainerFields(own, new OverlaidFields(Object.entries({ time, stream, log: inner })), inner),
  };
}

export function dockerEnvelope(text: string): LineEnvelope | undefined {
  const inner = DOCKER_START.test(text) && text.includes('"stream"') ? innerLineOf(text) : undefined;
  return inner !== undefined && text.includes('"log"') ? envelopeOfRecord(text, inner) : undefined;
}

/** This is a separate function, because its closures would cost every line of JSON an allocation. */
function envelopeOfRecord(text: string, inner: string): LineEnvelope {
  const record = new JsonFields(text);
  const origin = text.includes('"k8s"')
    ? ["k8s.pod", "k8s.container"]
    : text.includes('"docker"')
      ? ["docker.name"]
      : [];
  return {
    name: origin[0] === "k8s.pod" ? "kubernetes" : "docker",
    inner,
    channel: () => joinedValues(record, ["stream", ...origin]),
    around: (own) => new ContainerFields(own, new OverlaidFields([["log", inner]], record), inner),
  };
}
