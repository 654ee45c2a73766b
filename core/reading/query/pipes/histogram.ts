import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../base/units.ts";
import { type Fields, OverlaidFields } from "../../../lines/fields/values.ts";
import { binAround, type TimeBin } from "../../../lines/timestamps/bins.ts";
import { formatTime } from "../../../lines/timestamps/format-time.ts";
import type { Aggregator, Table } from "../aggregate/aggregator.ts";
import { timeOf } from "../fields/log-line.ts";
import type { PipeDefinition } from "./pipe.ts";

const SECOND_MS = 1000;
/** Each width divides the next, so narrow bins can be merged into wider ones. */
const WIDTHS_MS = [
  SECOND_MS,
  10_000,
  MINUTE_MS,
  5 * MINUTE_MS,
  15 * MINUTE_MS,
  HOUR_MS,
  3 * HOUR_MS,
  6 * HOUR_MS,
  DAY_MS,
  7 * DAY_MS,
];
const MAX_BINS = 48;

/** Counts by the start of their bin. */
type BucketCounts = Map<number, number>;

interface BinCounts {
  readonly counts: BucketCounts;
  readonly firstMs: number;
  readonly lastMs: number;
}

class WideningBins implements Aggregator<BinCounts> {
  readonly #timeZone: string | undefined;
  #binMs = SECOND_MS;
  #counts: BucketCounts = new Map();
  #lastBin: TimeBin = { startMs: 0, endMs: 0 };
  #firstMs = Infinity;
  #lastMs = -Infinity;

  constructor(timeZone: string | undefined) {
    this.#timeZone = timeZone;
  }

  add(row: Fields, weight: number): void {
    this.#count(timeOf(row), weight);
  }

  drain(): BinCounts {
    const counts = this.#counts;
    this.#counts = new Map();
    return { counts, firstMs: this.#firstMs, lastMs: this.#lastMs };
  }

  /**
   * The other histogram's times are covered first, which makes these bins at least as wide as that histogram's bins.
   */
  merge({ counts, firstMs, lastMs }: BinCounts): void {
    if (counts.size === 0) return;
    this.#moveTo(firstMs);
    this.#moveTo(lastMs);
    for (const [startMs, count] of counts) this.#count(startMs, count);
  }

  table(): Table {
    const rows = this.#bins().map(({ startMs, endMs }) => {
      const from = formatTime(startMs, this.#timeZone);
      const to = formatTime(endMs, this.#timeZone);
      return new OverlaidFields(Object.entries({ from, to, count: this.#counts.get(startMs) ?? 0 }));
    });
    return { rows, notes: [] };
  }

  #binAround(ms: number): TimeBin {
    return binAround(ms, { binMs: this.#binMs }, this.#timeZone);
  }

  /** From the first time to the last, up to one more than is allowed. */
  #bins(): TimeBin[] {
    const bins: TimeBin[] = [];
    for (let ms = this.#firstMs; ms <= this.#lastMs && bins.length <= MAX_BINS; ms = bins.at(-1)?.endMs ?? Infinity)
      bins.push(this.#binAround(ms));
    return bins;
  }

  #count(ms: number, count: number): void {
    if (ms < this.#lastBin.startMs || ms >= this.#lastBin.endMs) this.#moveTo(ms);
    const { startMs } = this.#lastBin;
    this.#counts.set(startMs, (this.#counts.get(startMs) ?? 0) + count);
  }

  #moveTo(ms: number): void {
    if (ms < this.#firstMs || ms > this.#lastMs) {
      this.#firstMs = Math.min(this.#firstMs, ms);
      this.#lastMs = Math.max(this.#lastMs, ms);
      while (this.#bins().length > MAX_BINS) this.#widen();
    }
    this.#lastBin = this.#binAround(ms);
  }

  #widen(): void {
    this.#binMs = WIDTHS_MS.find((widthMs) => widthMs > this.#binMs) ?? this.#binMs * 4;
    for (const [ms, count] of this.drain().counts) {
      const { startMs } = this.#binAround(ms);
      this.#counts.set(startMs, (this.#counts.get(startMs) ?? 0) + count);
    }
  }
}

/**
 * `stats count() by bin(WIDTH) | fill`, where the width grows with the spread of the lines' times. It serves `search
 * --histogram`, which cannot know that spread before it has read the lines. This pipe cannot be written in a query.
 */
export const HISTOGRAM: PipeDefinition = {
  kind: "histogram",
  role: "aggregate",
  usesColumns: () => true,
  canFollow: false,
  fieldsRead: () => ["_time"],
  columns: () => ["from", "to", "count"],
  aggregator: (_, { settings }) => new WideningBins(settings.timeZone),
};
