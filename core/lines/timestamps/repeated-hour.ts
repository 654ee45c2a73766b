/**
 * When the clocks go back, a stamp without a zone has two possible times. This file finds the rule that puts an
 * archive's lines in the best order. The rule needs only the previous line's time, so any block can be read alone.
 */
import { MINUTE_MS } from "../../base/units.ts";
import type { RepeatedHour } from "./recipe.ts";
import type { ClockChange } from "./zone.ts";

/** A line that is at most this late is common in any log, and is no sign that the clocks went back. */
const LATE_MS = MINUTE_MS;
/**
 * The values of `slackMs` to try, as shares of the clocks' shift. The last value suits a log that has its newest line
 * first.
 */
const SLACK_SHARES = [1 / 30, 1 / 12, 1 / 6, 1 / 3, 1 / 2, 59 / 60];
/** A step back in time is as unlikely as a silence that is this many times as long. */
const BACKWARD_WEIGHT = 10;
/** A last write that is more than this after a stamp may be the time of a copy. */
const WRITE_DELAY_MS = 10 * MINUTE_MS;

/** Stamps in the order of their lines. */
export interface StampRun {
  /** For a stamp with two possible times, the earlier one. */
  readonly times: Float64Array;
  /** 1 for each stamp with two possible times. */
  readonly isRepeated: Uint8Array;
}

export interface Settlement {
  readonly hour: RepeatedHour;
  /** The time of the run's first stamp, which also serves as the time of the line before it. */
  readonly firstMs: number;
}

/** Whether a time is in the first of the two hours that look alike. */
export function isBeforeChange(ms: number, { changeMs, shiftMs }: ClockChange): boolean {
  return ms < changeMs && ms >= changeMs - shiftMs;
}

/** Whether a time range has a part in either of the two hours that look alike. */
export function touchesChange(fromMs: number, toMs: number, { changeMs, shiftMs }: ClockChange): boolean {
  return fromMs < changeMs + shiftMs && toMs >= changeMs - shiftMs;
}

/** The time of a stamp that has two possible times, of which `earlierMs` is the first. */
export function settledMs(earlierMs: number, previousMs: number, hour: RepeatedHour): number {
  const isLater = earlierMs < previousMs - hour.slackMs || earlierMs >= (hour.laterFromMs ?? Infinity);
  return isLater ? earlierMs + hour.shiftMs : earlierMs;
}

export function settledTimes({ times, isRepeated }: StampRun, { hour, firstMs }: Settlement): Float64Array {
  const settled = times.slice();
  for (let at = 0, previousMs = firstMs; at < settled.length; at++) {
    const ms = settled[at] ?? 0;
    previousMs = isRepeated[at] && isBeforeChange(ms, hour) ? settledMs(ms, previousMs, hour) : ms;
    settled[at] = previousMs;
  }
  return settled;
}

function disorderOf(times: Float64Array, endMs: number | undefined): number {
  let sum = 0;
  for (let at = 1; at <= times.length; at++) {
    const previousMs = times[at - 1] ?? 0;
    const stepMs = (times[at] ?? endMs ?? previousMs) - previousMs;
    sum += stepMs < 0 ? -stepMs * BACKWARD_WEIGHT : stepMs;
  }
  return sum;
}

/** The rule for a log whose stamps never clearly step back. `first` and `last` are the positions of the hour's stamps. */
function ruleOfQuietLog(
  { times }: StampRun,
  [first, last]: readonly [number, number],
  change: ClockChange,
  endMs: number | undefined,
): RepeatedHour | undefined {
  const gapBefore = (at: number): number => (times[at] ?? endMs ?? Number.NaN) - (times[at - 1] ?? Number.NaN);
  const isShift = (gapMs: number): boolean => Math.abs(gapMs - change.shiftMs) <= LATE_MS;
  // A job that runs every hour writes the same time twice.
  if (last > first && isShift(gapBefore(first)) && (times[last] ?? 0) - (times[first] ?? 0) <= LATE_MS) {
    const ranTwice =
      last === times.length - 1 ? isShift(gapBefore(last + 1)) : isShift(gapBefore(last + 1) - change.shiftMs);
    if (ranTwice) return { ...change, slackMs: last === first + 1 ? -LATE_MS : 0 };
  }
  const writeDelayMs = gapBefore(last + 1) - change.shiftMs;
  if (last < times.length - 1 || !(writeDelayMs >= -LATE_MS && writeDelayMs <= WRITE_DELAY_MS)) return undefined;
  // The last write shows that the last line came after the change. The change is likeliest in the longest silence.
  let turn = last;
  for (let at = last; at >= first; at--) if (gapBefore(at) > gapBefore(turn)) turn = at;
  return { ...change, slackMs: change.shiftMs / 2, laterFromMs: times[turn] };
}

/**
 * Decides which stamps of a repeated hour mean the later time. Undefined if nothing shows that any does.
 * `lastWriteMs` is when the run's last line was written, if that is known.
 */
export function settle(run: StampRun, change: ClockChange, lastWriteMs: number | undefined): Settlement | undefined {
  const { changeMs, shiftMs } = change;
  const { times } = run;
  const isInHour = (ms: number, at: number): boolean => run.isRepeated[at] === 1 && isBeforeChange(ms, change);
  const first = times.findIndex(isInHour);
  const last = times.findLastIndex(isInHour);
  const earlierFirstMs = times[0] ?? 0;
  if (first < 0) return undefined;
  const endMs = (lastWriteMs ?? Infinity) <= changeMs + shiftMs + WRITE_DELAY_MS ? lastWriteMs : undefined;
  const mayStartLater = first === 0 && (times[last + 1] ?? endMs ?? 0) < changeMs + 2 * shiftMs;
  const starts = mayStartLater ? [earlierFirstMs, earlierFirstMs + shiftMs] : [earlierFirstMs];
  const slacks = [LATE_MS, ...SLACK_SHARES.map((share) => Math.round(share * shiftMs))];
  let best: Settlement | undefined;
  let leastDisorder: number = disorderOf(times, endMs);
  for (const firstMs of starts) {
    for (const slackMs of slacks) {
      const settlement = { hour: { changeMs, shiftMs, slackMs }, firstMs };
      const disorder = disorderOf(settledTimes(run, settlement), endMs);
      if (disorder < leastDisorder) {
        best = settlement;
        leastDisorder = disorder;
      }
    }
  }
  if (best) return best;
  const hour = ruleOfQuietLog(run, [first, last], change, endMs);
  return hour && { hour, firstMs: earlierFirstMs };
}
