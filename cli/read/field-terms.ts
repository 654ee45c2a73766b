/** A term such as `status:>=500` is plain text for `search` and `tail`, and a test of a field for `query`. */

import type { Command } from "commander";
import { shellWord } from "../../core/base/shell-word.ts";
import { escapeControlCharacters } from "../../core/base/text.ts";
import { followQuery } from "../../core/reading/query/follow/follow-query.ts";
import { QueryError } from "../../core/reading/query/language/cursor.ts";
import type { GrepOptions } from "../../core/reading/query/language/grep-filter.ts";
import { parseQuery } from "../../core/reading/query/language/parse.ts";
import { linesMatching, type QueryCondition } from "../../core/reading/query/language/syntax.ts";
import { conditionMatcher, FieldReaders } from "../../core/reading/query/match/matcher.ts";
import type { Reader } from "../../core/reading/search/unread.ts";
import type { Filter } from "../../core/storage/catalog/select.ts";
import type { Stores } from "../../core/storage/store/several.ts";
import { printMessage } from "../output.ts";
import { DEFAULT_LATEST_LINES } from "./follow-options.ts";
import { filterOfTerms } from "./terms.ts";

/** Undefined unless `query` would read the whole term as one test of a field. */
function fieldTestOf(term: string): QueryCondition | undefined {
  try {
    const { filter, pipes } = parseQuery(term);
    return filter.kind === "field" && pipes.length === 0 ? filter : undefined;
  } catch (error) {
    if (error instanceof QueryError) return undefined;
    throw error;
  }
}

/** Call this when the terms of a search matched nothing. */
export function hintAtFieldTest(terms: readonly string[]): void {
  const term = terms.find(fieldTestOf);
  if (term === undefined) return;
  const command = `cordwood query ${shellWord(terms.join(" "))}`;
  printMessage(escapeControlCharacters(`hint: ${term} was looked for as plain text. To test a field, run: ${command}`));
}

/**
 * The filter of `tail`. Its terms are plain text. But where the latest lines do not have a term such as `status:500` as
 * text, a line that passes it as a test of a field matches too.
 */
export async function chooseTailFilter(
  command: Command,
  terms: readonly string[],
  { stores, selection, reader }: { stores: Stores; selection: Filter; reader: Reader },
): Promise<QueryCondition> {
  const asText = filterOfTerms(command, terms);
  const { regex, substring } = command.opts<GrepOptions>();
  const fieldTerm = regex || substring ? undefined : terms.find(fieldTestOf);
  if (fieldTerm === undefined) return asText;
  const operands = terms.map((term): QueryCondition => {
    const text = filterOfTerms(command, [term]);
    const test = fieldTestOf(term);
    return test ? { kind: "or", operands: [text, test] } : text;
  });
  const either: QueryCondition = { kind: "and", operands };
  const hasText = conditionMatcher(asText, new FieldReaders(), { nowMs: Date.now() });
  const sample = { ...reader, latestCount: DEFAULT_LATEST_LINES, pollMs: undefined };
  for await (const lines of followQuery(stores, selection, linesMatching(either), sample))
    if (lines.some(hasText)) return asText;
  const note = `note: the latest lines do not have the text ${fieldTerm}, so it also counts as a test of a field`;
  printMessage(`${escapeControlCharacters(note)}\n  "cordwood query -f" takes any filter.`);
  return either;
}
