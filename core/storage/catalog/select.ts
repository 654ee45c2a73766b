import pLimit, { type LimitFunction } from "p-limit";
import pMap, { pMapIterable } from "p-map";
import { isHashedSegment, parseArchiveKey } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";
import { type Archive, describeArchive, entryOf, type ListedKey } from "./archive.ts";
import { type AssumedFit, AssumedSpans } from "./assumed-spans.ts";
import { listKeysInRange } from "./keys-in-range.ts";
import type { ListedDay } from "./listing.ts";
import { type Names, namedArchiveFilter } from "./named-archives.ts";
import { labelFilter, nameFilter } from "./names.ts";
import { type ArchivedFile, inTimeOrder } from "./order.ts";
import type { CatalogRow } from "./rolled-up.ts";
import type { SelectOptions } from "./select-options.ts";
import { overlaps, type TimeRange } from "./time-range.ts";
import { isSelected, mayOverlap, type TimeSpan, timeSpanOf, undatedFit, undatedSpan } from "./time-span.ts";

const REQUESTS_AT_ONCE = 32;
const DAYS_AT_ONCE = 8;

/** Which archives a command is about. An absent field selects all. */
export interface Filter extends TimeRange, Names {}

interface CatalogSelection extends SelectOptions {
  readonly range: TimeRange;
  /** True if the filter names streams or hosts. */
  readonly hasNames: boolean;
  readonly hasLabels: boolean;
}

interface RangeVerdict {
  readonly isInRange: boolean;
  /** Set if the verdict rests on a time span that was assumed and not read, which the user may have to be told. */
  readonly assumed?: AssumedFit;
}

function undatedVerdict(range: TimeRange, span: TimeSpan): RangeVerdict {
  const assumed = undatedFit(range, span);
  return { isInRange: isSelected(assumed), assumed };
}

function archiveVerdict(archive: Archive, { range, onlyLikely }: CatalogSelection): RangeVerdict {
  // The times of an archive that could not be read to its end are unknown.
  if (archive.state === "unreadable" || entryOf(archive)?.problem) return { isInRange: true };
  const span = timeSpanOf(archive);
  if (span.basis === "stamps") return { isInRange: mayOverlap(range, span) };
  if (span.basis === "undated") return undatedVerdict(range, span);
  if (!onlyLikely) return { isInRange: archive.state === "unindexed" || mayOverlap(range, span) };
  const likelyStart = entryOf(archive)?.from;
  if (overlaps(range, likelyStart ? Date.parse(likelyStart) : span.fromMs, span.toMs)) return { isInRange: true };
  return mayOverlap(range, span) ? { isInRange: false, assumed: "unscanned" } : { isInRange: false };
}

function rowVerdict(row: CatalogRow, range: TimeRange): RangeVerdict {
  const fromMs = row.column("fromMs");
  const toMs = row.column("toMs");
  if (!row.has("undated")) return { isInRange: overlaps(range, fromMs, toMs) };
  return undatedVerdict(range, undatedSpan(fromMs, toMs));
}

function isDeleted(archive: Archive, withExpired = false): boolean {
  // Retention removed both the archive and its entry after they were listed.
  if (archive.state === "unreadable") return !archive.object && !archive.entryError;
  if (archive.object) return false;
  return archive.entry.problem?.kind === "foreign" || (archive.state === "expired" && !withExpired);
}

/** Undefined when the roll-up cannot be read, or the object is not the one that was rolled up. */
async function describeFromRollup(store: Store, listedKey: ListedKey): Promise<Archive | undefined> {
  const { key, row } = listedKey;
  const entry = await row?.entry();
  if (!entry?.manifest) return undefined;
  const object = listedKey.object ?? (await store.head(key));
  if (object?.sizeBytes !== entry.storedBytes) return undefined;
  const { manifest } = entry;
  return { state: "indexed", key, stream: manifest.stream, host: manifest.host, object, entry, manifest, row };
}

/** Undefined for a key that is no archive's. A roll-up's copy of the entry saves a request. */
export async function describeListed(
  store: Store,
  listedKey: ListedKey,
  limit?: LimitFunction,
): Promise<Archive | undefined> {
  const segments = parseArchiveKey(listedKey.key);
  if (!segments) return undefined;
  const describe = (): Promise<Archive> => describeArchive(store, listedKey, segments);
  return (await describeFromRollup(store, listedKey)) ?? (limit ? limit(describe) : describe());
}

