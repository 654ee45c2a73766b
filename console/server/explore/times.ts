/** Reads the time range of a search. */

import { UsageError } from "../../../core/base/errors.ts";
import { knownTimeZone } from "../../../core/base/time-zone.ts";
import { parseMoment } from "../../../core/lines/timestamps/moment.ts";
import type { TimeRange } from "../../../core/storage/catalog/time-range.ts";
import type { ExploreRoutes } from "../api.ts";

type WrittenRange = ExploreRoutes["times"][0];

function momentOf(text: string | undefined, nowMs: number, timeZone: string | undefined): number | undefined {
  if (!text?.trim()) return undefined;
  const ms = parseMoment(text, nowMs, timeZone);
  if (ms !== undefined) return ms;
  throw new UsageError(`${JSON.stringify(text)} is not a time`, {
    advice: "Give a date (2026-03-01), a time (2026-03-01 14:30), an age (90m, 2h, 7d) or a timestamp from a log.",
  });
}

/** Throws UsageError. */
export function rangeOf({ since, until, timeZone }: WrittenRange, nowMs: number): TimeRange {
  if (timeZone !== undefined && !knownTimeZone(timeZone)) {
    throw new UsageError(`${JSON.stringify(timeZone)} is not a time zone`, {
      advice: "Write UTC, or a name such as Europe/Berlin.",
    });
  }
  const sinceMs = momentOf(since, nowMs, timeZone);
  const untilMs = momentOf(until, nowMs, timeZone);
  if (sinceMs !== undefined && untilMs !== undefined && sinceMs > untilMs) {
    throw new UsageError(`the start ${since} is later than the end ${until}`, { advice: "Swap them." });
  }
  return { sinceMs, untilMs };
}

export function inEveryZone(written: WrittenRange, nowMs: number): ExploreRoutes["times"][1] {
  const { sinceMs, untilMs } = rangeOf(written, nowMs);
  const rewritten = (text: string | undefined, ms: number | undefined): string | undefined => {
    if (text === undefined || ms === undefined) return undefined;
    const movesWithNow = parseMoment(text, nowMs + 1, written.timeZone) === ms + 1;
    return movesWithNow ? text.trim() : new Date(ms).toISOString().replace(".000", "");
  };
  return { since: rewritten(written.since, sinceMs), until: rewritten(written.until, untilMs) };
}
