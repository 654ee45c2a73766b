/** Finds what has arrived since the last look, as live lines or as archives, so that each line is read once. */

import pMap from "p-map";
import type { AgeIdentity } from "../../../base/age/keys.ts";
import { sha256 } from "../../../base/sha256.ts";
import { DAY_MS, MINUTE_MS } from "../../../base/units.ts";
import { ARCHIVES, parseArchiveKey } from "../../../storage/archive/keys.ts";
import { type Archive, describeArchive, headerOf, resultOrError } from "../../../storage/catalog/archive.ts";
import { namedArchiveFilter } from "../../../storage/catalog/named-archives.ts";
import { nameFilter } from "../../../storage/catalog/names.ts";
import { type ArchivedFile, inTimeOrder } from "../../../storage/catalog/order.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { dayOf } from "../../../storage/catalog/time-range.ts";
import { lineagesOfHosts } from "../../../storage/live-objects/lineages.ts";
import type { LiveObject } from "../../../storage/live-objects/objects.ts";
import type { ObjectInfo, Store } from "../../../storage/store/store.ts";
import type { Unread } from "../unread.ts";
import { isOneOfSeveralParts, missingPartsBeside } from "./missing-parts.ts";
import { asCovered, linesIn, mergeSeenLines, type OwnLines, type SeenByFollower, seenLinesFinder } from "./seen.ts";
import { openLiveFor, withLiveLines } from "./select.ts";

const REQUESTS_AT_ONCE = 16;
/** An archive is noticed if it arrives within about this long of its log's last write. */
const ARRIVAL_MS = 2 * DAY_MS;
/** A host uploads several parts at once, so they arrive in any order. One counts as missing after this long. */
const PART_DELAY_MS = 10 * MINUTE_MS;

export interface NewLines {
  /** In the order of `cat`. */
  readonly files: readonly ArchivedFile[];
  /** By an archive's key, those of its lines that were read while they were live. */
  readonly seenLines: ReadonlyMap<string, readonly OwnLines[]>;
  /** The parts of rotated files that should have arrived by now. */
  readonly missingParts: readonly Unread[];
  /** The `seen` to pass to the next call, after `files` have been read. */
  readonly seen: SeenByFollower;
  /** Archives whose keys have an earlier day were not looked for. */
  readonly firstDay: string;
  /** The opened live objects. Pass them to the next call, so that it need not fetch them again. */
  readonly objects: readonly LiveObject[];
}

/** Says where to look for archives whose last write was earlier than the last few days. */
interface Reach {
  /** When the follower last looked, if that may be long ago. */
  readonly lastLookMs?: number | undefined;
  /** Archives that are known to have arrived lately. */
  readonly lateKeys?: readonly string[];
}

const hashOf = ({ key }: { readonly key: string }): string => sha256(key).slice(0, 16);

/** One listing for each stream, whatever the times of the archives' lines. */
async function listRecentArchives(store: Store, filter: Filter, firstDay: string): Promise<ObjectInfo[]> {
  const streams = nameFilter(filter.streams);
  const hosts = nameFilter(filter.hosts);
  const segments = [...(streams.segments ?? [])];
  if (!streams.segments)
    for await (const name of store.folders(ARCHIVES)) if (streams.mayMatch(name)) segments.push(name);
  const listStream = async (stream: string): Promise<ObjectInfo[]> => {
    const prefix = `${ARCHIVES}${stream}/`;
    const recent: ObjectInfo[] = [];
    for await (const object of store.list(prefix, prefix + firstDay)) {
      const host = parseArchiveKey(object.key)?.host;
      if (host && hosts.mayMatch(host)) recent.push(object);
    }
    return recent;
  };
  return (await pMap(segments, listStream, { concurrency: REQUESTS_AT_ONCE })).flat();
}

function keysBefore(firstDay: string, keys: readonly string[], filter: Filter): Array<{ key: string }> {
  const streams = nameFilter(filter.streams);
  const hosts = nameFilter(filter.hosts);
  return keys.flatMap((key) => {
    const parts = parseArchiveKey(key);
    return parts && parts.day < firstDay && streams.mayMatch(parts.stream) && hosts.mayMatch(parts.host) ? { key } : [];
  });
}

