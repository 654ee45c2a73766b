import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../../core/base/units.ts";
import type { Criterion, LogrotateOptions } from "../../../logrotate/options.ts";
import { formatDate } from "./date-format.ts";

export interface LogFacts {
  readonly sizeBytes: number;
  readonly writtenMs: number;
  readonly lastRotatedMs: number;
}

export interface DueDecision {
  readonly isDue: boolean;
  /** Why the log is not due, in logrotate's words. */
  readonly reason?: string;
  /** The log is due because the state file is ahead of the clock. */
  readonly isFromFuture?: true;
}

/** The day's start at the time's own UTC offset, as in logrotate. So a week that lost an hour counts as six days. */
const midnightMs = (time: Date): number =>
  time.getTime() -
  ((time.getHours() * 60 + time.getMinutes()) * 60 + time.getSeconds()) * 1000 -
  time.getMilliseconds();
const isSameDay = (a: Date, b: Date): boolean => a.getDate() === b.getDate() && monthNumber(a) === monthNumber(b);
const monthNumber = (time: Date): number => time.getFullYear() * 12 + time.getMonth();
const isSameHour = (a: Date, b: Date): boolean => isSameDay(a, b) && a.getHours() === b.getHours();

/** Counts months that begin on `day`, or on their last day when they are shorter. */
function monthNumberFrom(day: number, time: Date): number {
  const lastDay = new Date(time.getFullYear(), time.getMonth() + 1, 0).getDate();
  return monthNumber(time) - (time.getDate() < Math.min(day, lastDay) ? 1 : 0);
}

/** Whether the interval since the last rotation is over, and the interval's name for the message. */
function interval(criterion: Exclude<Criterion, { kind: "size" }>, last: Date, now: Date): readonly [boolean, string] {
  const days = Math.floor((midnightMs(now) - midnightMs(last)) / DAY_MS);
  switch (criterion.kind) {
    case "minutes": {
      const minutes = Math.floor(now.getTime() / MINUTE_MS) - Math.floor(last.getTime() / MINUTE_MS);
      return [minutes >= criterion.minutes, `${criterion.minutes} minutes`];
    }
    case "hourly":
      return [!isSameHour(last, now), "an hour"];
    case "daily":
      return [!isSameDay(last, now), "a day"];
    case "weekly":
      return [days >= 7 || (days >= 1 && now.getDay() === criterion.weekday), "a week"];
    case "monthly":
      return [monthNumberFrom(criterion.day ?? 1, now) !== monthNumberFrom(criterion.day ?? 1, last), "a month"];
    case "yearly":
      return [now.getFullYear() !== last.getFullYear(), "a year"];
  }
}

const notDue = (reason: string): DueDecision => ({ isDue: false, reason });

function byRule(options: LogrotateOptions, log: LogFacts, nowMs: number): DueDecision {
  const { criterion, maxSizeBytes, minSizeBytes, minAgeDays } = options;
  if (maxSizeBytes > 0 && log.sizeBytes > maxSizeBytes) return { isDue: true };
  if (criterion.kind === "size") {
    return log.sizeBytes >= criterion.bytes ? { isDue: true } : notDue("log size is below the 'size' threshold");
  }
  // The margin is over a day, so that neither a change of zone nor daylight saving forces a rotation.
  if (log.lastRotatedMs - nowMs > 25 * HOUR_MS) return { isDue: true, isFromFuture: true };
  const last = new Date(log.lastRotatedMs);
  const now = new Date(nowMs);
  if (criterion.kind !== "minutes" && isSameHour(last, now)) return notDue("log has already been rotated");
  const [isOver, length] = interval(criterion, last, now);
  if (!isOver)
    return notDue(`log has been rotated at ${formatDate("%Y-%m-%d %H:%M", last)}, which is less than ${length} ago`);
  if (log.sizeBytes < minSizeBytes) {
    return notDue("'minsize' directive is used and the log size is smaller than the minsize value");
  }
  if (minAgeDays > 0 && Math.floor(nowMs / 1000) - Math.floor(log.writtenMs / 1000) <= (minAgeDays * DAY_MS) / 1000) {
    return notDue("'minage' directive is used and the log age is smaller than the minage days");
  }
  return { isDue: true };
}

export function decideDue(options: LogrotateOptions, log: LogFacts, nowMs: number, isForced: boolean): DueDecision {
  const decision = isForced ? { isDue: true } : byRule(options, log, nowMs);
  return decision.isDue && !options.ifEmpty && log.sizeBytes === 0
    ? { ...decision, ...notDue("log is empty") }
    : decision;
}
