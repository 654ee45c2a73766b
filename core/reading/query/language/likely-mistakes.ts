/** Habits from other tools that parse as plain words here. Each is a valid filter, so it is named only when nothing matched. */
import { QueryError } from "./cursor.ts";

const raw = String.raw;
const FIELD = raw`(?<![^\s(|!-])([A-Za-z_@][\w@.-]*)`;
const VALUE = raw`("[^"]*"|[^\s|()]+)`;
const END = raw`(?![^\s)|])`;

interface Habit {
  readonly written: RegExp;
  readonly message: string;
  fix(parts: readonly string[]): string;
}

const HABITS: readonly Habit[] = [
  {
    written: /^\s*(?:top|stats|patterns|fields|sort|limit)\b[^|]*/dg,
    message: "this was read as words to find, because no | comes before it",
    fix: ([whole = ""]) => `* | ${whole.trim()}`,
  },
  {
    written: new RegExp(raw`${FIELD}\s*(==?|!=|[<>]=?)\s*${VALUE}`, "dg"),
    message: "this was read as text to find, and not as a test of a field",
    fix: ([, field, operator = "", value]) =>
      `${operator === "!=" ? "-" : ""}${field}:${/[<>]/.test(operator) ? operator : ""}${value}`,
  },
  {
    written: new RegExp(raw`(?<![^\s()])(?:or|and|not)(?=[\s(])`, "dg"),
    message: "this was read as a word to find, because it is not in capitals",
    fix: ([word = ""]) => word.toUpperCase(),
  },
  {
    written: new RegExp(raw`${FIELD}:([1-5])xx${END}`, "dgi"),
    message: "this value was compared as it is written",
    fix: ([, field, digit]) => `${field}:${digit}*`,
  },
  {
    written: new RegExp(raw`${FIELD}:(\d+)\.\.(\d+)${END}`, "dg"),
    message: "this value was compared as it is written",
    fix: ([, field, least, most]) => `${field}:>=${least} ${field}:<=${most}`,
  },
  {
    written: new RegExp(raw`${FIELD}:([[{])\s*([^\s|]+)\s+TO\s+([^\s|\]}]+)\s*([\]}])`, "dgi"),
    message: "this was read as a value and words to find, and not as a range",
    fix: ([, field, open, least, most, close]) =>
      [
        ...(least === "*" ? [] : [`${field}:>${open === "[" ? "=" : ""}${least}`]),
        ...(most === "*" ? [] : [`${field}:<${close === "]" ? "=" : ""}${most}`]),
      ].join(" ") || `${field}:*`,
  },
  {
    written: new RegExp(raw`${FIELD}:([\w.*-]+(?:,[\w.*-]+)+)${END}`, "dg"),
    message: "this was read as one value, and not as a list",
    fix: ([, field, list = ""]) => `${field}:(${list.replaceAll(",", " OR ")})`,
  },
  {
    written: new RegExp(raw`${FIELD}:=([<>])\s*${VALUE}`, "dg"),
    message: "this was read as a value, and not as a comparison",
    fix: ([, field, operator, value]) => `${field}:${operator}=${value}`,
  },
];

/** `status>=500` is a test of a field already. */
const VALID_COMPARISON = /^[^\s=<>!]+(?:[<>]=?|!=)-?\d/;
const QUOTED_OR_PATTERN = /(["'`]).*?\1|(?<![^\s(:~-])\/.+?\/(?![^\s)|ic])/gs;

const FIRST_FILTER = /^(?:[^|]|\|\|)*/g;
const FILTER_IN_PIPE = /(?<=\|\s*(?:where|filter)\s)(?:[^|]|\|\|)*|(?<=\sif\s*\()(?:[^()]|\([^()]*\))*/gi;

/** The text with a `|` replacing each character that is not part of a filter. */
function filtersOnly(text: string, kinds: readonly RegExp[]): string {
  const kept = Array<string>(text.length).fill("|");
  for (const { 0: filter, index } of kinds.flatMap((kind) => [...text.matchAll(kind)]))
    kept.splice(index, filter.length, ...filter.split(""));
  return kept.join("");
}

/**
 * The first part of a query's filters, also those of `where` and `if`, that probably does not mean what its writer
 * meant. With `onlyInPipes`, the filter at the start is taken to be right.
 */
export function likelyMistakeIn(query: string, onlyInPipes = false): QueryError | undefined {
  const masked = query.replace(QUOTED_OR_PATTERN, (text) => `"${"_".repeat(text.length - 2)}"`);
  const filter = filtersOnly(masked, onlyInPipes ? [FILTER_IN_PIPE] : [FIRST_FILTER, FILTER_IN_PIPE]);
  for (const { written, message, fix } of HABITS) {
    const match = [...filter.matchAll(written)].find(([whole]) => !VALID_COMPARISON.test(whole));
    if (!match?.indices) continue;
    const parts = match.indices.map((place) => query.slice(...(place ?? [0, 0])));
    return new QueryError(message, match.index, match.index + match[0].trimEnd().length, `Did you mean ${fix(parts)}?`);
  }
  return undefined;
}
