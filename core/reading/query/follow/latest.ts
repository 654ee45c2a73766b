/** Finds the latest lines of a fleet, by reading the newest archives and live lines first. */

import { DAY_MS } from "../../../base/units.ts";
import { parseArchiveKey } from "../../../storage/archive/keys.ts";
import type { Archive } from "../../../storage/catalog/archive.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { type Filter, selectFiles } from "../../../storage/catalog/select.ts";
import { timeSpanOf } from "../../../storage/catalog/time-span.ts";
import { lineagesOfHosts } from "../../../storage/live-objects/lineages.ts";
import type { Stores } from "../../../storage/store/several.ts";
import type { Store } from "../../../storage/store/store.ts";
import { located } from "../../search/across-stores.ts";
import { type NewLines, withHeader } from "../../search/live/follow.ts";
import { isOneOfSeveralParts, missingPartsBeside } from "../../search/live/missing-parts.ts";
import { mayBeCoveredSoon, withoutResealedLines } from "../../search/live/salvaged.ts";
import { type OwnLines, seenLinesFinder } from "../../search/live/seen.ts";
import type { Reader } from "../../search/unread.ts";
import type { LogLine } from "../fields/log-line.ts";
import type { ArrivalReading, ScanSession } from "../run/scan-session.ts";
import type { SeenLinesByKey } from "../run/unseen-lines.ts";

/** When the recent arrivals have too few lines, archives are selected from this far back, one span after the other. */
const LOOK_BACK_MS = [10 * DAY_MS, 100 * DAY_MS, Infinity];

/** When the end of a file has too few matches, this many times as much of it is read. */
const GROWTH = 8;

/** A match with its lines of context, and what decides its place among the others. */
interface Ranked {
  readonly lines: LogLine[];
  /** The latest time among the match and those before it in its file, so that a log's lines keep their order. */
  readonly timeMs: number;
  readonly extraNs: number;
  /** The file's place in the order of `cat`. */
  readonly place: number;
}

interface LatestReading {
  /** The store that is being read, and all the stores that the reader has. */
  readonly store: Store;
  readonly stores: Stores;
  readonly selection: Filter;
  readonly session: ScanSession;
  readonly reader: Reader;
}

interface PlacedFile {
  readonly file: ArchivedFile;
  readonly place: number;
}

const compareTimes = (a: Pick<Ranked, "timeMs" | "extraNs">, b: typeof a): number =>
  a.timeMs - b.timeMs || a.extraNs - b.extraNs;

/** The last `count` matches in what is read of one file, each with the lines of context that are nearest to it. */
async function lastMatchesIn(
  { session, selection }: LatestReading,
  { file, place }: PlacedFile,
  count: number,
  extent: ArrivalReading,
): Promise<Ranked[]> {
  const before = session.plan.context?.before ?? 0;
  let matches: Ranked[] = [];
  let context: LogLine[] = [];
  for await (const hits of session.hitsIn([file], selection, extent)) {
    for (const line of hits.map((hit) => session.lineOf(hit))) {
      if (!line.isMatch) {
        context.push(line);
        continue;
      }
      const last = matches.at(-1);
      const firstOwn = (line.place?.position ?? 0) - before;
      const lines = context.filter((each) => (each.place?.position ?? 0) >= firstOwn);
      last?.lines.push(...context.slice(0, context.length - lines.length));
      const { timeMs, extraNs } = last && compareTimes(last, line) > 0 ? last : line;
      matches.push({ lines: [...lines, line], timeMs, extraNs, place });
      context = [];
    }
    if (matches.length > 2 * count) matches = matches.slice(-count);
  }
  matches.at(-1)?.lines.push(...context);
  return matches.slice(-count);
}

/** Reads more and more of a file's end, until that has enough matches. */
async function latestInFile(
  reading: LatestReading,
  file: PlacedFile,
  count: number,
  seenLines: SeenLinesByKey,
): Promise<Ranked[]> {
  for (let groups = 1; ; groups *= GROWTH) {
    let isCut = false;
    const onCut = (): void => {
      isCut = true;
    };
    // One more than is wanted, because the first may lack the start of its entry or its context.
    const matches = await lastMatchesIn(reading, file, count + 1, { seenLines, lastGroups: { count: groups, onCut } });
    if (!isCut || matches.length > count) return matches.slice(-count);
  }
}

