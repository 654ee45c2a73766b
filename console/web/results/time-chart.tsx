/** Bars or lines over time. Dragging selects a range; so do the arrow keys with Shift, and Enter. */
import type { RefObject, VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { zoomTo } from "../explore/actions.ts";
import { compact, count, shortStamp } from "../shared/format.ts";
import type { ChartBin } from "./bins.ts";
import { Plot, type PlotInput } from "./plot.ts";
import type { ChartSeries } from "./series.ts";
import { ticksOf } from "./ticks.ts";

/** A label's height, in the plot's 100 units. A label for zero that is nearer than this to another is left out. */
const LABEL_HEIGHT = 18;

interface Props extends PlotInput {
  readonly label: string;
  /** Called when a single bin is chosen. Without this, the view zooms to the bin, as it does to several. */
  readonly onPickBin?: ((bin: ChartBin) => void) | undefined;
}

function useWidthPx(element: RefObject<HTMLElement | null>): number {
  const [widthPx, setWidthPx] = useState(1);
  useLayoutEffect(() => {
    const measure = (): void => setWidthPx(element.current?.clientWidth || 1);
    const observer = new ResizeObserver(measure);
    if (element.current) observer.observe(element.current);
    measure();
    return () => observer.disconnect();
  }, []);
  return widthPx;
}

const percent = (share: number): string => `${100 * share}%`;

const binsBetween = (a: ChartBin, b: ChartBin): ChartBin => ({
  startMs: Math.min(a.startMs, b.startMs),
  endMs: Math.max(a.endMs, b.endMs),
});

function ValueAxis({ plot }: { plot: Plot }): VNode {
  const ends = [plot.top, plot.bottom].filter((value) => value !== 0);
  const hasRoomForZero = ends.every((value) => Math.abs(plot.yOf(value) - plot.yOf(0)) > LABEL_HEIGHT);
  return (
    <div class="value-axis" aria-hidden="true">
      {[...ends, ...(hasRoomForZero ? [0] : [])].map((value) => (
        <span key={value} style={{ top: `${plot.yOf(value)}%` }}>
          {compact(value)}
        </span>
      ))}
    </div>
  );
}

function Values({ series, startMs }: { series: readonly ChartSeries[]; startMs: number }): VNode {
  return (
    <>
      {series
        .filter(({ points }) => points.has(startMs))
        .map(({ name, colour, points }) => (
          <div key={colour}>
            <i class={`swatch ${colour}`} />
            <bdi>{name}</bdi>
            <span class="number">{count(points.get(startMs) ?? 0)}</span>
          </div>
        ))}
    </>
  );
}

export function TimeChart(props: Props): VNode {
  const { label, series, binMs, sinceMs, untilMs, timeZone, isStacked, onPickBin } = props;
  const [cursor, setCursor] = useState<ChartBin>();
  const [anchor, setAnchor] = useState<ChartBin>();
  const element = useRef<HTMLDivElement>(null);
  const widthPx = useWidthPx(element);
  const plot = useMemo(() => new Plot(props, widthPx), [series, binMs, sinceMs, untilMs, timeZone, isStacked, widthPx]);
  const paths = useMemo(() => series.map((_, at) => plot.pathOf(at)), [plot]);
  const selected = cursor && binsBetween(cursor, anchor ?? cursor);
  const left = plot.shareOf(selected?.startMs ?? 0);
  const right = plot.shareOf(selected?.endMs ?? 0);
  const isLeftwards = left + right > 1;

  const binAt = ({ clientX, currentTarget }: PointerEvent): ChartBin => {
    const box = (currentTarget as Element).getBoundingClientRect();
    return plot.binDrawnAt((clientX - box.left) / box.width);
  };
  const clear = (): void => {
    setAnchor(undefined);
    setCursor(undefined);
  };
  const choose = (from: ChartBin, to: ChartBin): void => {
    const { startMs, endMs } = binsBetween(from, to);
    clear();
    if (onPickBin && from.startMs === to.startMs) onPickBin(to);
    else zoomTo(startMs, endMs);
  };
  const onKeyDown = ({ key, shiftKey }: KeyboardEvent): void => {
    if (key === "Enter" && cursor) choose(anchor ?? cursor, cursor);
    const nextMs = { ArrowLeft: (cursor?.startMs ?? Infinity) - 1, ArrowRight: cursor?.endMs ?? Infinity }[key];
    if (nextMs === undefined) return;
    setAnchor(shiftKey ? (anchor ?? cursor) : undefined);
    setCursor(plot.binAround(nextMs));
  };
  const cursorMs = cursor?.startMs ?? plot.startMs;

  return (
    <div class="chart">
      <div
        ref={element}
        class="plot"
        role="slider"
        tabIndex={0}
        aria-label={`${label}. Drag, or use the arrow keys and Enter, to zoom.`}
        aria-valuemin={0}
        aria-valuemax={Math.max(Math.round(plot.spanMs / binMs) - 1, 0)}
        aria-valuenow={Math.round((cursorMs - plot.startMs) / binMs)}
        aria-valuetext={shortStamp(cursorMs, timeZone)}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          setAnchor(binAt(event));
        }}
        onPointerMove={(event) => setCursor(binAt(event))}
        onPointerUp={(event) => anchor && choose(anchor, binAt(event))}
        onPointerLeave={clear}
        onBlur={clear}
        onKeyDown={onKeyDown}
      >
        {series.length > 0 && <ValueAxis plot={plot} />}
        <svg
          viewBox={`0 0 ${widthPx} 100`}
          preserveAspectRatio="none"
          class={isStacked ? "bars" : "curves"}
          aria-hidden="true"
        >
          {[plot.top, 0, plot.bottom].map((value, at) => (
            <line key={at} x2={widthPx} y1={plot.yOf(value)} y2={plot.yOf(value)} />
          ))}
          {series.map(({ colour }, at) => (
            <path key={colour} class={colour} d={paths[at]} />
          ))}
        </svg>
        {cursor && (
          <>
            <div class="selection" style={{ left: percent(left), width: percent(right - left) }} />
            <div
              class={isLeftwards ? "tooltip-track leftwards" : "tooltip-track"}
              style={{ "--gap": percent(isLeftwards ? 1 - left : right) }}
            >
              <div class="tooltip">
                <strong>{shortStamp(cursorMs, timeZone)}</strong>
                <Values series={series} startMs={cursorMs} />
              </div>
            </div>
          </>
        )}
      </div>
      <div class="ticks" aria-hidden="true">
        {ticksOf(plot.startMs, plot.spanMs, widthPx, timeZone).map(({ share, label: time }) => (
          <span key={share} style={{ left: percent(share) }}>
            {time}
          </span>
        ))}
      </div>
    </div>
  );
}

export function Legend({ series }: { series: readonly ChartSeries[] }): VNode {
  return (
    <span class="legend">
      {series.map(({ name, colour }) => (
        <span key={colour} title={name}>
          <i class={`swatch ${colour}`} />
          <bdi>{name}</bdi>
        </span>
      ))}
    </span>
  );
}
