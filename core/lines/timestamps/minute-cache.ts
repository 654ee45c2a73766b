/** Most stamps differ from the previous stamp only in their seconds. Comparing is far faster than parsing again. */
import { DIGIT_ZERO } from "../../base/ascii.ts";

type OffsetRange = readonly [start: number, end: number];

export class MinuteCache {
  readonly #baseMs: number;
  /** The stamp up to its seconds, with the character before it. */
  readonly #minute: string;
  /** The stamp's character codes from its seconds on. */
  readonly #codes: number[] = [];
  /** What a digit in each place is worth, in milliseconds; -1 where the character must stay as it is. */
  readonly #weights: number[] = [];

  /** `ms` is the time of a parsed stamp. The spans are the offsets in `text` of the stamp and of its parts. */
  constructor(text: string, stamp: OffsetRange, seconds: OffsetRange, fraction: OffsetRange | undefined, ms: number) {
    this.#minute = text.slice(Math.max(stamp[0] - 1, 0), seconds[0]);
    let baseMs = ms;
    for (let at = seconds[0]; at < stamp[1]; at++) {
      const isSecond = at >= seconds[0] && at < seconds[1];
      const isFraction = fraction && at >= fraction[0] && at < fraction[1];
      const weight = isSecond
        ? 10 ** (2 + seconds[1] - at)
        : isFraction
          ? Math.floor(10 ** (2 + fraction[0] - at))
          : -1;
      this.#codes.push(text.charCodeAt(at));
      this.#weights.push(weight);
      if (weight > 0) baseMs -= weight * (text.charCodeAt(at) - DIGIT_ZERO);
    }
    this.#baseMs = baseMs;
  }

  /** The time of the stamp that ends at `end`. NaN unless it has the cached stamp's minute and spelling. */
  timeOf(text: string, end: number): number {
    const codes = this.#codes;
    const weights = this.#weights;
    const start = end - codes.length;
    const minuteAt = start - this.#minute.length;
    if (minuteAt < 0 || text.indexOf(this.#minute, minuteAt) !== minuteAt) return Number.NaN;
    let ms = 0;
    for (let at = 0; at < codes.length; at++) {
      const code = text.charCodeAt(start + at);
      const weight = weights[at] ?? -1;
      if (weight < 0 ? code !== codes[at] : code < DIGIT_ZERO || code > DIGIT_ZERO + 9) return Number.NaN;
      if (weight > 0) ms += weight * (code - DIGIT_ZERO);
    }
    return ms < 60_000 ? this.#baseMs + ms : Number.NaN;
  }
}
