/**
 * Span markers. An archive's key has the day of the log's last write, and most lines are from that day or the day
 * before. An archive with lines from other days gets an empty marker object under each month that it spans, so that a
 * search by time finds the archive without listing every day.
 */
import pMap from "p-map";
import { manifestTime } from "../../base/manifest-time.ts";
import { DAY_MS } from "../../base/units.ts";
import { ARCHIVES, parseArchiveKey, withEnding } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";
import { CATALOG } from "./keys.ts";
import { dayOf, daysOf, type TimeRange } from "./time-range.ts";
import { type EntryTimes, spanOfEntry } from "./time-span.ts";

export const SPANS = `${CATALOG}_spans/`;
const MAX_MONTHS = 14;
/** The marker folder for archives that span more than MAX_MONTHS. */
const ANY_MONTH = "any";
const MARKER = /\/(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_([\w.-]+)~([\w.-]+)$/;

type ArchiveTimes = EntryTimes & { readonly key: string };

function monthsOf(from: string, to: string): string[] {
  const months: string[] = [];
  const month = new Date(`${from.slice(0, 7)}-01`);
  for (; month.getTime() <= Date.parse(to); month.setUTCMonth(month.getUTCMonth() + 1)) {
    if (months.push(month.toISOString().slice(0, 7)) > MAX_MONTHS) return [ANY_MONTH];
  }
  return months;
}

function markersFor(key: string, from: string, to: string): string[] {
  const parts = parseArchiveKey(key);
  if (!parts) return [];
  const { stream, day, host, name } = parts;
  const first = from.slice(0, 10);
  const last = to.slice(0, 10);
  if (last <= day && Date.parse(first) >= Date.parse(day) - DAY_MS) return [];
  return monthsOf(from, to).map((month) => `${SPANS}${stream}/${month}/${first}_${last}_${day}_${host}~${name}`);
}

/** The markers for the span that an entry records. Without them, a search by time may miss the archive's lines. */
export function recordedSpanKeys({ key, from, to, timeSource, lines }: ArchiveTimes): string[] {
  // An undated archive whose start is not known may have lines of any earlier time.
  const hasOpenStart = timeSource === "last-write" && from === to && lines !== 0;
  return markersFor(key, hasOpenStart ? manifestTime(0) : from, to);
}

/**
 * The keys of all of an archive's markers. Most archives have none. An archive whose span is only assumed is marked for
 * every time that its lines could have, so that a search of any of those times either reads the archive or says that it
 * was left out.
 */
export function spanKeys(span: ArchiveTimes): string[] {
  const { basis, toMs, latestMs } = spanOfEntry(span);
  if (basis === "stamps") return recordedSpanKeys(span);
  // A search lists the day before its range anyway.
  const to = latestMs > toMs + DAY_MS ? manifestTime(latestMs) : span.to;
  return [...new Set([...recordedSpanKeys(span), ...markersFor(span.key, manifestTime(0), to)])];
}

export async function markSpan(store: Store, span: ArchiveTimes): Promise<void> {
  await pMap(spanKeys(span), (key) => store.put(key, Buffer.alloc(0), { ifAbsent: true }), { concurrency: 4 });
}

/** Removes the markers that an archive had before it was dated again, and no longer has. */
export async function unmarkFormerSpan(store: Store, former: ArchiveTimes, current: ArchiveTimes): Promise<void> {
  const kept = new Set(spanKeys(current));
  for (const key of spanKeys(former)) if (!kept.has(key)) await store.delete(key);
}

/** The first and last day folder in which an archive with no marker can have lines of the range. */
export function unmarkedDays(range: TimeRange): [string, string] {
  const [first, last] = daysOf(range);
  return [first, dayOf(Date.parse(last) + DAY_MS)];
}

/** The keys of a stream's marked archives whose lines span a day of the range. */
export async function markedArchives(store: Store, stream: string, range: TimeRange): Promise<Set<string>> {
  const [first, last] = daysOf(range);
  const prefix = `${SPANS}${stream}/`;
  const keys = new Set<string>();
  const collect = async (fromMonth: string, toMonth: string): Promise<void> => {
    for await (const { key } of store.list(prefix, prefix + fromMonth)) {
      if (key.slice(prefix.length, prefix.length + toMonth.length) > toMonth) return;
      const [, from, to, day, host, name] = MARKER.exec(key) ?? [];
      if (from && to && from <= last && to >= first)
        keys.add(withEnding(`${ARCHIVES}${stream}/${day}/${host}/${name}`));
    }
  };
  await Promise.all([collect(first.slice(0, 7), last.slice(0, 7)), collect(ANY_MONTH, ANY_MONTH)]);
  return keys;
}
