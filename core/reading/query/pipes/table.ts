/** The pipes of the language. To add one, write its file in this folder and name it in PIPES. */
import type { Aggregator } from "../aggregate/aggregator.ts";
import {
  fieldsTestedBy,
  hasPattern,
  leavesOf,
  type Membership,
  type ParsedQuery,
  type Pipe,
  type QueryCondition,
  type SortKey,
} from "../language/syntax.ts";
import { DEDUP } from "./dedup.ts";
import { EXTRACT } from "./extract.ts";
import { FIELD_LIST } from "./field-list.ts";
import { FIELDS } from "./fields.ts";
import { FILL } from "./fill.ts";
import { FORMAT } from "./format.ts";
import { HISTOGRAM } from "./histogram.ts";
import { LIMIT } from "./limit.ts";
import { MATH } from "./math.ts";
import { PATTERNS } from "./patterns.ts";
import type { PipeContext, PipeDefinition, RowStep } from "./pipe.ts";
import { SORT } from "./sort.ts";
import { STATS } from "./stats.ts";
import { TOP } from "./top.ts";
import { WHERE } from "./where.ts";

export const PIPES: readonly PipeDefinition[] = [
  STATS,
  FILL,
  TOP,
  PATTERNS,
  FIELDS,
  EXTRACT,
  MATH,
  WHERE,
  DEDUP,
  SORT,
  LIMIT,
  FORMAT,
  FIELD_LIST,
  HISTOGRAM,
];

export function definitionOf({ kind }: Pipe): PipeDefinition {
  const definition = PIPES.find((each) => each.kind === kind);
  if (!definition) throw new Error(`there is no pipe of the kind ${kind}`);
  return definition;
}

export const isLineStep = (pipe: Pipe): boolean => definitionOf(pipe).role === "line-step";
export const isProjection = (pipe: Pipe): boolean => definitionOf(pipe).role === "projection";
export const isAggregate = (pipe: Pipe): boolean => definitionOf(pipe).role === "aggregate";

export function stepOf(pipe: Pipe, context: PipeContext): RowStep {
  const definition = definitionOf(pipe);
  if ("step" in definition) return definition.step(pipe, context);
  throw new Error(`the pipe ${pipe.kind} does not work on one row at a time`);
}

export function aggregatorOf(pipe: Pipe, context: PipeContext): Aggregator {
  const definition = definitionOf(pipe);
  if (definition.role === "aggregate") return definition.aggregator(pipe, context);
  throw new Error(`the pipe ${pipe.kind} does not sum rows up`);
}

/** The number of rows after which a pipe takes no more. Undefined if it takes them all. */
export function rowLimitOf(pipe: Pipe | undefined): number | undefined {
  const definition = pipe && definitionOf(pipe);
  return pipe && definition?.role === "stream" ? definition.rowLimit?.(pipe) : undefined;
}

/** Undefined unless all that the pipe does is to order rows. */
export function sortKeysOf(pipe: Pipe | undefined): readonly SortKey[] | undefined {
  const definition = pipe && definitionOf(pipe);
  return pipe && definition?.role === "stream" ? definition.order?.(pipe) : undefined;
}

export const conditionsIn = (pipe: Pipe): readonly QueryCondition[] => definitionOf(pipe).conditions?.(pipe) ?? [];

/** Each `in()` in a query's filter and pipes. */
export function subqueriesOf({ filter, pipes }: ParsedQuery): Membership[] {
  return [filter, ...pipes.flatMap(conditionsIn)].flatMap(leavesOf).filter((leaf) => leaf.kind === "in");
}

export function fieldsReadBy(pipe: Pipe): string[] {
  return [...(definitionOf(pipe).fieldsRead?.(pipe) ?? []), ...conditionsIn(pipe).flatMap(fieldsTestedBy)];
}

export const fieldsMadeBy = (pipe: Pipe): readonly string[] => definitionOf(pipe).fieldsMade?.(pipe) ?? [];

/** Whether a pipe runs a regular expression that the user wrote, which may take any time. */
export function runsPattern(pipe: Pipe): boolean {
  return definitionOf(pipe).hasPattern === true || conditionsIn(pipe).some(hasPattern);
}

/** Whether any part of a query, its queries in `in()` included, runs a regular expression that the user wrote. */
export function queryRunsPattern(query: ParsedQuery): boolean {
  const inner = subqueriesOf(query).map((membership) => membership.query);
  return hasPattern(query.filter) || query.pipes.some(runsPattern) || inner.some(queryRunsPattern);
}

export function aggregatesInOrder(pipe: Pipe | undefined): boolean {
  const definition = pipe && definitionOf(pipe);
  return definition?.role === "aggregate" && pipe !== undefined && definition.needsOrder?.(pipe) === true;
}
