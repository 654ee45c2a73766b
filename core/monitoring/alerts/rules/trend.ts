/**
 * Alerts when a log grows far faster than usual, or falls quiet. "Usual" means the busiest hour and the longest pause
 * of the last two weeks, which covers nights, weekends and weekly jobs without modelling them.
 */
import * as z from "zod/mini";
import type { AlertCondition } from "../../../base/conditions.ts";
import { DAY_MS, formatDuration, formatSize, HOUR_MS, MINUTE_MS } from "../../../base/units.ts";
import type { LogReport } from "../../../storage/reports/report.ts";
import type { Thresholds } from "../thresholds.ts";

const MEMORY_DAYS = 15;
/** The window for measuring growth. It is under an hour, because an hourly report may come a little early. */
const WINDOW_MS = 55 * MINUTE_MS;
/** The most that one report adds to a log's pause, because the log may have grown while the host did not report. */
const LONGEST_STEP_MS = 2 * HOUR_MS;
/** Fast growth that has lasted this long becomes the log's usual rate. */
const NEW_NORMAL_MS = DAY_MS;

const number = z.number();

export const trendSchema = z.object({
  path: z.string(),
  stream: z.string(),
  hasNoLiveLines: z.optional(z.boolean()),
  firstMs: number,
  lastMs: number,
  sizeBytes: number,
  /** The start of the current window, and the bytes written in it. */
  windowMs: number,
  windowBytes: number,
  /** Bytes an hour in the last whole window. */
  rate: number,
  pauseMs: number,
  surgeMs: z.optional(number),
  /** For each day on which the log grew: the day's number, its bytes, its highest rate and its longest pause. */
  days: z.array(z.tuple([number, number, number, number])),
});

export type Trend = z.output<typeof trendSchema>;

const peakRate = ({ days }: Trend): number => Math.max(0, ...days.map(([, , rate]) => rate));
const longestPause = ({ days }: Trend): number => Math.max(0, ...days.map(([, , , pauseMs]) => pauseMs));
const isLearnt = (trend: Trend, limits: Thresholds): boolean => trend.lastMs - trend.firstMs >= limits.learn_for;

function isSurge(trend: Trend, rate: number, limits: Thresholds): boolean {
  return isLearnt(trend, limits) && rate >= Math.max(limits.growth_min, limits.growth_factor * peakRate(trend));
}

function isQuiet(trend: Trend, limits: Thresholds): boolean {
  const days = Math.min(Math.max((trend.lastMs - trend.firstMs) / DAY_MS, 1), MEMORY_DAYS);
  const isBusy = trend.days.reduce((sum, [, bytes]) => sum + bytes, 0) / days >= limits.busy_min;
  return isLearnt(trend, limits) && isBusy && trend.pauseMs >= Math.max(limits.quiet_after, 2 * longestPause(trend));
}

function daysWithSample({ days, lastMs }: Trend, bytes: number, rate: number, pauseMs: number): Trend["days"] {
  const today = Math.floor(lastMs / DAY_MS);
  const earlier = days.filter(([day]) => day < today && day > today - MEMORY_DAYS);
  const [, sum = 0, peak = 0, longest = 0] = days.find(([day]) => day === today) ?? [];
  if (sum + bytes + rate === 0) return earlier;
  return [...earlier, [today, sum + bytes, Math.max(peak, rate), Math.max(longest, pauseMs)]];
}

function bytesWritten({ sizeBytes: before }: Trend, { sizeBytes, rotations, bytesIn }: LogReport): number {
  if (rotations > 1) return bytesIn;
  // If the log has shrunk, another program rotated it, and all of its content is new.
  return sizeBytes >= before ? sizeBytes - before : sizeBytes;
}

/** Updates a log's trend with one more report. Growth or a pause that raises an alert is not learnt as usual. */
export function advanceTrend(before: Trend | undefined, log: LogReport, atMs: number, limits: Thresholds): Trend {
  const { path, stream, hasNoLiveLines } = log;
  const latest = { path, stream, hasNoLiveLines, lastMs: atMs, sizeBytes: log.leftBytes };
  const newWindow = { windowMs: atMs, windowBytes: 0 };
  if (!before) return { ...latest, ...newWindow, firstMs: atMs, rate: 0, pauseMs: 0, days: [] };
  if (atMs < before.lastMs) return { ...before, ...latest, ...newWindow, firstMs: Math.min(before.firstMs, atMs) };

  const written = bytesWritten(before, log);
  const windowBytes = before.windowBytes + written;
  const elapsedMs = atMs - before.windowMs;
  const measured = Math.round((windowBytes * HOUR_MS) / Math.max(elapsedMs, HOUR_MS));
  const isWhole = elapsedMs >= WINDOW_MS;
  const rate = isWhole ? measured : Math.max(before.rate, measured);
  const surgeMs = isSurge(before, rate, limits) ? (before.surgeMs ?? atMs) : undefined;
  const isUsual = isWhole && (surgeMs === undefined || atMs - surgeMs >= NEW_NORMAL_MS);
  const endedPauseMs = written > 0 && !isQuiet(before, limits) ? before.pauseMs : 0;
  const pauseMs = written > 0 ? 0 : before.pauseMs + Math.min(atMs - before.lastMs, LONGEST_STEP_MS);
  const next = { ...before, ...latest, ...(isWhole ? newWindow : { windowBytes }), rate, surgeMs, pauseMs };
  return { ...next, days: daysWithSample(next, written, isUsual ? measured : 0, endedPauseMs) };
}

export function trendConditions(trend: Trend, host: string, limits: Thresholds): AlertCondition[] {
  const { path: subject, stream, rate, pauseMs } = trend;
  if (trend.surgeMs !== undefined) {
    const detail = `${subject} grows by ${formatSize(rate)} an hour; its busiest hour had ${formatSize(peakRate(trend))}`;
    return [{ rule: "log-growing", subject, host, stream, detail }];
  }
  const detail = `${subject} has not grown for ${formatDuration(pauseMs)}, over twice its longest usual pause`;
  return isQuiet(trend, limits) ? [{ rule: "log-quiet", subject, host, stream, detail }] : [];
}
