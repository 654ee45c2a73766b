/** Decides where a line and the lines that continue it, such as a stack trace, count as one entry. */
import { isSourceField } from "../../../core/reading/query/fields/source-fields.ts";
import { leavesOf, type ParsedQuery, type QueryCondition } from "../../../core/reading/query/language/syntax.ts";
import { PATTERN_FIELD } from "../../../core/reading/query/patterns/line-pattern.ts";
import { isAggregate } from "../../../core/reading/query/pipes/table.ts";
import { leadingLineSteps } from "../../../core/reading/query/run/plan.ts";

/** The list shows entries. A pattern leads to the list, so it must be a pattern of entries too. */
export function takesWholeEntries({ columns, pipes }: ParsedQuery): boolean {
  return !columns || pipes.find(isAggregate)?.kind === "patterns";
}

const isOfSource = (leaf: QueryCondition): boolean => leaf.kind === "field" && isSourceField(leaf.field);

/** A negation would let the stack trace of a hidden line through, and words may be spread over an entry's lines. */
function matchesOnlyListedLines(condition: QueryCondition): boolean {
  if ("operands" in condition) return condition.operands.every(matchesOnlyListedLines);
  if (condition.kind === "not") return leavesOf(condition).every(isOfSource);
  return condition.kind === "field" && condition.field !== "_line" && condition.field !== PATTERN_FIELD;
}

/**
 * The catalog and the columns count a year in a moment, but know only single lines. So single lines are counted
 * wherever each of them is in the list anyway.
 */
export function countsWholeEntries(query: ParsedQuery): boolean {
  if (!takesWholeEntries(query)) return false;
  return leadingLineSteps(query.pipes).length > 0 || !matchesOnlyListedLines(query.filter);
}
