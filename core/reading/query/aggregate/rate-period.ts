/** The time that `rate()` divides by: the bin, or else the asked range, or else the time that the rows span. */

import type { Fields, Value } from "../../../lines/fields/values.ts";
import { type BinWidth, binAround } from "../../../lines/timestamps/bins.ts";
import { formatTime } from "../../../lines/timestamps/format-time.ts";
import { timeOf } from "../fields/log-line.ts";
import type { StatsPipe } from "../language/syntax.ts";
import type { PipeSettings } from "../pipes/pipe.ts";

export interface RowTimes {
  firstMs: number;
  lastMs: number;
}

const noTimes = (): RowTimes => ({ firstMs: Infinity, lastMs: -Infinity });

/** Whether a `stats` has a rate whose time starts at its first row. */
export function hasOpenRate({ keys, measures }: StatsPipe, { askedRange }: PipeSettings): boolean {
  const hasPeriod = askedRange.sinceMs !== undefined || keys.some(({ binMs }) => binMs !== undefined);
  return !hasPeriod && measures.some(({ kind }) => kind === "rate");
}

export class RatePeriod {
  readonly #settings: PipeSettings;
  readonly #isOpen: boolean;
  /** The narrowest `bin()`, and its place among the keys. */
  readonly #bin: (BinWidth & { readonly at: number }) | undefined;
  #times = noTimes();

  constructor(pipe: StatsPipe, settings: PipeSettings) {
    this.#settings = settings;
    this.#isOpen = hasOpenRate(pipe, settings);
    const bins = pipe.keys.flatMap(({ binMs, binUnit }, at) => (binMs === undefined ? [] : { binMs, binUnit, at }));
    this.#bin = bins.sort((a, b) => a.binMs - b.binMs)[0];
  }

  add(row: Fields): void {
    const ms = this.#isOpen ? timeOf(row) : Number.NaN;
    if (ms < this.#times.firstMs) this.#times.firstMs = ms;
    if (ms > this.#times.lastMs) this.#times.lastMs = ms;
  }

  drain(): RowTimes {
    const times = this.#times;
    this.#times = noTimes();
    return times;
  }

  merge({ firstMs, lastMs }: RowTimes): void {
    this.#times = { firstMs: Math.min(firstMs, this.#times.firstMs), lastMs: Math.max(lastMs, this.#times.lastMs) };
  }

  /** A group's count or sum for each second. Undefined if the group's time has no length. */
  perSecond(total: Value | undefined, keys: ReadonlyArray<Value | undefined>): number | undefined {
    if (typeof total !== "number") return undefined;
    const { startMs, endMs } = this.#periodOf(keys);
    return total === 0 ? 0 : endMs > startMs ? total / ((endMs - startMs) / 1000) : undefined;
  }

  notes(): string[] {
    if (!this.#isOpen) return [];
    const { startMs, endMs } = this.#periodOf([]);
    if (!(endMs > startMs)) return ["rate() has no length of time to divide by; add --since or bin()"];
    const [start, end] = [startMs, endMs].map((ms) => formatTime(ms, this.#settings.timeZone));
    const last = this.#settings.askedRange.untilMs === undefined ? "the last" : "--until";
    return [`without --since, rate() is per second from the first matching line (${start}) to ${last} (${end})`];
  }

  #periodOf(keys: ReadonlyArray<Value | undefined>): { startMs: number; endMs: number } {
    const { askedRange, nowMs, timeZone } = this.#settings;
    if (!this.#bin) {
      const endMs = askedRange.untilMs ?? (this.#isOpen ? this.#times.lastMs : nowMs);
      return { startMs: askedRange.sinceMs ?? this.#times.firstMs, endMs };
    }
    const ms = Date.parse(String(keys[this.#bin.at]));
    return Number.isNaN(ms) ? { startMs: 0, endMs: 0 } : binAround(ms, this.#bin, timeZone);
  }
}
