/** A result that is a table, with a chart if it comes from `stats` or `top`. */
import type { VNode } from "preact";
import type { Cell, Outline } from "../../agent/server/api.ts";
import { showLines } from "../explore/actions.ts";
import { fieldTest } from "../explore/query-text.ts";
import { Bar, Headings, Scroller } from "../shared/controls.tsx";
import { count, largest, stamp, sum } from "../shared/format.ts";
import { Legend, type Series, TimeChart } from "./time-chart.tsx";

const MAX_SERIES = 8;

interface Props {
  readonly outline: Outline;
  readonly rows: readonly Cell[][];
  readonly timeZone: string | undefined;
}

const textOf = (cell: Cell | undefined): string =>
  typeof cell === "object" && cell ? JSON.stringify(cell) : String(cell ?? "");

/** One series for each combination of the other keys, the largest first. */
function seriesOf({ outline: { columns = [], groups }, rows }: Props, measure: number): Omit<Series, "colour">[] {
  const timeKey = groups?.timeKey ?? 0;
  const byName = new Map<string, Map<number, number>>();
  for (const row of rows) {
    const [ms, value] = [Date.parse(textOf(row[timeKey])), row[measure]];
    const keys = row.slice(0, groups?.keys.length).toSpliced(timeKey, 1);
    const name = keys.map((key) => textOf(key) || "(none)").join(" · ") || (columns[measure] ?? "");
    if (typeof value === "number" && !Number.isNaN(ms))
      byName.set(name, (byName.get(name) ?? new Map()).set(ms, value));
  }
  const ranked = [...byName].sort(([, a], [, b]) => sum([...b.values()]) - sum([...a.values()]));
  return ranked.map(([name, points]) => ({ name, points }));
}

function MeasureChart(props: Props & { measure: number; binMs: number }): VNode | null {
  const { measure, binMs, timeZone } = props;
  const all = seriesOf(props, measure);
  // The first measure chooses the series of every chart, so that a series has one colour in all of them.
  const first = props.outline.groups?.keys.length ?? 0;
  const leading = first > 1 ? seriesOf(props, first) : all;
  const names = (leading.length > 0 ? leading : all)
    .slice(0, MAX_SERIES)
    .map(({ name }) => name)
    .sort();
  const series = names.flatMap((name, at) =>
    all.filter((each) => each.name === name).map((each) => ({ ...each, colour: `series-${at}` })),
  );
  const times = series.flatMap(({ points }) => [...points.keys()]);
  const label = props.outline.columns?.[measure] ?? "";
  if (times.length === 0) return null;
  return (
    <div class="histogram">
      <div class="row">
        <strong>{label}</strong>
        {all.length > MAX_SERIES && (
          <span class="hint">
            {series.length} of {all.length}, by {props.outline.columns?.[first]}
          </span>
        )}
        <Legend series={series} />
      </div>
      <TimeChart
        {...{ label, series, binMs, timeZone }}
        sinceMs={Math.min(...times)}
        untilMs={Math.max(...times) + binMs}
        isStacked={!!props.outline.groups?.addsUp[measure - first]}
      />
    </div>
  );
}

export function ResultTable(props: Props): VNode {
  const { columns = [], groups } = props.outline;
  const isMeasure = (at: number): boolean => !!groups && at >= groups.keys.length;
  const measures = [...columns.keys()].filter(isMeasure);
  const tops = columns.map((_, at) => largest(props.rows.map((row) => Number(row[at]) || 0)));
  const renderCell = (cell: Cell, at: number): VNode => {
    if (isMeasure(at)) {
      return (
        <td key={at} class="number measure">
          {typeof cell === "number" ? (
            <>
              <Bar share={cell / (tops[at] || 1)} />
              <span>{count(cell)}</span>
            </>
          ) : (
            textOf(cell)
          )}
        </td>
      );
    }
    const field = at === groups?.timeKey || cell === null ? undefined : groups?.keys[at];
    const timeMs = at === groups?.timeKey || columns[at] === "_time" ? Date.parse(textOf(cell)) : Number.NaN;
    const shown = Number.isNaN(timeMs) ? textOf(cell) : stamp(timeMs, props.timeZone).replace(/\.000$/, "");
    return (
      <td key={at} class="code">
        {field ? (
          <button
            type="button"
            class="link"
            title="Show these lines"
            onClick={() => showLines(fieldTest(field, textOf(cell)))}
          >
            {shown || "(empty)"}
          </button>
        ) : cell === null ? (
          <span class="hint">(none)</span>
        ) : (
          shown
        )}
      </td>
    );
  };
  const binMs = groups?.binMs;
  return (
    <Scroller label="Table">
      {binMs && measures.map((measure) => <MeasureChart key={measure} {...props} measure={measure} binMs={binMs} />)}
      <table>
        <Headings names={columns} numeric={measures} />
        <tbody>
          {props.rows.map((row, at) => (
            <tr key={at}>{row.map(renderCell)}</tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}
