/** Uses the date in a file's path to date its lines when a copy has lost the file's last-write time. */
import { DAY_MS, MINUTE_MS } from "../../base/units.ts";
import { dayMs } from "./calendar.ts";
import type { FormatSpec } from "./recipe.ts";
import type { StampSample } from "./sample.ts";
import { formatReader, type TimeSettings } from "./stamps.ts";

/** A file is named at its start or at its rotation, which can be a month after its first line. */
const LONGEST_ROTATION_MS = 35 * DAY_MS;
const ZONE_SLACK_MS = DAY_MS;
/** A last write this close to a stamp is the log's real one, and not the time of a copy. */
const TRUE_WRITE_MS = MINUTE_MS;
/**
 * A last write this close to a stamp is likely to be real. The margin is wide because only the start of a large log is
 * sampled.
 */
const LIKELY_WRITE_MS = 3 * DAY_MS;
/** Just under a year, so that a line a little older than the first line still gets the first line's year. */
const LONGEST_LOG_MS = 360 * DAY_MS;

/** The end of the day (`2026-03-01`) or the month (`2026-03`) that a path names. */
function endOf(nameDate: string): number {
  const [year = 0, month = 0, day] = nameDate.split("-").map(Number);
  return day ? dayMs(year, month, day) + DAY_MS : Date.UTC(year, month, 1);
}

/** Whether a file with this date in its path can have its first line at `firstMs`. */
export function fitsNameDate(firstMs: number, nameDate: string): boolean {
  return firstMs >= Date.parse(nameDate) - LONGEST_ROTATION_MS && firstMs < endOf(nameDate) + ZONE_SLACK_MS;
}

/** The time that replaces the last write in choosing the year of stamps that have none. Undefined if none is needed. */
export function yearLimitFrom(
  nameDate: string,
  format: FormatSpec,
  { lines }: StampSample,
  settings: TimeSettings,
): string | undefined {
  const endMs = endOf(nameDate);
  const lastWriteMs = Date.parse(settings.lastWrite);
  if (!(endMs + LONGEST_LOG_MS / 2 < lastWriteMs)) return undefined;
  const timesUpTo = (ms: number): number[] => {
    const read = formatReader(format, { ...settings, lastWrite: new Date(ms).toISOString() });
    return lines.map(({ text }) => read?.(text) ?? Number.NaN).filter((time) => time >= 0);
  };
  const byLastWrite = timesUpTo(lastWriteMs);
  const byName = timesUpTo(endMs);
  const hasLineOfThatDate = byName.some(
    (ms) => ms >= Date.parse(nameDate) - ZONE_SLACK_MS && ms < endMs + ZONE_SLACK_MS,
  );
  const nearMs = hasLineOfThatDate ? TRUE_WRITE_MS : LIKELY_WRITE_MS;
  if (byLastWrite.some((ms) => Math.abs(lastWriteMs - ms) < nearMs)) return undefined;
  const [firstMs] = byName;
  if (firstMs === undefined || firstMs === byLastWrite[0] || !fitsNameDate(firstMs, nameDate)) return undefined;
  return new Date(firstMs + LONGEST_LOG_MS).toISOString();
}
