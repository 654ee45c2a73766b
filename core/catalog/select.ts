import pLimit from "p-limit";
import pMap, { pMapIterable } from "p-map";
import { parseArchiveKey } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";
import { compareText } from "../text.ts";
import { type Archive, describeArchive, type Sighting } from "./archive.ts";
import { listSightings, listSources, listStreams, type Source } from "./listing.ts";
import { type NameFilter, nameFilter } from "./names.ts";
import { inTimeOrder, type RotatedFile } from "./order.ts";
import { overlaps, type TimeRange } from "./time-range.ts";

const REQUESTS_AT_ONCE = 32;
const DAYS_AT_ONCE = 4;
const LOOK_AHEAD_DAYS = 7;

/** Which archives a command is about. An absent field selects all. */
export interface Filter extends TimeRange {
  /** Globs, of which one must match. */
  readonly streams?: readonly string[] | undefined;
  readonly hosts?: readonly string[] | undefined;
}

export interface SelectOptions {
  /** Also give the entries of archives that a policy has removed. */
  readonly withExpired?: boolean;
  /**
   * Also give the archives of the first few later days of which nothing is indexed, as they may hold older lines.
   * `onBeyond` hears of a stream that has more such days.
   */
  readonly lookAhead?: { onBeyond(stream: string, days: number): void };
}

function isInRange({ entry }: Archive, range: TimeRange): boolean {
  // The times of an archive that was not read to its end are unknown.
  return !entry || entry.problem !== undefined || overlaps(range, Date.parse(entry.from), Date.parse(entry.to));
}

function isGone({ entry, object }: Archive, withExpired = false): boolean {
  if (object) return false;
  return entry?.problem?.kind === "foreign" || (entry?.expiredAt !== undefined && !withExpired);
}

async function sourcesByDay(
  store: Store,
  streams: NameFilter,
  range: TimeRange,
  options: SelectOptions,
): Promise<Source[][]> {
  const days = new Map<string, Source[]>();
  const addStream = async (stream: string): Promise<void> => {
    const { sources, unindexed } = await listSources(store, stream, range);
    const ahead = options.lookAhead ? unindexed.splice(0, LOOK_AHEAD_DAYS) : [];
    if (unindexed.length > 0) options.lookAhead?.onBeyond(stream, unindexed.length);
    for (const source of [...sources, ...ahead]) {
      if (!days.get(source.day)?.push(source)) days.set(source.day, [source]);
    }
  };
  await pMap(await listStreams(store, streams), addStream, { concurrency: REQUESTS_AT_ONCE / 4 });
  return [...days].sort(([a], [b]) => compareText(a, b)).map(([, sources]) => sources);
}

/**
 * The rotated files that may hold lines of the filter, by day of last write and then by oldest line. Archives that
 * are not indexed yet, damaged or missing are among them. Only a few days are in memory at a time.
 */
export async function* selectFiles(
  store: Store,
  filter: Filter,
  options: SelectOptions = {},
): AsyncGenerator<RotatedFile> {
  const [streams, hosts] = [nameFilter(filter.streams), nameFilter(filter.hosts)];
  const limit = pLimit(REQUESTS_AT_ONCE);
  const select = async (sighting: Sighting): Promise<Archive[]> => {
    const segments = parseArchiveKey(sighting.key);
    if (!segments || !hosts.mayMatch(segments.host)) return [];
    const archive = await limit(describeArchive, store, sighting, segments);
    const isNamed = !archive.manifest || (streams.matches(archive.stream) && hosts.matches(archive.host));
    return isNamed && isInRange(archive, filter) && !isGone(archive, options.withExpired) ? [archive] : [];
  };
  const selectDay = async (sources: Source[]): Promise<RotatedFile[]> => {
    const pace = { concurrency: REQUESTS_AT_ONCE };
    const sightings = await pMap(sources, (source) => limit(listSightings, store, source, hosts), pace);
    // An indexer that is still at work has a marker and no entry yet, so a key can be sighted twice.
    const distinct = new Map(sightings.flat().map((sighting) => [sighting.key, sighting]));
    return inTimeOrder((await pMap(distinct.values(), select, pace)).flat());
  };
  const days = await sourcesByDay(store, streams, filter, options);
  for await (const files of pMapIterable(days, selectDay, { concurrency: DAYS_AT_ONCE })) yield* files;
}

/** The archives of `selectFiles`, one by one. */
export async function* selectArchives(store: Store, filter: Filter, options?: SelectOptions): AsyncGenerator<Archive> {
  for await (const file of selectFiles(store, filter, options)) yield* file;
}
