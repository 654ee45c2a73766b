/** What a rule must know about a query whose result is a table: what identifies a row, and how to find a line of it. */
import { parseQuery } from "../../../reading/query/language/parse.ts";
import {
  EVERY_LINE,
  type GroupKey,
  leavesOf,
  type Measure,
  type ParsedQuery,
  type Pipe,
  type StatsPipe,
} from "../../../reading/query/language/syntax.ts";
import { isStatsPipe } from "../../../reading/query/pipes/stats.ts";
import { definitionOf, isAggregate, subqueriesOf } from "../../../reading/query/pipes/table.ts";
import type { ContentRule } from "../../../settings/alerts.ts";

const PATTERN_KEY: GroupKey = { field: "pattern", column: "pattern" };
/** The functions whose result is too low while lines are still on their way. */
const GROWING_MEASURES = ["count", "distinct", "sum", "rate"];
/** What `sampleQuery` finds out about a group's lines. */
const SAMPLE_MEASURES = {
  time: "last(_time)",
  line: "last(_line)",
  host: "last(_host)",
  stream: "last(_stream)",
  hosts: "distinct(_host)",
  streams: "distinct(_stream)",
} as const;

export const sampleColumn = (name: keyof typeof SAMPLE_MEASURES | "flagged"): string => `_sample_${name}`;

/** A query for a low count of each group, cut after its last `stats`. */
export interface Counting {
  /** Gives a row for every group that has lines. */
  readonly query: ParsedQuery;
  readonly stats: StatsPipe;
  readonly laterPipes: readonly Pipe[];
}

export interface TableQuery {
  readonly query: ParsedQuery;
  /**
   * What raises an alert. A "shortfall" is a row that says there are too few lines. It is believed, as an "absence" is,
   * only once the window's lines have been shipped.
   */
  readonly firesOn: "row" | "shortfall" | "absence";
  /** Set for a shortfall whose groups have no row once they have no lines. */
  readonly counting: Counting | undefined;
  /** The columns that identify a row. */
  readonly keys: readonly GroupKey[];
  /** Gives the latest line of each group. Its groups have `sampleKeys`, which are those of `keys` that lines have. */
  readonly sampleQuery: ParsedQuery;
  readonly sampleKeys: readonly GroupKey[];
  /** True if the answer depends on lines that the query's filter does not give for the window. */
  readonly readsOtherLines: boolean;
}

export const hasSubquery = (query: ParsedQuery): boolean => subqueriesOf(query).length > 0;

const growingColumns = ({ measures }: StatsPipe): string[] =>
  measures.filter(({ kind }) => GROWING_MEASURES.includes(kind)).map(({ column }) => column);

const hasBin = ({ keys }: StatsPipe): boolean => keys.some(({ binMs }) => binMs !== undefined);

/** Whether pipes keep low values of these columns, as `where n:<100` does, and ask for no high one. */
function keepsLowValues(pipes: readonly Pipe[], columns: readonly string[]): boolean {
  const directions = pipes
    .flatMap((pipe) => definitionOf(pipe).conditions?.(pipe) ?? [])
    .flatMap(leavesOf)
    .flatMap((leaf) => (leaf.kind === "field" && columns.includes(leaf.field) ? leaf.test : []))
    .map((test) => (test.kind === "compare" ? test.operator[0] : test.kind === "equals" && test.text === "0" && "<"));
  return directions.includes("<") && !directions.includes(">");
}

function asksForTooFew({ pipes }: ParsedQuery): boolean {
  const at = pipes.findLastIndex(isAggregate);
  const stats = pipes[at];
  return isStatsPipe(stats) && keepsLowValues(pipes.slice(at + 1), growingColumns(stats));
}

/** Whether the pipes look for a bin with a low count, directly or through a later `min()`. */
export function asksForLowBins(pipes: readonly Pipe[]): boolean {
  return pipes.some((pipe, at) => {
    if (!isStatsPipe(pipe) || !hasBin(pipe)) return false;
    const counts = growingColumns(pipe);
    const later = pipes.slice(at + 1);
    const least = later
      .flatMap((each) => (isStatsPipe(each) ? each.measures : []))
      .filter(({ kind, field = "" }) => kind === "min" && counts.includes(field));
    return keepsLowValues(later, [...counts, ...least.map(({ column }) => column)]);
  });
}

function countingOf(query: ParsedQuery): Counting | undefined {
  const at = query.pipes.findLastIndex(isAggregate);
  const stats = query.pipes[at];
  const laterPipes = query.pipes.slice(at + 1);
  if (!isStatsPipe(stats) || stats.keys.length === 0 || stats.top !== undefined) return undefined;
  if (hasSubquery({ ...query, filter: EVERY_LINE, pipes: laterPipes })) return undefined;
  const columns = [...stats.keys, ...stats.measures].map(({ column }) => column);
  return { query: { ...query, pipes: query.pipes.slice(0, at + 1), columns }, stats, laterPipes };
}

/** Picks a line that shows the trouble: one that `if (...)` counts, and for `max` or a percentile the greatest. */
function flaggedLineMeasure(measures: readonly Measure[]): Measure | undefined {
  const isPeak = ({ kind }: Measure): boolean => kind === "max" || kind === "percentile";
  const telling = measures.find(({ condition }) => condition) ?? measures.find(isPeak);
  if (!telling) return undefined;
  const { field, condition } = telling;
  const column = sampleColumn("flagged");
  return isPeak(telling)
    ? { kind: "max", field, shownField: "_line", condition, column }
    : { kind: "last", field: "_line", condition, column };
}

function samplePipe(keys: readonly GroupKey[], first: StatsPipe | undefined): StatsPipe {
  const measures = Object.entries(SAMPLE_MEASURES).map(([name, measure]) => `${measure} as _sample_${name}`);
  const template = parseQuery(`* | stats ${measures.join(", ")}`).pipes[0] as StatsPipe;
  const flagged = flaggedLineMeasure(first?.measures ?? []);
  return { ...template, keys, measures: template.measures.concat(flagged ?? []) };
}

/** `query` must have a pipe that aggregates lines. */
export function tableQueryOf(query: ParsedQuery, { absent, baseline }: ContentRule): TableQuery {
  const { filter, pipes } = query;
  const firstAt = pipes.findIndex(isAggregate);
  const first = pipes[firstAt];
  const last = pipes.findLast(isAggregate);
  const keys = isStatsPipe(last) ? last.keys : [PATTERN_KEY];
  const firstStats = isStatsPipe(first) ? first : undefined;
  const sampleKeys = firstStats?.keys.filter(({ column }) => keys.some((key) => key.column === column)) ?? [];
  const sample = samplePipe(sampleKeys, firstStats);
  const columns = [...sample.keys, ...sample.measures].map(({ column }) => column);
  const firesOn = absent ? "absence" : asksForTooFew(query) ? "shortfall" : "row";
  return {
    query,
    firesOn,
    counting: firesOn === "shortfall" ? countingOf(query) : undefined,
    keys,
    sampleQuery: { filter, pipes: [...pipes.slice(0, firstAt), sample], columns },
    sampleKeys,
    readsOtherLines: baseline !== undefined || hasSubquery(query),
  };
}
