import type { VNode } from "preact";
import { type ChartSeries, LEVELS } from "../results/series.ts";
import { Legend, TimeChart } from "../results/time-chart.tsx";
import { bytes, counted, duration, sum } from "../shared/format.ts";
import { AUTOMATIC_SCAN_BYTES, type Summaries } from "./summaries.ts";

interface Props {
  readonly summaries: Summaries;
  readonly timeZone: string | undefined;
  /** The number of entries in the list, once it has them all. */
  readonly results: number | undefined;
}

export function Histogram({ summaries, timeZone, results }: Props): VNode | null {
  const { rows, outline, status } = summaries.histogram;
  const series = LEVELS.map((level): ChartSeries => {
    const own = rows.filter((row) => row[1] === level);
    const points = new Map(own.map(([time, , lines]) => [Date.parse(String(time)), Number(lines)]));
    return { name: level ?? "no level", colour: `level-${level ?? "none"}`, points };
  }).filter(({ points }) => points.size > 0);
  const { sinceMs, untilMs, groups } = outline ?? {};
  const number = sum(rows.map((row) => Number(row[2])));
  const total = counted(number, outline?.countsEntries ? "result" : "line");
  const hasFoldedLines = status === "complete" && !outline?.countsEntries && !!results && results < number;
  const isCut = [summaries.histogram, summaries.sources, summaries.fields].some((run) => run.status === "cut");
  if (status === "complete" && number === 0) return null;
  return (
    <section class="histogram" aria-label="Lines over time">
      <div class="row">
        <strong>
          {status === "complete"
            ? total
            : rows.length > 0
              ? `At least ${total}`
              : status === "running"
                ? "Counting…"
                : ""}
        </strong>
        {hasFoldedLines && <span>in {counted(results, "result")}</span>}
        {groups?.binMs && <span class="hint bar-width">{duration(groups.binMs)} a bar · drag to zoom</span>}
        {isCut && (
          <span class="hint">
            Counting paused after {bytes(AUTOMATIC_SCAN_BYTES)}.{" "}
            <button type="button" class="link" onClick={summaries.countAll}>
              Count everything
            </button>
          </span>
        )}
        <Legend series={series} />
      </div>
      {groups?.binMs && sinceMs !== undefined && untilMs !== undefined && (
        <TimeChart label="Lines by level" isStacked {...{ series, sinceMs, untilMs, timeZone }} binMs={groups.binMs} />
      )}
    </section>
  );
}
