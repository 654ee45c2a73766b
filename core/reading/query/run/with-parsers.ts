/** What the user's parsers change in a query's plan. */

import { hasWildcard } from "../../../base/glob.ts";
import type { ParserDefinition } from "../../../lines/formats/parsers/definition.ts";
import { compileParser } from "../../../lines/formats/parsers/parser.ts";
import { nameFilter } from "../../../storage/catalog/names.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { leavesOf, type QueryCondition } from "../language/syntax.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";

function withCutWords(condition: QueryCondition, fields: ReadonlySet<string>): QueryCondition {
  if ("operands" in condition)
    return { ...condition, operands: condition.operands.map((each) => withCutWords(each, fields)) };
  return "field" in condition && fields.has(condition.field) ? { ...condition, mayCutWords: true } : condition;
}

/** Two globs with wildcards are taken to overlap. */
function mayApply({ stream }: ParserDefinition, { streams = [] }: Filter): boolean {
  return streams.length === 0 || streams.some((asked) => hasWildcard(asked) || nameFilter(stream).matches(asked));
}

export function planWithParsers(plan: ScanPlan, selection: Filter, all: readonly ParserDefinition[]): ScanPlan {
  const parsers = all.filter((parser) => mayApply(parser, selection));
  if (parsers.length === 0) return plan;
  const cutting = new Set(parsers.flatMap((parser) => compileParser(parser)?.cutsWords ?? []));
  const readsFields =
    plan.aggregate ||
    plan.lineSteps.length + plan.sortKeys.length > 0 ||
    leavesOf(plan.filter).some((leaf) => "field" in leaf);
  const runsPattern = !!readsFields && parsers.some(({ extract }) => extract !== undefined);
  return { ...plan, filter: withCutWords(plan.filter, cutting), hasPattern: plan.hasPattern || runsPattern };
}
