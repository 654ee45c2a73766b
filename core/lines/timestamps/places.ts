/** Describes where a stamp stands in its line, from the text before it. */
import type { StampPlace } from "./recipe.ts";

/**
 * Where a stamp is in its line, from the likeliest to the least likely to be the entry's own time: at the line's
 * `start`, after one opening word or `label`, in a later `field`, or `quoted` in a sentence or a file name.
 */
export type Standing = "start" | "label" | "field" | "quoted";

// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes start with ESC
const COLOUR = /\x1b\[[\d;]*m/g;
const WEEKDAY = /\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*\W*$/;
/** A key with its punctuation, as in `"when": "`, `ts=`, `<time>` or `"at":"\/Date(`. */
const KEY = /(?:"[\w@$. -]{1,40}" ?: ?(?:"\\?\/Date\(|["[])?|[A-Za-z_@][\w.-]{0,40}(?:=["'[]?|: ?["'[]?|>))$/;
const LAST_WORD = /[A-Za-z][\w-]{0,40}\W{1,4}$/;
const PUNCTUATION = /[^\w\x80-\xff]{1,3}$/;
const SENTENCE = /(?:\b[a-z]{2,} [a-z]+|\b(?:at|on|since|from|to|of|for|is|was))[ =]["'[(]?$/;
const FILE_NAME = /\w[._/]$|[./]\w+-$/;
/** Names a time that is not the entry's own. */
const OTHER_TIME =
  /expir|valid|until|deadline|birth|(?:^|[\W_])(?:due|dob|exp|since|next|before|after|built)(?![a-z])/i;
const TIME_NAME = /time|stamp|date|epoch|clock|when|created|msec|audit|(?:^|[\W_])(?:ts?|rt|at|now|start)(?![a-z])/i;
const NUMBER_NAME =
  /(?:^|[\W_])(?:\w{0,7}id|order|invoice|account|user|session|job|txn|ref|no|number|seq\w*|serial|size|bytes|length|offset|count|total|version|build|inode|phone|port|ip|addr\w*)\W*$/i;
const UNIT = /^ ?(?:bytes?|[kmg]i?b|b|rows|records|packets|[nm]s)\b/i;

function withoutDecoration(prefix: string): string {
  return prefix.replace(COLOUR, "").replace(WEEKDAY, "");
}

export function standingOf(prefix: string): Standing {
  const text = withoutDecoration(prefix);
  if (/^[^A-Za-z\d]*[A-Z]?$/.test(text)) return "start";
  if (SENTENCE.test(text.slice(-60)) || FILE_NAME.test(text.slice(-60))) return "quoted";
  return /^\W*[A-Za-z_-]+\W*$/.test(text) ? "label" : "field";
}

/** True when the words around a stamp say that it is something else: an expiry date, an id or a size. */
export function isNamedOtherwise(prefix: string, suffix: string, isBareNumber: boolean): boolean {
  const before = withoutDecoration(prefix).slice(-60);
  const key = KEY.exec(before)?.[0];
  if (OTHER_TIME.test(key ?? LAST_WORD.exec(before)?.[0] ?? "")) return true;
  if (!isBareNumber) return false;
  if (key !== undefined && /[="]/.test(key)) return !TIME_NAME.test(key) || NUMBER_NAME.test(key);
  return (NUMBER_NAME.test(before) && !/[,;|\t]"?$/.test(before)) || UNIT.test(suffix);
}

/** Spaces that pad the first field, such as a process id, do not count as a column. */
function columnOf(prefix: string, delimiter: string): StampPlace {
  const fields =
    delimiter === " " ? prefix.replace(/^ +(?=\S)/, "").split(/ +/) : prefix.replace(/"[^"]*"/g, "_").split(delimiter);
  const lead = (fields.at(-1) ?? "").trimStart().slice(-1).replace(/[a-z]/i, "A");
  return { delimiter, column: fields.length - 1, lead };
}

/** The ways to describe the place after `prefix`. The `loose` one fits any prefix that ends in the same punctuation. */
export function placesAfter(prefix: string): { exact: StampPlace[]; loose: StampPlace[] } {
  const after = (pattern: RegExp): StampPlace[] =>
    (pattern.exec(prefix.slice(-60)) ?? []).map((text) => ({ after: text }));
  const keyed = after(KEY);
  if (keyed.length > 0 && /^\s*[{"]/.test(prefix) && /" ?:/.test(prefix)) return { exact: keyed, loose: [] };
  const delimiters = [..."\t,;|"].filter((delimiter) => prefix.includes(delimiter));
  const columns = [...delimiters, " "].map((delimiter) => columnOf(prefix, delimiter));
  const named = keyed.length > 0 ? keyed : standingOf(prefix) === "quoted" ? after(LAST_WORD) : [];
  return { exact: [...columns, ...named], loose: after(PUNCTUATION) };
}
