/** `search` reads a container's line as it is stored, inside a JSON record. `query` reads it as it was printed. */

import { shellWord } from "../../core/base/shell-word.ts";
import { escapeControlCharacters, escapeRegex, fromLatin1 } from "../../core/base/text.ts";
import { type GrepTerm, leavesOf, type QueryCondition } from "../../core/reading/query/language/syntax.ts";

/** In a record, quotes, backslashes and tabs are escaped, and the line neither starts nor ends where the printed one did. */
function mayMissInRecord({ bytes, isRegex }: GrepTerm): boolean {
  return isRegex ? /["\t]|\\[\\t]|(?<![[\\])\^|(?<!\\)\$/.test(bytes) : /["\\\t]/.test(bytes);
}

function asQuery({ bytes, isRegex }: GrepTerm): string {
  const text = fromLatin1(bytes);
  if (!isRegex && !text.includes("\t")) return JSON.stringify(text);
  const source = (isRegex ? text : escapeRegex(text)).replaceAll("\t", "\\t");
  return `/${source.replace(/\\.|\//g, (each) => (each === "/" ? "\\/" : each))}/`;
}

/** For a search of containers' lines that found nothing. Undefined if their records cannot be the reason. */
export function recordHint(filter: QueryCondition): string | undefined {
  const term = leavesOf(filter)
    .filter((leaf) => leaf.kind === "grep")
    .find(mayMissInRecord);
  if (!term) return undefined;
  return escapeControlCharacters(
    `hint: a container's line is stored escaped, inside a JSON record. To match it as it was printed, run: cordwood query ${shellWord(asQuery(term))}`,
  );
}
