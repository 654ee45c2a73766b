/** The fields of a JSON object, by dotted path. */
import { CLOSE_BRACE } from "../../base/ascii.ts";
import type { Fields, Value } from "./values.ts";

export type JsonObject = Readonly<Record<string, unknown>>;

const raw = String.raw;
const MAX_LISTED_DEPTH = 8;
const MAX_SHORTCUTS = 1000;
const LONG_INTEGER = /[:,[]\s*-?\d{16}/;
/** A string, or a value that `JSON.parse` would round or refuse. Python writes NaN and Infinity without quotes. */
const STRING_OR_ODD_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|(?<=[:,[]\s{0,9})(?:-?[1-9]\d{15,}(?![\d.eE])|NaN|-?Infinity)/g;
const NOT_FINITE = /[:,[] ?(?:NaN|-?Infinity)/;
const FLAT_MEMBER = raw`"[^"\\]*": ?(?:"[^"\\]*"|[\w.+-]+), ?`;
/** The keys of the members at the start of an object, up to the first that is nested or malformed. */
const PLAIN_KEY = /[{,] ?"([\w@-]+)": ?(?:"[^"\\]*"|[\w.+-]+)(?=[,}])/gy;
/** Stands for the object of a line that is not valid JSON. */
const MALFORMED: JsonObject = {};
const shortcuts = new Map<string, { readonly member: RegExp; readonly key: string } | undefined>();

/**
 * A regular expression that reads a top-level key's value, if no object or array comes before the key. It is several
 * times as fast as parsing the line.
 */
function shortcutFor(name: string): ReturnType<typeof shortcuts.get> {
  const known = shortcuts.get(name);
  if (known || shortcuts.has(name) || shortcuts.size >= MAX_SHORTCUTS) return known;
  const value = raw`(?:"([^"\\]*)"|(-?\d{1,15}(?:\.\d+)?))[,}]`;
  const isPlain = /^[\w@-]+$/.test(name);
  const member = isPlain && new RegExp(raw`\{(?:${FLAT_MEMBER}){0,64}?"${name}": ?${value}`, "y");
  shortcuts.set(name, member ? { member, key: `${name}"` } : undefined);
  return shortcuts.get(name);
}

function withOddNumbersQuoted(text: string): string {
  return text.replace(STRING_OR_ODD_NUMBER, (token) =>
    token.startsWith('"') || Number.isSafeInteger(+token) ? token : `"${token}"`,
  );
}

function parsedOrUndefined(text: string): JsonObject | undefined {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Undefined for text that is not a whole JSON object. An integer too long for a number is kept as its digits. */
export function parseObject(text: string): JsonObject | undefined {
  if (!text.trimEnd().endsWith("}")) return undefined;
  if (LONG_INTEGER.test(text)) return parsedOrUndefined(withOddNumbersQuoted(text));
  return parsedOrUndefined(text) ?? (NOT_FINITE.test(text) ? parsedOrUndefined(withOddNumbersQuoted(text)) : undefined);
}

/** A key may have dots of its own, so `a.b.c` is also looked for as `c` inside `a.b`. */
function valueAt(parent: unknown, path: string): Value | undefined {
  if (typeof parent !== "object" || parent === null) return undefined;
  const own = (key: string): unknown =>
    Object.prototype.propertyIsEnumerable.call(parent, key) ? (parent as JsonObject)[key] : undefined;
  let value = own(path) ?? undefined;
  for (let dot = path.indexOf("."); value === undefined && dot >= 0; dot = path.indexOf(".", dot + 1)) {
    value = valueAt(own(path.slice(0, dot)), path.slice(dot + 1));
  }
  // `1e999` is parsed as Infinity, which JSON would print as null.
  return value === Infinity || value === -Infinity ? String(value) : (value as Value | undefined);
}

function pathsIn(object: JsonObject, depth: number): string[] {
  return Object.entries(object).flatMap(([key, value]) => {
    if (value === null) return [];
    if (typeof value !== "object" || Array.isArray(value) || depth === MAX_LISTED_DEPTH) return [key];
    return pathsIn(value as JsonObject, depth + 1).map((path) => `${key}.${path}`);
  });
}

export class JsonFields implements Fields {
  readonly #text: string;
  #object: JsonObject | undefined;

  constructor(text: string) {
    this.#text = text;
  }

  get(name: string): Value | undefined {
    const text = this.#text;
    // A malformed line keeps using the shortcut, so that its fields do not depend on the order in which they are read.
    const isParsed = this.#object !== undefined && this.#object !== MALFORMED;
    const shortcut = isParsed || text.charCodeAt(text.length - 1) !== CLOSE_BRACE ? undefined : shortcutFor(name);
    if (shortcut) {
      const { member, key } = shortcut;
      member.lastIndex = 0;
      const match = member.exec(text);
      // If a key is repeated, its last value counts.
      if (match && !text.includes(key, member.lastIndex)) return match[1] ?? Number(match[2]);
      if (!match && !text.includes(key) && !text.includes("\\u")) return undefined;
    }
    const object = this.#parsed();
    return (
      valueAt(object, name) ?? (name.includes("[") ? valueAt(object, name.replace(/\[(\d+)\]/g, ".$1")) : undefined)
    );
  }

  names(): string[] {
    if (this.#parsed() !== MALFORMED) return pathsIn(this.#parsed(), 1);
    const keys = new Set(Array.from(this.#text.matchAll(PLAIN_KEY), ([, key = ""]) => key));
    return [...keys].filter((key) => this.get(key) !== undefined);
  }

  #parsed(): JsonObject {
    // A follower meets the records of a growing JSON array one by one, each with its comma.
    this.#object ??= parseObject(this.#text.endsWith("},") ? this.#text.slice(0, -1) : this.#text) ?? MALFORMED;
    return this.#object;
  }
}
