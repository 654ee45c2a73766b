/** Most stamps differ from the one before only in their seconds. Seeing that is far faster than reading them whole. */

type Span = readonly [start: number, end: number];

const ZERO = 48;

export class Minute {
  readonly #baseMs: number;
  /** A stamp's character codes, from the one before it to its last. */
  readonly #codes: number[] = [];
  /** What a digit in each place is worth, in milliseconds; -1 where the character must stay as it is. */
  readonly #weights: number[] = [];

  /** From a stamp that has been read as `ms`, and where in the text it and its parts are. */
  constructor(text: string, stamp: Span, seconds: Span, fraction: Span | undefined, ms: number) {
    let baseMs = ms;
    for (let at = Math.max(stamp[0] - 1, 0); at < stamp[1]; at++) {
      const isSecond = at >= seconds[0] && at < seconds[1];
      const isFraction = fraction && at >= fraction[0] && at < fraction[1];
      const weight = isSecond
        ? 10 ** (4 + seconds[0] - at)
        : isFraction
          ? Math.floor(10 ** (2 + fraction[0] - at))
          : -1;
      this.#codes.push(text.charCodeAt(at));
      this.#weights.push(weight);
      if (weight > 0) baseMs -= weight * (text.charCodeAt(at) - ZERO);
    }
    this.#baseMs = baseMs;
  }

  /** The time of the stamp that ends at an offset; NaN unless it is in this minute, and written in the same way. */
  timeOf(text: string, end: number): number {
    const codes = this.#codes;
    const weights = this.#weights;
    const start = end - codes.length;
    if (start < 0) return Number.NaN;
    let ms = 0;
    for (let at = 0; at < codes.length; at++) {
      const code = text.charCodeAt(start + at);
      const weight = weights[at] ?? -1;
      if (weight < 0 ? code !== codes[at] : code < ZERO || code > ZERO + 9) return Number.NaN;
      if (weight > 0) ms += weight * (code - ZERO);
    }
    return ms < 60_000 ? this.#baseMs + ms : Number.NaN;
  }
}
