import { MEASURE_FUNCTIONS } from "../aggregate/measures.ts";
import { StatsAggregator } from "../aggregate/stats.ts";
import { BY, type ColumnParser } from "../language/parse-columns.ts";
import type { Pipe, StatsPipe } from "../language/syntax.ts";
import type { PipeDefinition } from "./pipe.ts";

export const isStatsPipe = (pipe: Pipe | undefined): pipe is StatsPipe => pipe?.kind === "stats";

function parse(parser: ColumnParser): StatsPipe {
  const measures = parser.cursor.sees(BY) ? [] : parser.list(() => parser.measure(), BY);
  const keys = parser.cursor.take(BY) ? parser.list(() => parser.groupKey()) : [];
  if (measures.length === 0) measures.push({ kind: "count", field: undefined, column: "count" });
  return { kind: "stats", measures, keys };
}

const needsOrder = ({ measures }: StatsPipe): boolean =>
  measures.some(({ kind }) => kind === "first" || kind === "last");

export const STATS: PipeDefinition<StatsPipe> = {
  kind: "stats",
  syntax: {
    names: ["stats"],
    help: ["stats count() as n, p95(F) by F, bin(5m)", "a row for each group"],
    parse,
  },
  role: "aggregate",
  canFollow: false,
  fieldsRead: ({ keys, measures }) => [
    ...[...keys, ...measures].flatMap(({ field }) => field ?? []),
    ...(measures.some(({ kind }) => MEASURE_FUNCTIONS[kind].readsTimes) ? ["_time"] : []),
  ],
  conditions: ({ measures }) => measures.flatMap(({ condition }) => condition ?? []),
  needsOrder,
  usesColumns: (pipe) => !needsOrder(pipe) && pipe.measures.every(({ shownField }) => shownField === undefined),
  inSql: (pipe, sql) => sql.summarize(pipe),
  columns: ({ keys, measures }) => [...keys, ...measures].map(({ column }) => column),
  aggregator: (pipe, { readers, settings }) => new StatsAggregator(pipe, readers, settings),
};
