/** The `key=value` pairs in a line, whether the line is all logfmt or has only a few pairs among its words. */
import { type Fields, typedValue, type Value } from "./values.ts";

const raw = String.raw;
const KEY = raw`[\p{L}_@][\p{L}\p{N}_@./-]*`;
const QUOTED_VALUE = raw`"([^"\\]*(?:\\.[^"\\]*)*)"|'([^']*)'(?![^\s,;.)\]])`;
/** In a list such as `(pid=7,uid=0):`, a value ends at the next pair or at the bracket. */
const LISTED_VALUE = raw`(?<=[(,]${KEY}=)[^\s,()]*(?=,${KEY}=|\)[:.]?(?!\S))`;
const PAIR = new RegExp(raw`(?<![^\s([,])(${KEY})=(?:${QUOTED_VALUE}|(${LISTED_VALUE}|\S*))`, "gsu");
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r" };

/** Decodes the escapes of a quoted value. A backslash before any other character stays. */
function unescaped(text: string): string {
  if (!text.includes("\\")) return text;
  return text.replace(/\\(?:u([\da-fA-F]{4})|(["\\ntr]))/g, (_, hex: string | undefined, next: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[next] ?? next),
  );
}

/** Drops the punctuation of prose around a pair, as in `(uid=0)` and `a=1, b=2`. */
function bareValue(text: string): string {
  const value = text.endsWith(",") || text.endsWith(";") ? text.slice(0, -1) : text;
  const isUnopened = (value.endsWith(")") && !value.includes("(")) || (value.endsWith("]") && !value.includes("["));
  return isUnopened ? value.slice(0, -1) : value;
}

function valueOfPair([, , doubleQuoted, singleQuoted, bare = ""]: RegExpExecArray): Value {
  return typedValue(doubleQuoted === undefined ? (singleQuoted ?? bareValue(bare)) : unescaped(doubleQuoted));
}

/** A value in single quotes may hold pairs itself, as auditd's `msg='op=login res=failed'` does. They count too. */
export class LogfmtFields implements Fields {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  get(name: string): Value | undefined {
    const text = this.#text;
    if (!text.includes(`${name}=`)) return undefined;
    PAIR.lastIndex = 0;
    for (let pair = PAIR.exec(text); pair; pair = PAIR.exec(text)) if (pair[1] === name) return valueOfPair(pair);
    if (!text.includes("='")) return undefined;
    const inner = this.#pairs().find((pair) => pair[1] === name);
    return inner && valueOfPair(inner);
  }

  names(): string[] {
    return [...new Set(this.#pairs().map(([, name = ""]) => name))];
  }

  #pairs(): RegExpExecArray[] {
    PAIR.lastIndex = 0;
    const outer = [...this.#text.matchAll(PAIR)];
    return [...outer, ...outer.flatMap(([, , , singleQuoted = ""]) => [...singleQuoted.matchAll(PAIR)])];
  }
}
