import { DAY_MS } from "../units.ts";

/** The start of a day as if it were UTC; NaN when the calendar has no such day. Months count from 1. */
export function dayMs(year: number, month: number, day: number): number {
  if (year < 1969 || month < 1 || month > 12 || day < 1) return Number.NaN;
  const ms = Date.UTC(year, month - 1, day);
  return ms + DAY_MS <= Date.UTC(year, month, 1) ? ms : Number.NaN;
}

/** The time since midnight; NaN when no clock shows it. A leap second counts as the next one. */
export function clockMs(hour: number, minute: number, second: number): number {
  return hour > 23 || minute > 59 || second > 60 ? Number.NaN : ((hour * 60 + minute) * 60 + second) * 1000;
}

/** Whole milliseconds from the digits after the decimal mark. */
export function fractionMs(digits: string): number {
  return Number(digits.length === 3 ? digits : digits.slice(0, 3).padEnd(3, "0"));
}

/** How far `+01:00`, `-0530` or `+03` is ahead of UTC; NaN for an impossible offset. */
export function offsetMs(offset: string): number {
  const digits = offset.replace(/\D/g, "");
  return (offset.startsWith("-") ? -1 : 1) * clockMs(Number(digits.slice(0, 2)), Number(digits.slice(2)), 0);
}
