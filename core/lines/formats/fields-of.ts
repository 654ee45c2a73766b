/** Finds a line's fields and format. Each line is recognised alone, so a log may mix formats. */
import { DIGIT_NINE, DOT } from "../../base/ascii.ts";
import { CommonlyNamedFields } from "../fields/common-names.ts";
import { freeTextFields } from "../fields/free-text.ts";
import { JsonFields } from "../fields/json.ts";
import { LayeredFields, LazyFields } from "../fields/layered.ts";
import { ProseFields } from "../fields/prose.ts";
import type { Fields, Value } from "../fields/values.ts";
import { carrierEnvelope } from "./envelopes/carriers.ts";
import type { LineEnvelope } from "./envelopes/envelope.ts";
import { isJsonObject, leadingEnvelope, MAX_ENVELOPES, unwrap, withoutDecoration } from "./envelopes/unwrap.ts";
import type { TextFormat } from "./format.ts";
import { hasPairsFirst } from "./pairs-first.ts";
import { usualAccessFields } from "./rows/access.ts";
import { type Recognised, recogniseAmong, recogniseJson, recogniseText } from "./table.ts";

/** What is known about a line from the envelopes around it. */
interface EnvelopeFacts {
  readonly depth: number;
  readonly program: string | undefined;
}

const NO_ENVELOPE: EnvelopeFacts = { depth: 0, program: undefined };

function fieldsAround(envelope: LineEnvelope, { depth, program }: EnvelopeFacts): Fields {
  const inside = { depth: depth + 1, program: envelope.program ?? program };
  return envelope.around(new LazyFields(() => fieldsOf(envelope.inner, inside)));
}

/** A JSON line. Most queries ask for one of its own keys, so all else is looked for only when it has no such key. */
class RecordFields implements Fields {
  readonly #own: JsonFields;
  readonly #text: string;
  readonly #surroundings: EnvelopeFacts;
  #all: Fields | undefined;

  constructor(text: string, surroundings: EnvelopeFacts) {
    this.#own = new JsonFields(text);
    this.#text = text;
    this.#surroundings = surroundings;
  }

  get(name: string): Value | undefined {
    // A carrier's `message` gives way to that of the line inside.
    return (name === "message" ? undefined : this.#own.get(name)) ?? this.#allFields().get(name);
  }

  names(): string[] {
    return this.#allFields().names();
  }

  #allFields(): Fields {
    if (this.#all) return this.#all;
    const text = this.#text;
    const own = this.#own;
    const envelope = this.#surroundings.depth < MAX_ENVELOPES ? carrierEnvelope(text, own) : undefined;
    const withInner = envelope ? fieldsAround(envelope, this.#surroundings) : own;
    this.#all = recogniseJson(text, withInner)?.fields ?? new CommonlyNamedFields(withInner, undefined, text);
    return this.#all;
  }
}

export const pairsOf = (text: string): Fields => new CommonlyNamedFields(freeTextFields(text), undefined, text);

export function recognisedFields(
  recognised: Recognised<TextFormat>,
  text: string,
  program: string | undefined,
): Fields {
  return recognised.format.pairs === "none" ? recognised.fields : withPairs(recognised, text, program);
}

function withPairs({ format, fields }: Recognised<TextFormat>, text: string, program: string | undefined): Fields {
  const { variants, pairs } = format;
  const added = variants && new LazyFields(() => recogniseAmong(variants, text, program)?.fields);
  const free = new LazyFields(() => pairsOf(text));
  if (pairs === "win") return new LayeredFields(free, fields, added, new ProseFields(text));
  return new LayeredFields(fields, added, free);
}

function textFields(text: string, program: string | undefined): Fields {
  const recognised = recogniseText(text, program);
  if (recognised) return recognisedFields(recognised, text, program);
  return new LayeredFields(pairsOf(text), new ProseFields(text));
}

const startsWithAddress = (text: string): boolean =>
  text.charCodeAt(0) <= DIGIT_NINE &&
  (text.charCodeAt(2) === DOT || text.charCodeAt(3) === DOT || text.charCodeAt(1) === DOT);

/** This is a separate function, because a closure in `anyFields` would cost every line an allocation. */
function fieldsWithPairsFirst(text: string, program: string | undefined): Fields {
  return new LayeredFields(pairsOf(text), new LazyFields(() => textFields(text, program)));
}

export function fieldsOf(line: string, surroundings: EnvelopeFacts = NO_ENVELOPE): Fields {
  const text = withoutDecoration(line);
  // The commonest line of all has no envelope and is the table's first row, so it skips both searches.
  return (startsWithAddress(text) ? usualAccessFields(text) : undefined) ?? anyFields(text, surroundings);
}

function anyFields(text: string, surroundings: EnvelopeFacts): Fields {
  const { program } = surroundings;
  const isJson = isJsonObject(text);
  if (!isJson && hasPairsFirst(text)) return fieldsWithPairsFirst(text, program);
  const envelope = surroundings.depth < MAX_ENVELOPES ? leadingEnvelope(text) : undefined;
  if (envelope) return fieldsAround(envelope, surroundings);
  return isJson ? new RecordFields(text, surroundings) : textFields(text, program);
}

/** The format of a line that no row recognises, and that is not all pairs. */
export const PLAIN_TEXT = "text";
const LOGFMT_START = /^[\w.@-]+=(?:"[^"]*"|\S*) [\w.@-]+=/;

function ownFormatOf(text: string, program: string | undefined): string {
  if (isJsonObject(text)) return recogniseJson(text, new JsonFields(text))?.format.name ?? "json";
  const format = recogniseText(text, program)?.format;
  const variant = recogniseAmong(format?.variants ?? [], text, program)?.format;
  return (variant ?? format)?.name ?? (LOGFMT_START.test(text) ? "logfmt" : PLAIN_TEXT);
}

/** Names a line's envelopes and its own format, as in `syslog/haproxy`. `ownFormat` is for a line that a parser read. */
export function formatOf(line: string, ownFormat?: string): string {
  const { envelopes, own, program } = unwrap(line);
  return [...envelopes.map(({ name }) => name), ownFormat ?? ownFormatOf(own, program)].join("/");
}
