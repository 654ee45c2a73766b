/** Numbers and times for people. An undefined time zone is UTC. */

export const DAY_MS = 86_400_000;

const COUNT = new Intl.NumberFormat("en", {
  maximumFractionDigits: 3,
  maximumSignificantDigits: 4,
  roundingPriority: "morePrecision",
  signDisplay: "negative",
});
const COMPACT = new Intl.NumberFormat("en", {
  notation: "compact",
  maximumSignificantDigits: 3,
  signDisplay: "negative",
});
const BYTE_UNITS: Readonly<Record<string, string>> = { K: "KB", M: "MB", B: "GB", T: "TB" };
const AGES = [
  [DAY_MS, "d"],
  [3_600_000, "h"],
  [60_000, "min"],
  [1000, "s"],
] as const;
const clocks = new Map<string, Intl.DateTimeFormat>();

/** Undefined for 0, and for a number whose size is from `least` up to `most`. */
function withExponent(number: number, least: number, most: number, digits: number): string | undefined {
  if (number === 0 || (Math.abs(number) >= least && Math.abs(number) < most)) return undefined;
  return number.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
}

/** No number but 0 is shown as 0, and no digits are shown that a number is too large to have. */
export const count = (number: number): string => withExponent(number, 1e-6, 2 ** 53, 4) ?? COUNT.format(number);
export const compact = (number: number): string => withExponent(number, 1e-4, 1e15, 3) ?? COMPACT.format(number);
export const counted = (number: number, noun: string): string => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const bytes = (number: number): string =>
  compact(number).replace(/[A-Z]?$/, (unit) => ` ${BYTE_UNITS[unit] ?? "B"}`);
export const dollars = (number: number): string =>
  number > 0 && number < 0.01 ? "under $0.01" : `$${number.toFixed(2)}`;
export const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);
export const largest = (numbers: readonly number[]): number =>
  numbers.reduce((most, number) => Math.max(most, number), 0);

/** The server words its messages for a terminal, where they follow "error: ". */
export const sentence = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export function duration(ms: number): string {
  const [unitMs, unit] = AGES.find(([length]) => ms >= length) ?? [1, "ms"];
  return `${Math.round(ms / unitMs)} ${unit}`;
}

export const ago = (ms: number): string => (Date.now() - ms < 60_000 ? "just now" : `${duration(Date.now() - ms)} ago`);

/** An unknown time zone falls back to UTC, so that the page still draws. The server reports the mistake. */
function clockOf(timeZone: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
  } catch (error) {
    if (error instanceof RangeError) return clockOf("UTC");
    throw error;
  }
}

/** `2026-03-01 14:30:05.123`. Swedish is the locale that writes dates in this order. */
export function stamp(ms: number, timeZone = "UTC"): string {
  const clock = clocks.get(timeZone) ?? clockOf(timeZone);
  clocks.set(timeZone, clock);
  return `${clock.format(ms)}.${String(new Date(ms).getUTCMilliseconds()).padStart(3, "0")}`;
}

/** An instant for the address, where it must mean the same in every time zone. */
export const instant = (ms: number): string => new Date(ms).toISOString().replace(".000", "");

/** A `stamp` without the milliseconds, if there are none. */
export const shortStamp = (ms: number, timeZone?: string): string => stamp(ms, timeZone).replace(/\.000$/, "");
