/** Lengths of time and sizes as programs log them, such as `250ms`, `1m30.5s` and `12kB`. */
import { DIGIT_NINE } from "../../base/ascii.ts";
import { parseSize, readDuration } from "../../base/units.ts";

export type Dimension = "time" | "size";

export interface Quantity {
  readonly dimension: Dimension;
  /** Milliseconds, with their fraction, or bytes. */
  readonly amount: number;
}

const LAST_WORD = /(?:[A-Z]?[a-z]+|[A-Z]+|[KMGT]iB)$/;
/** `latency_min` is a minimum, and most single letters stand for something other than a unit. */
const DOUBTFUL_UNIT = /^(?:mins?|[^s])$/;

/** Undefined for other text, and for a bare number. `5m` is five minutes, unless a size is `expected`. */
export function quantityOf(text: string, expected?: Dimension): Quantity | undefined {
  if (text.charCodeAt(0) > DIGIT_NINE || text.charCodeAt(text.length - 1) <= DIGIT_NINE) return undefined;
  const [sign, unsigned] = text.startsWith("-") ? [-1, text.slice(1)] : [1, text];
  const ms = readDuration(unsigned)?.ms;
  const bytes = ms === undefined || expected === "size" ? parseSize(unsigned) : undefined;
  if (bytes !== undefined) return { dimension: "size", amount: sign * bytes };
  return ms === undefined ? undefined : { dimension: "time", amount: sign * ms };
}

/**
 * The quantity of one unit, for the unit that a field's name ends in, as in `duration_ms`, `elapsedSeconds` and
 * `heap.mb`.
 */
export function unitInName(field: string): Quantity | undefined {
  const word = LAST_WORD.exec(field)?.[0].toLowerCase();
  return word === undefined || DOUBTFUL_UNIT.test(word) ? undefined : quantityOf(`1${word}`);
}

/** Removes the floating-point error of a change of unit, so that 1.005 seconds are exactly 1005 milliseconds. */
export function withoutUnitError(number: number): number {
  return Number.isInteger(number) ? number : Number(number.toPrecision(15));
}
