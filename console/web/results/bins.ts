/** Finds the bins of a chart, also those with no value. Months, and days on which the clocks change, differ in length. */
import { DAY_MS } from "../shared/format.ts";
import { clockTimeOf, instantOf } from "./clock.ts";

const HOUR_MS = 3_600_000;
/** The width that the server gives for `bin(1mo)`. */
const MONTH_MS = (365.25 * DAY_MS) / 12;

/** From `startMs` up to `endMs`, where the next bin starts. */
export interface ChartBin {
  readonly startMs: number;
  readonly endMs: number;
}

export class Bins {
  readonly #knownStarts: readonly number[];
  readonly #binMs: number;
  readonly #timeZone: string | undefined;

  /** `knownStarts` are those of the bins that have a value, in order. The other bins are counted on from these. */
  constructor(knownStarts: readonly number[], binMs: number, timeZone: string | undefined) {
    this.#knownStarts = knownStarts;
    this.#binMs = binMs;
    this.#timeZone = timeZone;
  }

  around(ms: number): ChartBin {
    const knownAt = this.#knownStarts.findLastIndex((startMs) => startMs <= ms);
    const originMs = this.#knownStarts[Math.max(knownAt, 0)] ?? instantOf(0, this.#timeZone);
    const guess = Math.floor((ms - originMs) / this.#binMs);
    const steps = [guess + 1, guess].find((each) => this.#startAfter(originMs, each) <= ms) ?? guess - 1;
    const endMs = Math.min(this.#startAfter(originMs, steps + 1), this.#knownStarts[knownAt + 1] ?? Infinity);
    return { startMs: this.#startAfter(originMs, steps), endMs };
  }

  #startAfter(originMs: number, steps: number): number {
    const binMs = this.#binMs;
    const timeZone = this.#timeZone;
    // An hour that the clock repeats has bins of its own, so bins of up to an hour are all equally long.
    const shownMs = binMs > HOUR_MS && steps !== 0 ? clockTimeOf(originMs, timeZone) : Number.NaN;
    if (Number.isNaN(shownMs)) return originMs + steps * binMs;
    const isMonths = binMs % MONTH_MS === 0;
    // A bin starts late if the clock skips its start.
    const unitMs = isMonths || binMs % DAY_MS === 0 ? DAY_MS : binMs;
    const origin = new Date(Math.floor(shownMs / unitMs) * unitMs);
    const months = origin.getUTCMonth() + (steps * binMs) / MONTH_MS;
    return instantOf(isMonths ? origin.setUTCMonth(months) : origin.getTime() + steps * binMs, timeZone);
  }
}