/**
 * Finds the latest matches of `files`, which are in the order of `cat`. It reads the newest file first, and stops when
 * the remaining files are too old to matter.
 */
async function latestOf(
  reading: LatestReading,
  files: readonly ArchivedFile[],
  count: number,
  findSeenLines?: (archive: Archive) => Promise<OwnLines[]>,
): Promise<Ranked[]> {
  const newestFirst = files
    .map((file, place) => ({ file, place, toMs: Math.max(...file.map((part) => timeSpanOf(part).toMs)) }))
    .sort((a, b) => b.toMs - a.toMs || b.place - a.place);
  let latest: Ranked[] = [];
  for (const { file, place, toMs } of newestFirst) {
    if (latest.length === count && toMs < (latest[0]?.timeMs ?? Infinity)) break;
    if (isOneOfSeveralParts(file[0])) {
      const { unread } = await missingPartsBeside(reading.store, file[0].key);
      for (const problem of unread) reading.reader.onUnread(problem);
    }
    const shown = new Map<string, OwnLines[]>();
    const parts: [Archive, ...Archive[]] = [...file];
    for (const [at, part] of file.entries()) {
      if (!findSeenLines || part.state === "live") continue;
      parts[at] = await withHeader(reading.store, part);
      shown.set(part.key, await findSeenLines(parts[at]));
    }
    const found = await latestInFile(
      reading,
      { file: located(reading.stores, reading.store, parts), place },
      count,
      shown,
    );
    latest = [...latest, ...found].sort((a, b) => compareTimes(a, b) || a.place - b.place).slice(-count);
  }
  return latest;
}

async function latestInStore(reading: LatestReading, recent: NewLines, count: number): Promise<Ranked[]> {
  const { store, selection: filter, reader } = reading;
  let matches = await latestOf(reading, recent.files, count);
  const readKeys = new Set<string>();
  const lineagesOf = lineagesOfHosts(store, recent.objects);
  const findSeenLines = seenLinesFinder(recent.seen.lines, lineagesOf);
  const isOlder = ({ key }: Archive): boolean =>
    !readKeys.has(key) && (parseArchiveKey(key)?.day ?? "") < recent.firstDay;
  for (const backMs of LOOK_BACK_MS) {
    if (matches.length >= count) break;
    const sinceMs = Math.max((filter.untilMs ?? Date.now()) - backMs, filter.sinceMs ?? -Infinity);
    const older: ArchivedFile[] = [];
    for await (const file of selectFiles(store, { ...filter, sinceMs: sinceMs > 0 ? sinceMs : undefined }, reader)) {
      if (!isOlder(file[0])) continue;
      readKeys.add(file[0].key);
      older.push(...(await withoutResealedLines(store, file, lineagesOf, () => [], reader.identities)));
    }
    // An older archive may have lines that were just read as live lines, because upkeep cannot cut an encrypted piece.
    // It may also repeat a salvaged archive, until it is indexed.
    const mayRepeat = recent.seen.lines.length > 0 || older.some(mayBeCoveredSoon);
    const found = await latestOf(reading, older, count - matches.length, mayRepeat ? findSeenLines : undefined);
    matches = [...found, ...matches];
    if (sinceMs === filter.sinceMs) break;
  }
  return matches;
}

/** What `findArrivals` has found in one store. */
export interface StoreArrivals {
  readonly store: Store;
  readonly arrivals: NewLines;
}

/**
 * The latest `count` matches, oldest first. `recent` is what each store has when nothing has been seen; no later line is
 * included.
 */
export async function latestLines(
  reading: Omit<LatestReading, "store">,
  recent: readonly StoreArrivals[],
  count: number,
): Promise<LogLine[]> {
  const matches: Ranked[][] = [];
  for (const { store, arrivals } of recent) matches.push(await latestInStore({ ...reading, store }, arrivals, count));
  const merged = matches.length > 1 ? matches.flat().sort(compareTimes).slice(-count) : matches.flat();
  return merged.flatMap(({ lines }) => lines);
}