/** True if only the manifest can tell whether the filter's names and labels match. */
function hasHiddenName(row: CatalogRow, { hasNames, hasLabels }: CatalogSelection): boolean {
  return (hasNames && row.key.split("/").some(isHashedSegment)) || (hasLabels && !row.labels);
}

/**
 * True if the roll-ups' rows alone show that a day has no wanted line, so that no entry has to be read. A day is left
 * out whole or not at all, because the order of its archives depends on all of them.
 */
async function isRuledOut(keys: readonly ListedKey[], selection: CatalogSelection): Promise<boolean> {
  const { range, words = [] } = selection;
  const answers = new Map<CatalogRow["rollup"], ReadonlySet<number> | undefined>();
  for (const { row } of keys) {
    if (!row || hasHiddenName(row, selection)) return false;
    if (!rowVerdict(row, range).isInRange) continue;
    const { rollup, number } = row;
    if (words.length === 0 || row.has("needsEntry") || rollup.kindOf(number)?.isFirstReadingOnly !== false)
      return false;
    if (selection.ignoresWordsOf?.(row)) return false;
    if (!answers.has(rollup)) answers.set(rollup, await row.candidates(words));
    if (answers.get(rollup)?.has(number) !== false) return false;
  }
  return true;
}

/**
 * The rotated files that may hold lines of the filter, by day of last write and then by oldest line. Archives that
 * are not indexed yet, damaged or missing are among them. Only a few days are in memory at a time.
 */
export async function* selectFiles(
  store: Store,
  filter: Filter,
  options: SelectOptions = {},
): AsyncGenerator<ArchivedFile> {
  const streams = nameFilter(filter.streams);
  const hosts = nameFilter(filter.hosts);
  const hasNames = !!(filter.streams?.length || filter.hosts?.length);
  const hasLabels = Object.keys(filter.labels ?? {}).length > 0;
  const ifNamed = namedArchiveFilter(store, filter);
  const passesLabels = labelFilter(filter.labels);
  const assumed = new AssumedSpans();
  const selection = { ...options, onAssumed: options.onAssumed ?? assumed.add, range: filter, hasNames, hasLabels };
  const limit = pLimit(REQUESTS_AT_ONCE);
  const select = async (listedKey: ListedKey): Promise<Archive[]> => {
    const described = await describeListed(store, listedKey, limit);
    const archive = described && (await ifNamed(described));
    if (!archive || isDeleted(archive, options.withExpired)) return [];
    const verdict = archiveVerdict(archive, selection);
    if (verdict.assumed && archive.state !== "expired") selection.onAssumed(verdict.assumed);
    return verdict.isInRange ? [archive] : [];
  };
  const isOfHost = ({ key }: ListedKey): boolean => hosts.mayMatch(parseArchiveKey(key)?.host ?? "");
  const mayHaveLabels = ({ row }: ListedKey): boolean => !row?.labels || passesLabels(row.labels);
  const selectDay = async (listed: ListedDay): Promise<ArchivedFile[]> => {
    const ofHosts = filter.hosts?.length ? listed.keys.filter(isOfHost) : listed.keys;
    const keys = hasLabels ? ofHosts.filter(mayHaveLabels) : ofHosts;
    if (!(await isRuledOut(keys, selection))) {
      return inTimeOrder((await pMap(keys, select, { concurrency: REQUESTS_AT_ONCE })).flat());
    }
    for (const { row } of keys) {
      if (!row) continue;
      const verdict = rowVerdict(row, filter);
      if (verdict.assumed) selection.onAssumed(verdict.assumed);
      if (verdict.isInRange) options.onRuledOut?.(row.column("storedBytes"), row.key);
    }
    return [];
  };
  const days = listKeysInRange(store, streams, filter, options);
  for await (const files of pMapIterable(days, selectDay, { concurrency: DAYS_AT_ONCE })) yield* files;
  assumed.warnOfLeftOut(options.onWarning);
}

/** The same selection as `selectFiles`, one archive at a time. */
export async function* selectArchives(store: Store, filter: Filter, options?: SelectOptions): AsyncGenerator<Archive> {
  for await (const file of selectFiles(store, filter, options)) yield* file;
}
