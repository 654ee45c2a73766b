import { BY, COUNT, type ColumnParser } from "../language/parse-columns.ts";
import type { StatsPipe } from "../language/syntax.ts";
import type { PipeDefinition } from "./pipe.ts";
import { STATS } from "./stats.ts";

const DEFAULT_TOP = 10;

function parse(parser: ColumnParser): StatsPipe {
  const { cursor } = parser;
  const count = parser.count();
  cursor.take(BY);
  const keys = parser.list(() => parser.groupKey(), COUNT);
  const column = keys.some((key) => key.column === "count") ? "count()" : "count";
  const measures = [{ kind: "count", field: undefined, column } as const];
  return { kind: "stats", measures, keys, top: count ?? parser.count() ?? DEFAULT_TOP };
}

/** `top` is a count by `stats` that keeps only the largest groups. */
export const TOP: PipeDefinition<StatsPipe> = {
  ...STATS,
  syntax: { names: ["top"], help: ["top 10 F", "the most common values"], parse },
};
