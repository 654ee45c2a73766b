import { manifestTime } from "../../base/manifest-time.ts";

/** `sinceMs` is inclusive and `untilMs` exclusive. An absent end is open. */
export interface TimeRange {
  readonly sinceMs?: number | undefined;
  readonly untilMs?: number | undefined;
  /** Also take in undated archives that were last written after the range, and whose start is not known. */
  readonly includeUndated?: boolean | undefined;
}

export function isBounded(range: TimeRange): boolean {
  return range.sinceMs !== undefined || range.untilMs !== undefined;
}

/** Whether any time from `fromMs` to `toMs`, both inclusive, is in the range. */
export function overlaps(
  { sinceMs = -Infinity, untilMs = Infinity }: TimeRange,
  fromMs: number,
  toMs: number,
): boolean {
  return toMs >= sinceMs && fromMs < untilMs;
}

/** Whether every time from `fromMs` to `toMs` is in the range. */
export function covers({ sinceMs = -Infinity, untilMs = Infinity }: TimeRange, fromMs: number, toMs = fromMs): boolean {
  return fromMs >= sinceMs && toMs < untilMs;
}

/** The UTC day, as keys spell it. */
export function dayOf(ms: number): string {
  return manifestTime(ms).slice(0, 10);
}

/** The first and the last day that a range touches. */
export function daysOf({ sinceMs = -Infinity, untilMs = Infinity }: TimeRange): [string, string] {
  return [dayOf(sinceMs), dayOf(untilMs - 1)];
}
