/** Decides which pipes run on every thread, which run after them, and which archives a filter can match. */

import { UsageError } from "../../../base/errors.ts";
import { LABELS_FIELD, type LabelGlobs, labelNameOf } from "../../../base/labels.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import { LINE_COLUMNS } from "../fields/log-line.ts";
import { ARCHIVE_FIELD, isLabelField } from "../fields/source-fields.ts";
import { fieldsTestedBy, type ParsedQuery, type Pipe, type QueryCondition } from "../language/syntax.ts";
import { PATTERN_FIELD } from "../patterns/line-pattern.ts";
import type { PipeSettings } from "../pipes/pipe.ts";
import {
  aggregatesInOrder,
  definitionOf,
  fieldsMadeBy,
  fieldsReadBy,
  isAggregate,
  isLineStep,
  isProjection,
  rowLimitOf,
  runsPattern,
  sortKeysOf,
} from "../pipes/table.ts";
import { wherePipe } from "../pipes/where.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";
import { DEFAULT_MAX_GROUPS, type QueryOptions } from "./options.ts";

export interface QueryPlan {
  readonly scan: ScanPlan;
  readonly laterPipes: readonly Pipe[];
  /**
   * The fields that the query reads from the lines' own text or labels. Built-in fields and those that a pipe makes are left out.
   */
  readonly lineFields: readonly string[];
  readonly readsLabels: boolean;
}

/** Moves the pipes that only choose columns to the end, which lets the pipes after them run on the scanning threads. */
function withPlainProjectionsLast(pipes: readonly Pipe[]): Pipe[] {
  const isPlain = (pipe: Pipe): boolean => {
    const definition = definitionOf(pipe);
    return definition.role === "projection" && definition.changesNoValue?.(pipe) === true;
  };
  return [...pipes.filter((pipe) => !isPlain(pipe)), ...pipes.filter(isPlain)];
}

/** The pipes at the start of a query that each turn a line into a line. */
export function leadingLineSteps(pipes: readonly Pipe[]): Pipe[] {
  const end = pipes.findIndex((pipe) => !isLineStep(pipe));
  return pipes.slice(0, end < 0 ? undefined : end);
}

/** How many lines the pipes take. Undefined if they take them all. */
function lineLimitOf(pipes: readonly Pipe[]): number | undefined {
  const end = pipes.findIndex((pipe) => !isProjection(pipe) && rowLimitOf(pipe) === undefined);
  const limits = pipes.slice(0, end < 0 ? undefined : end).flatMap((pipe) => rowLimitOf(pipe) ?? []);
  return limits.length > 0 ? Math.min(...limits) : undefined;
}

/** With lines of context, the scan applies the limit, because only matches count towards it. */
function pipesAfterContext(pipes: readonly Pipe[]): Pipe[] {
  const other = pipes.find((pipe) => !isProjection(pipe) && rowLimitOf(pipe) === undefined);
  if (!other) return pipes.filter(isProjection);
  throw new UsageError(`lines of context cannot go through ${other.kind} at this point`, {
    advice: "Leave out -A, -B and -C, or use only extract, math and where, followed by fields, format and limit.",
  });
}

export type PipeOptions = Pick<QueryOptions, "timeZone" | "maxGroups" | "baselineMs" | "nowMs">;

export function pipeSettingsOf({ sinceMs, untilMs }: TimeRange, options: PipeOptions): PipeSettings {
  const { timeZone, maxGroups = DEFAULT_MAX_GROUPS, baselineMs, nowMs = Date.now() } = options;
  return {
    askedRange: { sinceMs, untilMs },
    timeZone,
    maxGroups,
    hasBaseline: baselineMs !== undefined,
    nowMs,
  };
}

export function planQuery({ filter, pipes }: ParsedQuery, range: TimeRange, options: QueryOptions): QueryPlan {
  const { order = "oldest-first", wholeEntries = false, context } = options;
  const ordered = withPlainProjectionsLast(pipes);
  const lineSteps = leadingLineSteps(ordered);
  const rest = ordered.slice(lineSteps.length);
  const aggregate = rest[0] && isAggregate(rest[0]) ? rest[0] : undefined;
  const sortKeys = sortKeysOf(rest[0]);
  const laterPipes = rest.slice(aggregate || sortKeys ? 1 : 0);
  const onLines = [wherePipe(filter), ...pipes.slice(0, pipes.findIndex(isAggregate) + 1 || undefined)];
  const read = new Set(onLines.flatMap(fieldsReadBy));
  const made = new Set([
    ...LINE_COLUMNS,
    PATTERN_FIELD,
    "_format",
    ARCHIVE_FIELD,
    LABELS_FIELD,
    ...onLines.flatMap(fieldsMadeBy),
  ]);
  const givesTimes = !aggregate && (order !== "stored" || options.needsTimes === true);
  const scan: ScanPlan = {
    ...pipeSettingsOf(range, options),
    filter,
    lineSteps,
    aggregate,
    order,
    context,
    wholeEntries,
    sortKeys: sortKeys ?? [],
    limit: aggregate ? undefined : lineLimitOf(laterPipes),
    needsTimes: givesTimes || wholeEntries || read.has("_time"),
    aggregatesInOrder: aggregatesInOrder(aggregate),
    hasPattern: [wherePipe(filter), ...lineSteps, ...(aggregate ? [aggregate] : [])].some(runsPattern),
  };
  const lineFields = [...read].filter((name) => !made.has(name));
  return {
    scan,
    laterPipes: context ? pipesAfterContext(rest) : laterPipes,
    lineFields,
    readsLabels: [...read].some(isLabelField),
  };
}

/** Globs that a field of every matching line fits. Undefined if the condition allows any value. */
function globsFor(field: string, condition: QueryCondition): string[] | undefined {
  if ("operands" in condition) {
    const globs = condition.operands.map((operand) => globsFor(field, operand));
    if (condition.kind === "and") return globs.find(Boolean);
    return globs.every(Boolean) ? globs.flatMap((each) => each ?? []) : undefined;
  }
  if (condition.kind !== "field" || condition.field !== field) return undefined;
  const { test } = condition;
  const pieces = test.kind === "equals" ? [test.text] : test.kind === "wildcard" ? test.pieces : [];
  if (!/^[a-z][\w.*-]*$/i.test(pieces.join("*"))) return undefined;
  return [pieces.join("*").replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`)];
}

function labelGlobsOf(filter: QueryCondition): LabelGlobs | undefined {
  const globs = fieldsTestedBy(filter).flatMap((field) => {
    const name = labelNameOf(field);
    const own = name !== undefined && globsFor(field, filter);
    return own ? [[name, own] as const] : [];
  });
  return globs.length > 0 ? Object.fromEntries(globs) : undefined;
}

/** Narrows a selection by the filter's `_host`, `_stream` and labels, so that other archives are not read or reported. */
export function narrowedSelection(selection: Filter, filter: QueryCondition): Filter {
  const labels = labelGlobsOf(filter);
  return {
    ...selection,
    labels: labels ? { ...labels, ...selection.labels } : selection.labels,
    hosts: selection.hosts?.length ? selection.hosts : globsFor("_host", filter),
    streams: selection.streams?.length ? selection.streams : globsFor("_stream", filter),
  };
}
