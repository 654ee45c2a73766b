/** Bars or lines over time. Dragging selects a range; so do the arrow keys with Shift, and Enter. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { zoomTo } from "../explore/actions.ts";
import { compact, count, largest, stamp, sum } from "../shared/format.ts";
import { ticksOf } from "./ticks.ts";

export interface Series {
  readonly name: string;
  /** A class that sets the `--colour` property. */
  readonly colour: string;
  /** Values by the start of their bin. */
  readonly points: ReadonlyMap<number, number>;
}

interface Props {
  readonly label: string;
  readonly series: readonly Series[];
  readonly binMs: number;
  readonly sinceMs: number;
  readonly untilMs: number;
  readonly timeZone: string | undefined;
  /** Counts are stacked as bars. Averages and percentiles do not add up, and are drawn as lines. */
  readonly isStacked: boolean;
}

/** The time axis in whole bins. A position counts bins from the first. */
class Axis {
  readonly startMs: number;
  readonly binMs: number;
  readonly bins: number;
  /** Months, and days on which the clocks change, differ in length. So a bin that has a value gives its own start. */
  readonly #knownStarts = new Map<number, number>();

  constructor({ series, binMs, sinceMs, untilMs }: Props) {
    // Bins start at round times in the chosen zone, not in UTC. So the axis is aligned to any bin that has a value.
    const [knownMs = 0] = series[0]?.points.keys() ?? [];
    this.binMs = binMs;
    this.startMs = knownMs + Math.floor((sinceMs - knownMs) / binMs) * binMs;
    this.bins = Math.max(Math.ceil((untilMs - this.startMs) / binMs), 1);
    for (const { points } of series) for (const ms of points.keys()) this.#knownStarts.set(this.#nearest(ms), ms);
  }

  positionOf(ms: number): number {
    return this.clamped(this.#nearest(ms));
  }

  timeOf(position: number): number {
    return this.#knownStarts.get(position) ?? this.startMs + position * this.binMs;
  }

  #nearest(ms: number): number {
    return Math.round((ms - this.startMs) / this.binMs);
  }

  clamped(position: number): number {
    return Math.min(Math.max(Math.floor(position), 0), this.bins - 1);
  }
}

/** For each position that has a value, the value of each series. */
type Columns = Map<number, (number | undefined)[]>;

function columnsOf(series: readonly Series[], axis: Axis): Columns {
  const columns: Columns = new Map();
  series.forEach(({ points }, at) => {
    for (const [ms, value] of points) {
      const column = columns.get(axis.positionOf(ms)) ?? series.map(() => undefined);
      columns.set(axis.positionOf(ms), column.with(at, (column[at] ?? 0) + value));
    }
  });
  return new Map([...columns].sort(([a], [b]) => a - b));
}

const filled = (column: readonly (number | undefined)[]): number[] => column.map((value) => value ?? 0);

/** An SVG path in a box that is one unit wide for each bin and 100 units high. */
function pathOf(columns: Columns, at: number, top: number, isStacked: boolean): string {
  // A few errors among a million lines must still be visible.
  const heightOf = (value: number): number => (value > 0 ? Math.max((96 * value) / top, isStacked ? 2 : 0) : 0);
  const steps = [...columns].flatMap(([position, column]) => {
    const heights = filled(column).map(heightOf);
    if (column[at] === undefined) return [];
    if (!isStacked) return `L${position + 0.5} ${99 - (heights[at] ?? 0)}h0`;
    return `M${position + 0.08} ${100 - sum(heights.slice(0, at))}h.84v${-(heights[at] ?? 0)}h-.84z`;
  });
  return steps.join("").replace(/^L/, "M");
}

export function TimeChart(props: Props): VNode {
  const { label, series, timeZone, isStacked } = props;
  const [cursor, setCursor] = useState<number>();
  const [anchor, setAnchor] = useState<number>();
  const axis = new Axis(props);
  const columns = columnsOf(series, axis);
  const top = largest([...columns.values()].map((column) => (isStacked ? sum : largest)(filled(column)))) || 1;
  const percent = (position: number): string => `${(100 * position) / axis.bins}%`;
  const [first, last] = [Math.min(cursor ?? 0, anchor ?? Infinity), Math.max(cursor ?? 0, anchor ?? 0)];

  const positionAt = ({ clientX, currentTarget }: PointerEvent): number => {
    const { left, width } = (currentTarget as Element).getBoundingClientRect();
    return axis.clamped(((clientX - left) / width) * axis.bins);
  };
  const clear = (): void => {
    setAnchor(undefined);
    setCursor(undefined);
  };
  const zoom = (from: number, to: number): void => {
    clear();
    zoomTo(axis.timeOf(Math.min(from, to)), axis.timeOf(Math.max(from, to) + 1));
  };
  const onKeyDown = ({ key, shiftKey }: KeyboardEvent): void => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (key === "Enter" && cursor !== undefined) zoom(first, last);
    if (!step) return;
    setAnchor(shiftKey ? (anchor ?? cursor) : undefined);
    setCursor(axis.clamped((cursor ?? axis.bins) + step));
  };
  const cursorTime = stamp(axis.timeOf(cursor ?? 0), timeZone).replace(/\.000$/, "");

  return (
    <div class="chart">
      <span class="top-value">{columns.size > 0 && compact(top)}</span>
      <div
        class="plot"
        role="slider"
        tabIndex={0}
        aria-label={`${label}. Drag, or use the arrow keys and Enter, to zoom.`}
        aria-valuemin={0}
        aria-valuemax={axis.bins - 1}
        aria-valuenow={cursor ?? 0}
        aria-valuetext={cursorTime}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          setAnchor(positionAt(event));
        }}
        onPointerMove={(event) => setCursor(positionAt(event))}
        onPointerUp={(event) => anchor !== undefined && zoom(anchor, positionAt(event))}
        onPointerLeave={clear}
        onBlur={clear}
        onKeyDown={onKeyDown}
      >
        <svg
          viewBox={`0 0 ${axis.bins} 100`}
          preserveAspectRatio="none"
          class={isStacked ? "bars" : "curves"}
          aria-hidden="true"
        >
          {series.map(({ name, colour }, at) => (
            <path key={name} class={colour} d={pathOf(columns, at, top, isStacked)} />
          ))}
        </svg>
        {cursor !== undefined && (
          <>
            <div class="selection" style={{ left: percent(first), width: percent(last - first + 1) }} />
            <div
              class="tooltip"
              style={cursor < axis.bins / 2 ? { left: percent(last + 1) } : { right: percent(axis.bins - first) }}
            >
              <strong>{cursorTime}</strong>
              {series.map(({ name, colour }, at) => {
                const value = columns.get(cursor)?.[at];
                return (
                  value !== undefined && (
                    <div key={name}>
                      <i class={`swatch ${colour}`} />
                      {name}
                      <span class="number">{count(value)}</span>
                    </div>
                  )
                );
              })}
            </div>
          </>
        )}
      </div>
      <div class="ticks" aria-hidden="true">
        {ticksOf(axis.startMs, axis.bins * axis.binMs, timeZone).map(({ share, label: time }, at) => (
          <span key={at} style={{ left: `${100 * share}%` }}>
            {time}
          </span>
        ))}
      </div>
    </div>
  );
}

export function Legend({ series }: { series: readonly Series[] }): VNode {
  return (
    <span class="legend">
      {series.map(({ name, colour }) => (
        <span key={name}>
          <i class={`swatch ${colour}`} />
          {name}
        </span>
      ))}
    </span>
  );
}
