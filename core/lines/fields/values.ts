/**
 * The values of fields, and how they compare. One rule holds everywhere: two values are the same if `textOf` gives the
 * same text. Only then are they one group, one value to `distinct`, a tie in a sort, and equal to `field:==VALUE`.
 */
import { DIGIT_ZERO } from "../../base/ascii.ts";
import { compareText } from "../../base/text.ts";
import { type Quantity, quantityOf } from "./quantities.ts";

/** An object is a JSON object or array. A field that is absent or null is undefined. */
export type Value = string | number | boolean | object;

/** Named values: a line, a part of a line, or a row of a table. */
export interface Fields {
  get(name: string): Value | undefined;
  names(): string[];
  /** What a bare 1 stands for in a column, if the pipe that made the column knows its unit. */
  unitOf?(name: string): Quantity | undefined;
}

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,3})?(?:Z|[-+]\d\d:\d\d)$/;
const LONG_INTEGER = /^-?[1-9]\d{15,}$/;

/** The number that a value is or spells. NaN for any other value. */
export function numberOf(value: Value | undefined): number {
  if (typeof value === "number") return value;
  const number = typeof value === "string" && NUMBER.test(value) ? Number(value) : Number.NaN;
  return Number.isFinite(number) ? number : Number.NaN;
}

/** Like `numberOf`, but a length of time also counts, in milliseconds, and so does a size, in bytes. */
export function amountOf(value: Value): number {
  const number = numberOf(value);
  return typeof value === "string" && Number.isNaN(number) ? (quantityOf(value)?.amount ?? number) : number;
}

/** Whether a value is an integer whose digits a number would round, as an id may be. */
export const isLongInteger = (value: Value): boolean => typeof value === "string" && LONG_INTEGER.test(value);

/** Orders two values that round to the same number. The result is 0 unless both are long integers. */
export function compareDigits(a: Value, b: Value): number {
  if (!isLongInteger(a) && !isLongInteger(b)) return 0;
  const first = textOf(a);
  const second = textOf(b);
  return LONG_INTEGER.test(first) && LONG_INTEGER.test(second) ? Math.sign(Number(BigInt(first) - BigInt(second))) : 0;
}

export function textOf(value: Value): string {
  return typeof value === "string" ? value : typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** The number that text of digits alone spells, or else NaN. This is faster than `Number` and a check of its result. */
function wholeNumberOf(text: string): number {
  let number = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - DIGIT_ZERO;
    if (digit < 0 || digit > 9) return Number.NaN;
    number = number * 10 + digit;
  }
  return number;
}

/** Text from a format with no types becomes a number only if the number prints as the same text, so `007` stays. */
export function typedValue(text: string): string | number {
  const first = text.charCodeAt(0);
  if (first > 57 || first < 45 || text.length > 15) return text;
  const whole = first > DIGIT_ZERO ? wholeNumberOf(text) : Number.NaN;
  if (!Number.isNaN(whole)) return whole;
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}

/** A value with what its order depends on. It may stand in for the value, so that a sort reads each value once. */
export class OrderKey {
  readonly amount: number;
  readonly text: string;
  /** NaN unless the value is an ISO time. */
  readonly instantMs: number;

  constructor(value: Value) {
    this.amount = amountOf(value);
    this.text = textOf(value);
    this.instantMs = this.text[10] === "T" && ISO_TIME.test(this.text) ? Date.parse(this.text) : Number.NaN;
  }
}

/** A number is compared fastest as it is. */
export function orderKeyOf(value: Value | undefined): Value | undefined {
  return value === undefined || typeof value === "number" ? value : new OrderKey(value);
}

/**
 * Orders numbers, lengths of time and sizes by their amount and before all text, and times by their instant. Values
 * that are then level, as `1.1` and `1.10` are, are ordered by their text.
 */
export function compareValues(a: Value, b: Value): number {
  if (typeof a === "number" && typeof b === "number") return a === b ? 0 : a - b;
  const x = a instanceof OrderKey ? a : new OrderKey(a);
  const y = b instanceof OrderKey ? b : new OrderKey(b);
  if (x.amount === y.amount) return compareDigits(x.text, y.text) || compareText(x.text, y.text);
  if (Number.isNaN(x.amount) !== Number.isNaN(y.amount)) return Number.isNaN(x.amount) ? 1 : -1;
  return x.amount - y.amount || x.instantMs - y.instantMs || compareText(x.text, y.text);
}

/** Orders lists of values key by key. A missing value comes last in either direction. */
export function compareLists(
  a: ReadonlyArray<Value | undefined>,
  b: ReadonlyArray<Value | undefined>,
  keys: ReadonlyArray<{ readonly isDescending: boolean }> = [],
): number {
  for (let at = 0; at < a.length; at++) {
    const x = a[at];
    const y = b[at];
    if (x === y) continue;
    if (x === undefined || y === undefined) return x === undefined ? 1 : -1;
    const order = compareValues(x, y);
    if (order !== 0) return keys[at]?.isDescending ? -order : order;
  }
  return 0;
}

/** Adds named values on top of other fields. An added value hides a field of the same name. */
export class OverlaidFields implements Fields {
  readonly #own: ReadonlyMap<string, Value | undefined>;
  readonly #behind: Fields | undefined;

  constructor(own: Iterable<readonly [string, Value | undefined]>, behind?: Fields) {
    this.#own = new Map(own);
    this.#behind = behind;
  }

  get(name: string): Value | undefined {
    return this.#own.has(name) ? this.#own.get(name) : this.#behind?.get(name);
  }

  names(): string[] {
    return [...new Set([...this.#own.keys(), ...(this.#behind?.names() ?? [])])];
  }

  unitOf(name: string): Quantity | undefined {
    return this.#own.has(name) ? undefined : this.#behind?.unitOf?.(name);
  }
}
