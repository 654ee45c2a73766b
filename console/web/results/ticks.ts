/** The labels of a time axis, at round times on the chosen zone's clock. */
import { DAY_MS, stamp } from "../shared/format.ts";
import { clockTimeOf, instantOf } from "./clock.ts";

const MAX_TICKS = 7;
/** The room that a label takes. */
const LABEL_PX = 76;
const STEPS_MS = [
  1,
  5,
  20,
  100,
  500,
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * 1000, count * 60_000]),
  ...[1, 2, 3, 6, 12].map((hours) => hours * 3_600_000),
  ...[1, 2, 7, 14].map((days) => days * DAY_MS),
].sort((a, b) => a - b);
const STEPS_IN_MONTHS = [1, 2, 3, 6];

const multiplesFrom = (start: number, step: number): number[] =>
  Array.from({ length: MAX_TICKS }, (_, at) => (Math.ceil(start / step) + at) * step);

/** The first days of months or of years. */
function monthStarts(startMs: number, leastStepMs: number): number[] {
  const needed = leastStepMs / (30 * DAY_MS);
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
export function ticksOf(
  startMs: number,
  spanMs: number,
  widthPx: number,
  timeZone?: string,
): { share: number; label: string }[] {
  const labelMs = (spanMs * LABEL_PX) / widthPx;
  const leastStepMs = Math.max(spanMs / MAX_TICKS, labelMs);
  const stepMs = STEPS_MS.find((ms) => ms >= leastStepMs);
  const startOnClock = clockTimeOf(startMs, timeZone);
  if (Number.isNaN(startOnClock)) return [];
  const onClock = stepMs ? multiplesFrom(startOnClock, stepMs) : monthStarts(startOnClock, leastStepMs);
  return [...new Set(onClock.filter((ms) => ms < startOnClock + spanMs).map((ms) => instantOf(ms, timeZone)))]
    .filter((ms) => ms >= startMs && ms + labelMs <= startMs + spanMs)
    .map((ms) => ({ share: (ms - startMs) / spanMs, label: stamp(ms, timeZone).slice(...labelPart(stepMs)) }));
}
