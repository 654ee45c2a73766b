/** The charts of a table over time, one for each measure. */
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Outline, TableCell } from "../../server/api.ts";
import { count, counted, duration } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";
import type { ChartBin } from "./bins.ts";
import { chartsOf, type MeasureChart } from "./series.ts";
import { Legend, TimeChart } from "./time-chart.tsx";

interface Props {
  readonly outline: Outline;
  readonly rows: readonly TableCell[][];
  readonly timeZone: string | undefined;
  /** True if the result has more rows than these. */
  readonly isCut: boolean;
  /** The axis covers the bins that have a value, and also reaches to these times. */
  readonly sinceMs?: number | undefined;
  readonly untilMs?: number | undefined;
  readonly onPickBin?: (bin: ChartBin) => void;
}

function Chart({ chart, binMs, ...props }: Props & { chart: MeasureChart; binMs: number }): VNode {
  const { label, series, isStacked, leftOut } = chart;
  const { sinceMs = Infinity, untilMs = -Infinity, timeZone, onPickBin } = props;
  return (
    <div class="histogram">
      <div class="row">
        <strong>{label}</strong>
        <span class="hint">
          {duration(binMs)} a {isStacked ? "bar" : "point"}
          {leftOut > 0 && ` · ${counted(leftOut, "smaller group")} not drawn`}
        </span>
        {series.some(({ name }) => name !== label) && <Legend series={series} />}
      </div>
      <TimeChart
        label={label}
        series={series}
        isStacked={isStacked}
        binMs={binMs}
        sinceMs={sinceMs}
        untilMs={untilMs}
        timeZone={timeZone}
        onPickBin={onPickBin}
      />
    </div>
  );
}

/** Draws nothing for a table that has no `bin()`. */
export function Charts(props: Props): VNode | null {
  const { outline, rows, isCut } = props;
  const charts = useMemo(() => chartsOf(outline, rows).filter(({ series }) => series.length > 0), [outline, rows]);
  const binMs = outline.groups?.binMs;
  if (!binMs) return null;
  const cut = {
    message: `the chart is incomplete: it has only the first ${count(rows.length)} rows`,
    advice: "Use a wider bin(), a shorter time range or fewer groups.",
  };
  return (
    <>
      {isCut && <Notice tone="warning" problem={cut} />}
      {charts.map((chart, at) => (
        <Chart key={at} {...props} chart={chart} binMs={binMs} />
      ))}
    </>
  );
}
