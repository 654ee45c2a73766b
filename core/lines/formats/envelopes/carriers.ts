import { CapturedFields } from "../../fields/captured.ts";
import { JsonFields } from "../../fields/json.ts";
import { LayeredFields } from "../../fields/layered.ts";
import type { Fields } from "../../fields/values.ts";
import { innerLineOf, joinedValues, type LineEnvelope, withMessage } from "./envelope.ts";

/** The JSON records that carry a line, each recognised by one key, with the keys that name the line's writer. */
const CARRIERS = [
  { name: "journal", keys: ["MESSAGE"], channel: ["_HOSTNAME", "_PID", "CONTAINER_ID"] },
  {
    name: "cloudwatch",
    keys: ["logStream", "logStreamName", "ingestionTime"],
    channel: ["logStream", "logStreamName"],
  },
  { name: "vector", keys: ["source_type"], channel: ["host", "file", "container_id", "stream"] },
  { name: "fluent-bit", keys: ["log"], channel: ["kubernetes.docker_id", "container_id", "stream", "source"] },
];
const CARRIER_KEY = new RegExp(`"(${CARRIERS.flatMap(({ keys }) => keys).join("|")})" ?: ?["\\d]`);

function journalNames(record: Fields): Fields {
  const hostname = record.get("_HOSTNAME");
  const pid = record.get("_PID") ?? record.get("SYSLOG_PID");
  const named = { hostname, program: record.get("SYSLOG_IDENTIFIER") ?? record.get("_COMM"), pid };
  return new CapturedFields(
    Object.fromEntries(Object.entries(named).map(([name, value]) => [name, value?.toString()])),
  );
}

const withoutMessage = (record: Fields): Fields => ({
  get: (name) => (name === "message" ? undefined : record.get(name)),
  names: () => record.names(),
});

/** A carrier's own keys hide the inner line's, except `message`. Docker's records are not carriers. */
export function carrierEnvelope(text: string, record: Fields = new JsonFields(text)): LineEnvelope | undefined {
  const key = CARRIER_KEY.exec(text)?.[1];
  const carrier = key === undefined ? undefined : CARRIERS.find(({ keys }) => keys.includes(key));
  const inner = carrier && innerLineOf(text);
  if (!carrier || inner === undefined) return undefined;
  const named = carrier.name === "journal" ? journalNames(record) : undefined;
  return {
    name: carrier.name,
    inner,
    program: named?.get("program")?.toString(),
    channel: () => joinedValues(record, carrier.channel),
    around: (own) => {
      const outer = carrier.name === "fluent-bit" ? record : withoutMessage(record);
      return new LayeredFields(outer, own, named, withMessage(inner));
    },
  };
}
