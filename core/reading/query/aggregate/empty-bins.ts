/** Adds a row for each bin in which a group of `stats` had no lines. */

import { groupBy } from "../../../base/group-by.ts";
import { compareLists, type Fields, OverlaidFields } from "../../../lines/fields/values.ts";
import { type BinWidth, binAround } from "../../../lines/timestamps/bins.ts";
import { formatTime } from "../../../lines/timestamps/format-time.ts";
import type { StatsPipe } from "../language/syntax.ts";
import { idOfList } from "./groups.ts";
import { MEASURE_FUNCTIONS } from "./measures.ts";

/** What the rows of a `stats` with one `bin()` look like. */
export interface BinnedColumns {
  readonly width: BinWidth;
  readonly timeColumn: string;
  /** The other columns of `by`. */
  readonly groupColumns: readonly string[];
  readonly emptyValues: ReadonlyArray<readonly [column: string, value: number | undefined]>;
}

/** Undefined unless the pipe has exactly one `bin()` and gives every group, which `top` does not. */
export function binnedColumnsOf({ keys, measures, top }: StatsPipe): BinnedColumns | undefined {
  const [bin, otherBin] = keys.filter(({ binMs }) => binMs !== undefined);
  if (bin?.binMs === undefined || otherBin || top !== undefined) return undefined;
  return {
    width: { binMs: bin.binMs, binUnit: bin.binUnit },
    timeColumn: bin.column,
    groupColumns: keys.filter((key) => key !== bin).map(({ column }) => column),
    emptyValues: measures.map(({ column, kind }) => [column, MEASURE_FUNCTIONS[kind].emptyValue]),
  };
}

interface FillOptions {
  /** Default: the first bin that has a row. */
  readonly sinceMs?: number | undefined;
  /** Default: the end of the last bin that has a row. */
  readonly untilMs?: number | undefined;
  readonly timeZone: string | undefined;
  readonly maxRows: number;
}

/** The rows in order of time, each bin's empty groups after its others. Undefined if that is over `maxRows` rows. */
export function withEmptyBins(
  rows: readonly Fields[],
  { width, timeColumn, groupColumns, emptyValues }: BinnedColumns,
  { sinceMs, untilMs, timeZone, maxRows }: FillOptions,
): Fields[] | undefined {
  const keysOf = (row: Fields): ReturnType<Fields["get"]>[] => groupColumns.map((column) => row.get(column));
  const keysById = new Map(
    groupColumns.length === 0 ? [["", []]] : rows.map(keysOf).map((keys) => [idOfList(keys), keys]),
  );
  const groups = [...keysById].sort(([, a], [, b]) => compareLists(a, b));
  if (groups.length === 0) return [];
  const byStart: Map<number, Fields[]> = groupBy(rows, (row) => Date.parse(String(row.get(timeColumn))));
  const undated = byStart.get(Number.NaN) ?? [];
  byStart.delete(Number.NaN);
  const starts = Float64Array.from(byStart.keys()).sort();
  const fromMs = sinceMs ?? starts[0] ?? Infinity;
  const toMs = untilMs ?? (starts.at(-1) ?? -Infinity) + 1;
  if (((toMs - fromMs) / width.binMs) * groups.length > maxRows) return undefined;
  const emptyMeasures = new OverlaidFields(emptyValues);
  const emptyRows = groups.map(([id, keys]) => {
    const keyCells = groupColumns.map((column, at) => [column, keys[at]] as const);
    return { id, row: new OverlaidFields(keyCells, emptyMeasures) };
  });
  for (let ms = fromMs; ms < toMs; ) {
    const { startMs, endMs } = binAround(ms, width, timeZone);
    const inBin = byStart.get(startMs) ?? [];
    const present = new Set(inBin.map((row) => idOfList(keysOf(row))));
    const time = [[timeColumn, formatTime(startMs, timeZone)]] as const;
    for (const { id, row } of emptyRows) if (!present.has(id)) inBin.push(new OverlaidFields(time, row));
    byStart.set(startMs, inBin);
    ms = endMs;
  }
  return [...[...byStart].sort(([a], [b]) => a - b).flatMap(([, inBin]) => inBin), ...undated];
}
