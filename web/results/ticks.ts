/** The labels of a time axis, at round times on the chosen zone's clock. */
import { DAY_MS, stamp } from "../shared/format.ts";

const MAX_TICKS = 7;
/** A label that starts further right than this share of the axis would not fit. */
const LAST_SHARE = 0.9;
const STEPS_MS = [
  ...[1, 5, 20, 100, 500],
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * 1000, count * 60_000]),
  ...[1, 2, 3, 6, 12].map((hours) => hours * 3_600_000),
  ...[1, 2, 7, 14].map((days) => days * DAY_MS),
].sort((a, b) => a - b);
const STEPS_IN_MONTHS = [1, 2, 3, 6];

const multiplesFrom = (start: number, step: number): number[] =>
  Array.from({ length: MAX_TICKS }, (_, at) => (Math.ceil(start / step) + at) * step);

/** The first days of months or of years. */
function monthStarts(startMs: number, spanMs: number): number[] {
  const needed = spanMs / MAX_TICKS / (30 * DAY_MS);
  const step = STEPS_IN_MONTHS.find((months) => months >= needed) ?? 12 * Math.ceil(needed / 12);
  const before = new Date(startMs - 1);
  const first = before.getUTCFullYear() * 12 + before.getUTCMonth() + 1;
  return multiplesFrom(first, step).map((month) => Date.UTC(Math.floor(month / 12), month % 12));
}

/** The part of a `stamp` that tells ticks apart. */
function labelPart(stepMs: number | undefined): [from: number, to: number] {
  if (stepMs === undefined) return [0, 7];
  if (stepMs >= DAY_MS) return [0, 10];
  return stepMs >= 60_000 ? [5, 16] : [11, stepMs >= 1000 ? 19 : 23];
}

/** `share` is the tick's place on the axis, from 0 to 1. */
export function ticksOf(startMs: number, spanMs: number, timeZone?: string): { share: number; label: string }[] {
  const offsetAt = (ms: number): number => Date.parse(`${stamp(ms, timeZone).replace(" ", "T")}Z`) - ms;
  const stepMs = STEPS_MS.find((ms) => spanMs <= MAX_TICKS * ms);
  const startOnClock = startMs + offsetAt(startMs);
  // `offsetAt` gives NaN for a year that does not have four digits.
  if (Number.isNaN(startOnClock)) return [];
  return (stepMs ? multiplesFrom(startOnClock, stepMs) : monthStarts(startOnClock, spanMs))
    .filter((onClock) => onClock - startOnClock <= LAST_SHARE * spanMs)
    .map((onClock) => onClock - (offsetAt(onClock - offsetAt(startMs)) || 0))
    .map((ms) => ({ share: (ms - startMs) / spanMs, label: stamp(ms, timeZone).slice(...labelPart(stepMs)) }));
}
