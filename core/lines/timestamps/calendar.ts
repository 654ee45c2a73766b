/** Calendar arithmetic. An impossible date or time gives NaN, so a caller needs to check only its final sum. */
import { DIGIT_ZERO } from "../../base/ascii.ts";
import { DAY_MS } from "../../base/units.ts";

/** Parses the first `length` digits, padding with zeros on the right. Several times as fast as `Number`. */
export function parseDigits(digits: string, length = digits.length): number {
  let value = 0;
  for (let at = 0; at < length; at++)
    value = value * 10 + (at < digits.length ? digits.charCodeAt(at) - DIGIT_ZERO : 0);
  return value;
}

/** Whole milliseconds from the digits after the decimal mark. */
export function fractionMs(digits: string): number {
  return parseDigits(digits, 3);
}

/** The start of a day as if it were UTC. Months count from 1. */
export function dayMs(year: number, month: number, day: number): number {
  if (year < 1969 || month < 1 || month > 12 || day < 1) return Number.NaN;
  const ms = Date.UTC(year, month - 1, day);
  return ms + DAY_MS <= Date.UTC(year, month, 1) ? ms : Number.NaN;
}

/** The start of the latest day with this month and day number up to `limitMs`. February 29 can be 8 years back. */
export function latestDayMs(month: number, day: number, limitMs: number): number {
  const latest = new Date(limitMs).getUTCFullYear();
  for (let year = latest; year >= latest - 8; year--) {
    const ms = dayMs(year, month, day);
    if (ms <= limitMs) return ms;
  }
  return Number.NaN;
}

/** Milliseconds since midnight. A leap second counts as the first second of the next minute. */
export function clockMs(hour: number, minute: number, second: number): number {
  return hour > 23 || minute > 59 || second > 60 ? Number.NaN : ((hour * 60 + minute) * 60 + second) * 1000;
}

/** How far `+01:00`, `-0530` or `+03` is ahead of UTC. */
export function offsetMs(offset: string): number {
  const digits = offset.replace(/^\D(?=\d:)/, "0").replace(/\D/g, "");
  return (offset.startsWith("-") ? -1 : 1) * clockMs(Number(digits.slice(0, 2)), Number(digits.slice(2)), 0);
}

/** Reads seconds, milliseconds, microseconds or nanoseconds since 1970, from 2001 on. The length gives the unit. */
export function epochMs(number: string): number {
  const [whole = "", fraction = ""] = (/e/i.test(number) ? Number(number).toFixed(6) : number).split(".");
  return /^[1-3]\d{9}(\d{3}){0,3}$/.test(whole) ? parseDigits(whole + fraction, 13) : Number.NaN;
}