async function describeWithHeader(
  store: Store,
  filter: Filter,
  listed: ObjectInfo | { key: string },
): Promise<Archive[]> {
  const { key } = listed;
  const segments = parseArchiveKey(key);
  const object = "sizeBytes" in listed ? listed : await store.head(key);
  if (!segments || !object) return [];
  const described = await describeArchive(store, { key, object, hasEntry: true }, segments);
  const archive = await namedArchiveFilter(store, filter)(described);
  return archive ? [await withHeader(store, archive)] : [];
}

/**
 * The header says which live lines an archive has. A header that cannot be fetched is reported when the lines are read.
 */
export async function withHeader(store: Store, archive: Archive): Promise<Archive> {
  if (!("entry" in archive)) return archive;
  const [header] = await resultOrError(headerOf(store, archive));
  return { ...archive, header };
}

/** Checks the rotated files that have gained a part, and those that lacked one at the last look. */
async function checkParts(
  store: Store,
  { sinceMs = -Infinity }: Filter,
  files: readonly ArchivedFile[],
  seen: SeenByFollower,
): Promise<{ missingParts: Unread[]; incomplete: string[] }> {
  const arrived = files.flatMap(([part]) =>
    isOneOfSeveralParts(part) && Date.parse(part.manifest?.lastWrite ?? "") >= sinceMs ? part.key : [],
  );
  const missing = new Map<string, Unread>();
  const incomplete = new Set<string>();
  for (const key of [...(seen.incomplete ?? []), ...arrived]) {
    const { unread, arrivedMs } = await missingPartsBeside(store, key);
    for (const problem of unread) {
      if (Date.now() - arrivedMs >= PART_DELAY_MS) missing.set(problem.key, problem);
      else incomplete.add(problem.key);
    }
  }
  return { missingParts: [...missing.values()], incomplete: [...incomplete] };
}

/** Finds the archives and the live lines that `seen` lacks. It reads no line. */
export async function findArrivals(
  store: Store,
  filter: Filter,
  seen: SeenByFollower,
  identities: readonly AgeIdentity[],
  known?: readonly LiveObject[],
  { lastLookMs = Infinity, lateKeys = [] }: Reach = {},
): Promise<NewLines> {
  const live = await openLiveFor(store, filter, known);
  const firstDay = dayOf(Math.min(Date.now(), lastLookMs) - ARRIVAL_MS);
  const recent = [...keysBefore(firstDay, lateKeys, filter), ...(await listRecentArchives(store, filter, firstDay))];
  const seenArchives = new Set(seen.archives);
  const unseen = recent.filter((object) => !seenArchives.has(hashOf(object)));
  const archives = await pMap(unseen, (each) => describeWithHeader(store, filter, each), {
    concurrency: REQUESTS_AT_ONCE,
  });
  const lineagesOf = lineagesOfHosts(store, live.objects);
  const following = { seen: seen.lines.map(asCovered), lineagesOf };
  const files: ArchivedFile[] = [];
  for await (const file of withLiveLines(store, live, filter, inTimeOrder(archives.flat()), identities, following))
    files.push(file);
  const findSeenLines = seenLinesFinder(seen.lines, lineagesOf);
  const seenLines = new Map<string, OwnLines[]>();
  for (const archive of files.flat())
    if (archive.state !== "live") seenLines.set(archive.key, await findSeenLines(archive));
  const { missingParts, incomplete } = await checkParts(store, filter, files, seen);

  const atMs = Date.now();
  const stillLive = new Set(live.objects.flatMap(({ pieces }) => pieces.map(({ generation }) => generation)));
  const kept = seen.lines
    .map((range) => (stillLive.has(range.generation) && atMs - range.atMs > DAY_MS ? { ...range, atMs } : range))
    .filter((range) => atMs - range.atMs < 2 * ARRIVAL_MS);
  const lines = await mergeSeenLines([...kept, ...(await linesIn(files.flat(), lineagesOf))], lineagesOf);
  const next = { archives: recent.map(hashOf), lines, incomplete: incomplete.length > 0 ? incomplete : undefined };
  return { files, seenLines, missingParts, seen: next, firstDay, objects: live.objects };
}
