/** The time that an archive's lines span, and whether that time was read from the lines or is only assumed. */

import { DAY_MS } from "../../base/units.ts";
import type { Manifest } from "../archive/format.ts";
import { type Archive, entryOf, timeOfKey } from "./archive.ts";
import type { IndexerFindings } from "./entry.ts";
import { covers, overlaps, type TimeRange } from "./time-range.ts";

/** A time before this is not believed. It comes from an unset clock, a zip file, or a number misread as an epoch. */
export const EARLIEST_PLAUSIBLE_MS = Date.UTC(1990, 0);

export interface TimeSpan {
  /**
   * "stamps" if the span was read from the lines. It is assumed for an "undated" archive, whose lines have no stamps,
   * and for an "unscanned" archive, whose lines have not been read: it is encrypted, damaged or not indexed yet.
   */
  readonly basis: "stamps" | "undated" | "unscanned";
  /** The times of the oldest and the newest line. An assumed span with no likely start has the last write as both. */
  readonly fromMs: number;
  readonly toMs: number;
  /** No line is outside these times. An assumed span has no earliest time, because a rotation can leave old lines. */
  readonly earliestMs: number;
  readonly latestMs: number;
}

/** The fields of a catalog entry that give its span. */
export type EntryTimes = Pick<
  IndexerFindings,
  "from" | "to" | "timeSource" | "lines" | "notDecrypted" | "problem" | "manifest"
>;

export function readSpan(fromMs: number, toMs: number): TimeSpan {
  return { basis: "stamps", fromMs, toMs, earliestMs: fromMs, latestMs: toMs };
}

/** A file whose last-write time was wiped, as by some packers, may have lines of any time until it was sealed. */
function latestWriteMs(lastWriteMs: number, manifest: Manifest | undefined): number {
  return manifest && lastWriteMs < EARLIEST_PLAUSIBLE_MS ? Date.parse(manifest.sealedAt) : lastWriteMs;
}

export function undatedSpan(startMs: number | undefined, toMs: number, manifest?: Manifest): TimeSpan {
  const latestMs = Math.max(toMs, latestWriteMs(toMs, manifest));
  return { basis: "undated", fromMs: startMs ?? toMs, toMs, earliestMs: -Infinity, latestMs };
}

function unscannedSpan(toMs: number, manifest: Manifest | undefined): TimeSpan {
  // Stamps that are read in the wrong zone can be up to a day later than the last write.
  const latestMs = Math.max(toMs, latestWriteMs(toMs, manifest)) + DAY_MS;
  return { basis: "unscanned", fromMs: toMs, toMs, earliestMs: -Infinity, latestMs };
}

export function spanOfEntry({ from, to, timeSource, lines, notDecrypted, problem, manifest }: EntryTimes): TimeSpan {
  const fromMs = Date.parse(from);
  const toMs = Date.parse(to);
  if (timeSource === "stamps" || problem?.kind === "foreign") return readSpan(fromMs, toMs);
  if (notDecrypted || problem) return unscannedSpan(toMs, manifest);
  return lines === 0 ? readSpan(fromMs, toMs) : undatedSpan(fromMs, toMs, manifest);
}

export function timeSpanOf(archive: Archive): TimeSpan {
  if (archive.state === "live") return (archive.isDated ? readSpan : undatedSpan)(archive.fromMs, archive.toMs);
  const { key, manifest } = archive;
  const entry = entryOf(archive);
  if (entry) return spanOfEntry(entry);
  return unscannedSpan(manifest ? Date.parse(manifest.lastWrite) : (timeOfKey(key) ?? 0), manifest);
}

/** False only if it is certain that no line is in the range. */
export function mayOverlap(range: TimeRange, { earliestMs, latestMs }: TimeSpan): boolean {
  return overlaps(range, earliestMs, latestMs);
}

/** True if an assumed span ends at a believable last write that is before the range. */
export function isWrittenBefore({ sinceMs = -Infinity }: TimeRange, { toMs }: TimeSpan): boolean {
  return toMs >= EARLIEST_PLAUSIBLE_MS && toMs < sinceMs;
}

/**
 * How the assumed span of an undated archive fits a range. With "start-unknown" and "starts-later", the archive is left
 * out although it may have lines in the range.
 */
export type UndatedFit = "wholly" | "partly" | "outside" | "start-unknown" | "starts-later";

export function undatedFit(range: TimeRange, span: TimeSpan): UndatedFit {
  if (!mayOverlap(range, span)) return "outside";
  const hasStart = span.fromMs < span.toMs;
  if (covers(range, hasStart ? span.fromMs : -Infinity, span.toMs)) return "wholly";
  if (overlaps(range, span.fromMs, span.toMs)) return "partly";
  if (hasStart) return "starts-later";
  return range.includeUndated ? "partly" : "start-unknown";
}

export function isSelected(fit: UndatedFit): boolean {
  return fit === "wholly" || fit === "partly";
}
