/** Turns a table over time into the series of its charts. */
import type { Outline, TableCell } from "../../server/api.ts";
import { counted, sum } from "../shared/format.ts";
import { plainText, textOf } from "./cell-text.ts";

/** There are this many colours. The last is grey. */
const MAX_SERIES = 8;
/** From the bottom of a bar up. Errors lie on the axis, where their heights can be compared. */
export const LEVELS = ["fatal", "error", "warn", "info", "debug", "trace", null];

export interface ChartSeries {
  readonly name: string;
  /** A class that sets the `--colour` property. No two series of a chart have the same. */
  readonly colour: string;
  /** Values by the start of their bin. */
  readonly points: ReadonlyMap<number, number>;
}

/** The chart of one column of numbers. */
export interface MeasureChart {
  readonly label: string;
  readonly series: readonly ChartSeries[];
  readonly isStacked: boolean;
  /** The number of groups that are not drawn. */
  readonly leftOut: number;
}

/** The rows that agree in all keys but the time. */
interface SeriesRows {
  readonly keys: readonly TableCell[];
  readonly rows: [startMs: number, row: readonly TableCell[]][];
}

function groupsOf(rows: readonly TableCell[][], keyCount: number, timeKey: number): SeriesRows[] {
  const groups = new Map<string, SeriesRows>();
  for (const row of rows) {
    const startMs = Date.parse(textOf(row[timeKey]));
    const keys = row.slice(0, keyCount).toSpliced(timeKey, 1);
    if (Number.isNaN(startMs)) continue;
    const id = JSON.stringify(keys);
    if (!groups.has(id)) groups.set(id, { keys, rows: [] });
    groups.get(id)?.rows.push([startMs, row]);
  }
  return [...groups.values()];
}

/** The values of one column, added up over some groups. */
function pointsOf(groups: readonly SeriesRows[], column: number): Map<number, number> {
  const points = new Map<number, number>();
  for (const [startMs, row] of groups.flatMap(({ rows }) => rows)) {
    const value = row[column];
    if (typeof value === "number") points.set(startMs, (points.get(startMs) ?? 0) + value);
  }
  return points;
}

const nameOf = ({ keys }: SeriesRows): string =>
  keys.map((key) => (key === null ? "(none)" : plainText(textOf(key)) || "(empty)")).join(" · ");

interface ColouredGroup extends Omit<ChartSeries, "points"> {
  readonly group: SeriesRows;
}

/** Undefined if a group is no level, as can happen after `extract`. */
function byLevel(groups: readonly SeriesRows[]): ColouredGroup[] | undefined {
  const coloured = LEVELS.flatMap((level) =>
    groups
      .filter(({ keys }) => keys[0] === level)
      .map((group) => ({ group, name: level ?? "no level", colour: `level-${level ?? "none"}` })),
  );
  return coloured.length === groups.length ? coloured : undefined;
}

/** The groups with the largest values in a column. If other groups are left over, the grey is kept for them. */
function largestGroups(groups: readonly SeriesRows[], column: number): ColouredGroup[] {
  return groups
    .map((group) => ({ group, size: sum([...pointsOf([group], column).values()].map(Math.abs)) }))
    .sort((a, b) => b.size - a.size)
    .slice(0, groups.length > MAX_SERIES ? MAX_SERIES - 1 : MAX_SERIES)
    .map(({ group }) => ({ group, name: nameOf(group) }))
    .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))
    .map((named, at) => ({ ...named, colour: `series-${at}` }));
}

/** A chart for each measure that has numbers. A group has the same colour in all of them. */
export function chartsOf({ columns = [], groups: shape }: Outline, rows: readonly TableCell[][]): MeasureChart[] {
  if (shape?.timeKey === undefined) return [];
  const { keys, timeKey, addsUp } = shape;
  const groups = groupsOf(rows, keys.length, timeKey);
  const measures = [...columns.keys()].filter(
    (at) => at >= keys.length && rows.some((row) => typeof row[at] === "number"),
  );
  const isByLevel = /^_?level$/.test(keys.toSpliced(timeKey, 1).join());
  const drawn = (isByLevel ? byLevel(groups) : undefined) ?? largestGroups(groups, measures[0] ?? 0);
  const others = groups.filter((group) => !drawn.some((each) => each.group === group));
  return measures.map((column) => {
    const label = plainText(columns[column] ?? "");
    const isStacked = !!addsUp[column - keys.length];
    const series = drawn.map(({ group, name, colour }) => ({
      name: name || label,
      colour,
      points: pointsOf([group], column),
    }));
    // Bars keep their whole height, so that a spike in a small group shows too.
    if (isStacked)
      series.push({
        name: counted(others.length, "other"),
        colour: `series-${MAX_SERIES - 1}`,
        points: pointsOf(others, column),
      });
    return {
      label,
      isStacked,
      series: series.filter(({ points }) => points.size > 0),
      leftOut: isStacked ? 0 : others.length,
    };
  });
}
