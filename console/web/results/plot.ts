/** Lays a chart's series out as SVG paths, in a box that is 100 units high and as wide as it has pixels. */
import { largest, sum } from "../shared/format.ts";
import { Bins, type ChartBin } from "./bins.ts";
import type { ChartSeries } from "./series.ts";

/** No bar is narrower than this. Where bins are, several share a slot of this width. */
const SLOT_PX = 3;
/** A few errors among a million lines must still be visible. */
const LEAST_BAR_HEIGHT = 2;
/** The room above the highest value. */
const HEADROOM = 4;

export interface PlotInput {
  readonly series: readonly ChartSeries[];
  readonly binMs: number;
  readonly sinceMs: number;
  readonly untilMs: number;
  readonly timeZone: string | undefined;
  /** Counts are stacked as bars. Averages and percentiles do not add up, and are drawn as lines. */
  readonly isStacked: boolean;
}

/** A bin that has a value, and how far it reaches above and below zero. */
interface Column {
  readonly startMs: number;
  readonly high: number;
  readonly low: number;
}

function columnsOf({ series, isStacked }: PlotInput): Column[] {
  const starts = [...new Set(series.flatMap(({ points }) => [...points.keys()]))].sort((a, b) => a - b);
  const reachOf = (values: number[]): number =>
    Math.min((isStacked ? sum : largest)(values.filter((value) => value > 0)), Number.MAX_VALUE);
  return starts.map((startMs) => {
    const values = series.map(({ points }) => points.get(startMs) ?? 0);
    return { startMs, high: reachOf(values), low: -reachOf(values.map((value) => -value)) };
  });
}

function greatestBy<Item>(items: readonly Item[], sizeOf: (item: Item) => number): Item | undefined {
  return items.reduce((best, item) => (best === undefined || sizeOf(item) > sizeOf(best) ? item : best), items[0]);
}

export class Plot {
  readonly bins: Bins;
  readonly startMs: number;
  readonly spanMs: number;
  /** The ends of the value axis, which always has zero. */
  readonly top: number;
  readonly bottom: number;
  readonly #input: PlotInput;
  readonly #widthPx: number;
  readonly #binPx: number;
  /** Each column has a slot of its own, unless the bins are narrower than a slot. In order of time. */
  readonly #slots = new Map<number, Column[]>();

  constructor(input: PlotInput, widthPx: number) {
    const { binMs, sinceMs, untilMs, timeZone } = input;
    const columns = columnsOf(input);
    const starts = columns.map(({ startMs }) => startMs);
    this.bins = new Bins(starts, binMs, timeZone);
    this.startMs = this.bins.around(Math.min(sinceMs, starts[0] ?? Infinity)).startMs;
    this.spanMs = this.bins.around(Math.max(untilMs - 1, starts.at(-1) ?? this.startMs)).endMs - this.startMs;
    this.top = largest(columns.map(({ high }) => high));
    this.bottom = -largest(columns.map(({ low }) => -low));
    this.#input = input;
    this.#widthPx = widthPx;
    this.#binPx = (widthPx * binMs) / this.spanMs;
    for (const column of columns) {
      const slot = this.#slotOf(column.startMs);
      if (!this.#slots.has(slot)) this.#slots.set(slot, []);
      this.#slots.get(slot)?.push(column);
    }
  }

  /** An instant's place on the time axis, from 0 to 1. */
  shareOf(ms: number): number {
    return (ms - this.startMs) / this.spanMs;
  }

  /** A value's distance from the top of the box. */
  yOf(value: number): number {
    // Dividing first keeps the distance between two huge numbers finite.
    const unit = Math.max(this.top, -this.bottom);
    const share = unit === 0 ? 0 : (value / unit - this.bottom / unit) / (this.top / unit - this.bottom / unit);
    return 100 - (100 - HEADROOM) * share;
  }

  /** The bin around an instant, or the first or the last bin for an instant beyond the axis. */
  binAround(ms: number): ChartBin {
    return this.bins.around(Math.min(Math.max(ms, this.startMs), this.startMs + this.spanMs - 1));
  }

  /** The bin that is drawn at a place on the time axis. Of several in one slot, that is the one that stands out. */
  binDrawnAt(share: number): ChartBin {
    const ms = Math.floor(this.startMs + share * this.spanMs);
    const tallest = greatestBy(this.#slots.get(this.#slotOf(ms)) ?? [], ({ high, low }) => high - low);
    return this.binAround(tallest?.startMs ?? ms);
  }

  /** The path of one of the series. */
  pathOf(at: number): string {
    const slots = [...this.#slots.values()];
    if (this.#input.isStacked) return slots.map((slot) => this.#barsOf(slot, at)).join("");
    return slots
      .map((slot) => this.#lineOf(slot, at))
      .join("")
      .replace(/^L/, "M");
  }

  #slotOf(ms: number): number {
    return this.#binPx < SLOT_PX ? Math.floor((this.shareOf(ms) * this.#widthPx) / SLOT_PX) : ms;
  }

  /** A slot shows its highest bin and its lowest, so that no spike is lost among its neighbours. */
  #barsOf(slot: readonly Column[], at: number): string {
    const bars = ([1, -1] as const).map((sign) => {
      const { startMs = 0 } = greatestBy(slot, ({ high, low }) => (sign > 0 ? high : -low)) ?? {};
      const heights = this.#input.series.map(({ points }) => {
        const value = points.get(startMs) ?? 0;
        return value * sign > 0 ? Math.max(Math.abs(this.yOf(value) - this.yOf(0)), LEAST_BAR_HEIGHT) : 0;
      });
      if (!heights[at]) return "";
      const [left, width] =
        this.#binPx < SLOT_PX
          ? [this.#slotOf(startMs) * SLOT_PX, SLOT_PX]
          : [this.shareOf(startMs) * this.#widthPx + 0.08 * this.#binPx, 0.84 * this.#binPx];
      return `M${left} ${this.yOf(0) - sign * sum(heights.slice(0, at))}h${width}v${-sign * heights[at]}h${-width}z`;
    });
    return bars.join("");
  }

  /** The line goes through a slot's highest value and its lowest. */
  #lineOf(slot: readonly Column[], at: number): string {
    const points = slot.flatMap(({ startMs }) => {
      const value = this.#input.series[at]?.points.get(startMs);
      return value === undefined ? [] : { startMs, value };
    });
    const extremes = [greatestBy(points, ({ value }) => value), greatestBy(points, ({ value }) => -value)];
    return points
      .filter((point) => extremes.includes(point))
      .map(({ startMs, value }) => `L${this.shareOf(startMs) * this.#widthPx + this.#binPx / 2} ${this.yOf(value)}h0`)
      .join("");
  }
}
