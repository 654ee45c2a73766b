import { foldCase } from "../../../lines/words/fold-case.ts";
import type { QueryCondition } from "../language/syntax.ts";
import { grepPattern } from "./grep.ts";
import { termPattern } from "./terms.ts";
import { withTimeLimit } from "./time-limit.ts";

type MatchRange = [start: number, end: number];

function rangesOf(pattern: RegExp, text: string): MatchRange[] {
  return [...text.matchAll(pattern)].map(({ index, 0: found }) => [index, index + found.length]);
}

function unmergedRanges(condition: QueryCondition, text: string): MatchRange[] {
  if ("operands" in condition) return condition.operands.flatMap((operand) => unmergedRanges(operand, text));
  if (condition.kind === "grep") {
    const { pattern, prepared } = grepPattern(condition, "g");
    return rangesOf(pattern, prepared(text));
  }
  if (condition.kind === "pattern") {
    const { source, flags } = condition.pattern;
    return withTimeLimit(() => rangesOf(new RegExp(source, `${flags}g`), text));
  }
  if (condition.kind === "term") {
    const whole = rangesOf(termPattern(condition, "g"), foldCase(text));
    // After an escape such as `\u003c`, a word has no boundary in the text that is shown.
    return whole.length > 0 ? whole : rangesOf(termPattern({ ...condition, isOpenAtStart: true }, "g"), foldCase(text));
  }
  if (condition.kind !== "field" || condition.test.kind !== "equals" || condition.field.startsWith("_")) return [];
  return unmergedRanges({ kind: "term", text: condition.test.text, isOpenAtStart: false, isOpenAtEnd: false }, text);
}

/**
 * The parts of a line to mark as matches, in order and without overlaps. `text` is the line's bytes for the terms of
 * `search`, and the decoded line for any other filter.
 */
export function matchRanges(filter: QueryCondition, text: string): MatchRange[] {
  const merged: MatchRange[] = [];
  for (const [start, end] of unmergedRanges(filter, text).sort(([a], [b]) => a - b)) {
    const last = merged.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else if (start < end) merged.push([start, end]);
  }
  return merged;
}
