import { escapeControlCharacters } from "../../../core/base/text.ts";
import { misspeltSources } from "../../../core/reading/query/hints.ts";
import type { QueryError } from "../../../core/reading/query/language/cursor.ts";
import { likelyMistakeIn } from "../../../core/reading/query/language/likely-mistakes.ts";
import { leavesOf, type QueryCondition } from "../../../core/reading/query/language/syntax.ts";
import type { Filter } from "../../../core/storage/catalog/select.ts";
import type { Stores } from "../../../core/storage/store/several.ts";
import { isTerminal, printMessage } from "../../output.ts";
import { withCaret } from "../caret.ts";

export function printMistake(text: string, mistake: QueryError): void {
  const advice = escapeControlCharacters(mistake.advice ?? "");
  printMessage(`hint: ${mistake.message}\n${withCaret(text, mistake)}\n  ${advice}`);
}

/** After an empty answer, points at the part of a query's filter that may have been meant differently. */
export async function printFilterHint(
  stores: Stores,
  selection: Filter,
  text: string,
  filter: QueryCondition,
): Promise<void> {
  for (const hint of await misspeltSources(stores, selection, filter))
    printMessage(escapeControlCharacters(`hint: ${hint}`));
  const mistake = likelyMistakeIn(text);
  const word = leavesOf(filter).find((leaf) => leaf.kind === "term");
  if (mistake) {
    printMistake(text, mistake);
  } else if (isTerminal(2) && word && !word.isOpenAtEnd && /^\w+$/.test(word.text)) {
    printMessage(`hint: words match as whole words. Write *${word.text}* to match inside a word.`);
  }
}
