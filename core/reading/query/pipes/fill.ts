import { CordwoodError } from "../../../base/errors.ts";
import type { Fields } from "../../../lines/fields/values.ts";
import { type BinnedColumns, binnedColumnsOf, withEmptyBins } from "../aggregate/empty-bins.ts";
import type { ColumnParser } from "../language/parse-columns.ts";
import { leavesOf, type Pipe } from "../language/syntax.ts";
import type { PipeDefinition, Rows, StreamContext } from "./pipe.ts";
import { isStatsPipe } from "./stats.ts";
import { isWherePipe } from "./where.ts";

/** These pipes keep the rows of `stats` in their order and with their columns, so `fill` can still follow them. */
const HARMLESS_PIPES = ["math", "where"];

interface FillPipe {
  readonly kind: "fill";
  readonly columns: BinnedColumns;
}

/** Whether a pipe can drop some of a group's rows and keep others. `fill` would show the dropped bins as empty. */
function dropsBins(pipe: Pipe, { groupColumns }: BinnedColumns): boolean {
  return (
    isWherePipe(pipe) && !leavesOf(pipe.condition).every((leaf) => "field" in leaf && groupColumns.includes(leaf.field))
  );
}

function parse({ cursor, earlierPipes }: ColumnParser): FillPipe {
  const statsAt = earlierPipes.findLastIndex(({ kind }) => !HARMLESS_PIPES.includes(kind));
  const stats = earlierPipes[statsAt];
  const start = cursor.at - "fill".length;
  const columns = isStatsPipe(stats) ? binnedColumnsOf(stats) : undefined;
  if (!columns) {
    const advice = "Write, for example, stats count() by bin(5m) | fill, and put sort, limit and fields after fill.";
    throw cursor.error("fill must follow a stats that has one bin()", start, advice);
  }
  if (earlierPipes.slice(statsAt).some((pipe) => dropsBins(pipe, columns)))
    throw cursor.error("fill would show the bins that where has dropped as empty", start, "Put fill before where.");
  return { kind: "fill", columns };
}

async function* run({ columns }: FillPipe, input: Rows, { settings }: StreamContext): Rows {
  const { askedRange, nowMs, timeZone, maxGroups } = settings;
  const { sinceMs, untilMs = sinceMs === undefined ? undefined : nowMs } = askedRange;
  const tooMany = (): Error =>
    new CordwoodError(`fill would make more than the limit of ${maxGroups} rows`, {
      advice: "Use a wider bin(), a shorter time range or fewer groups, or raise --max-groups.",
    });
  // The range alone may be too long, which is known before anything is read.
  if (sinceMs !== undefined && (untilMs ?? nowMs) - sinceMs > maxGroups * columns.width.binMs) throw tooMany();
  const batches: Fields[][] = [];
  for await (const rows of input) batches.push(rows);
  const filled = withEmptyBins(batches.flat(), columns, { sinceMs, untilMs, timeZone, maxRows: maxGroups });
  if (!filled) throw tooMany();
  yield filled;
}

export const FILL: PipeDefinition<FillPipe> = {
  kind: "fill",
  syntax: { names: ["fill"], help: ["fill", "after stats, a row for each empty bin"], parse },
  role: "stream",
  canFollow: false,
  run,
};
