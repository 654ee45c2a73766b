/**
 * What readers select: archives, and the live lines that none of those archives holds. Live objects are opened before
 * archives are listed. Upkeep removes a live line only after its archive has arrived, so a line that is gone from the
 * live objects is sure to be in the listed archives.
 */

import pMap from "p-map";
import type { AgeIdentity } from "../../../base/age/keys.ts";
import { groupBy } from "../../../base/group-by.ts";
import type { LineRange } from "../../../storage/archive/format.ts";
import { type Covered, coveredBy } from "../../../storage/archive/live-marks.ts";
import type { Archive } from "../../../storage/catalog/archive.ts";
import { salvagedLinesOf } from "../../../storage/catalog/live-covers.ts";
import { labelFilter, nameFilter } from "../../../storage/catalog/names.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { type Filter, selectFiles } from "../../../storage/catalog/select.ts";
import type { SelectOptions } from "../../../storage/catalog/select-options.ts";
import { overlaps } from "../../../storage/catalog/time-range.ts";
import { byGeneration, type LineagesOf, lineagesOfHosts } from "../../../storage/live-objects/lineages.ts";
import {
  type ListedObject,
  type LiveObject,
  listLiveObjects,
  type OpenedObjects,
  openLiveObjects,
  type StoredPiece,
} from "../../../storage/live-objects/objects.ts";
import { lastSpanOf, runsOf, type SpanRun } from "../../../storage/live-objects/spans.ts";
import type { Store } from "../../../storage/store/store.ts";
import { fileOfRun, unreadableArchive } from "./as-archives.ts";
import { coveringHeaderFetcher } from "./covering-headers.ts";
import { mayBeCoveredSoon, withoutResealedLines } from "./salvaged.ts";

const HEADERS_AT_ONCE = 16;

/** Lines that a reader gets from an archive, or has had already. */
interface Provided extends Covered {
  /** The archive's last write. */
  readonly writtenMs: number;
  /** True for an archive that upkeep made from live lines. */
  readonly isSalvaged?: boolean;
}

/** What a follower adds to a selection: the lines that it has read, and the lineages that it goes on to use. */
interface FollowerState {
  readonly seen: readonly Covered[];
  readonly lineagesOf: LineagesOf;
}

/** Opens the live objects that may hold lines of a filter. */
export function openLiveFor(store: Store, filter: Filter, known?: readonly LiveObject[]): Promise<OpenedObjects> {
  const hosts = nameFilter(filter.hosts);
  const mayMatch = ({ host, fromMs, toMs }: ListedObject): boolean =>
    hosts.mayMatch(host) && overlaps(filter, fromMs, toMs);
  const onlyHost = hosts.segments?.length === 1 ? hosts.segments[0] : undefined;
  const list = async (): Promise<ListedObject[]> => (await listLiveObjects(store, onlyHost)).filter(mayMatch);
  return openLiveObjects(store, list, { needsLines: true, known });
}

function piecesFor(objects: readonly LiveObject[], filter: Filter): StoredPiece[] {
  const streams = nameFilter(filter.streams);
  const hosts = nameFilter(filter.hosts);
  const hasLabels = labelFilter(filter.labels);
  return objects
    .flatMap(({ host, pieces }) => (hosts.matches(host) ? pieces : []))
    .filter(
      ({ stream, labels, fromMs, toMs }) =>
        streams.matches(stream) && hasLabels(labels) && overlaps(filter, fromMs, toMs),
    );
}

function providedBy({ host, header }: Archive): Provided[] {
  if (!header?.live) return [];
  const isSalvaged = salvagedLinesOf(header.manifest) !== undefined;
  const writtenMs = Date.parse(header.manifest.lastWrite);
  return coveredBy(host, header.live).map((lines) => ({ ...lines, writtenMs, isSalvaged }));
}

/**
 * The time by which a run sorts among archives: normally its last write. When rotation cuts the start off a log, that
 * archive gets the log's last write, so the lines that stayed in the log are placed just after it.
 */
export function sortTimeOf(run: SpanRun, covered: ReadonlyArray<LineRange & { readonly writtenMs: number }>): number {
  const { generation, toLine } = lastSpanOf(run);
  // An encrypted piece cannot be cut, so its run may start with lines that the archive of the log's cut-off start has
  // too.
  const earlier = covered.filter((cover) => cover.generation === generation && cover.toLine < toLine);
  return earlier.reduce((latest, { writtenMs }) => Math.max(latest, writtenMs + 1), lastSpanOf(run).piece.writtenMs);
}

/** The runs of live lines that are not in `provided`, each with its sort time, oldest first. */
async function runsLeft(
  piecesOf: ReadonlyMap<string, StoredPiece[]>,
  provided: readonly Provided[],
  lineagesOf: LineagesOf,
): Promise<[number, SpanRun][]> {
  const providedOf = groupBy(provided, ({ host }) => host);
  const ofHost = async ([host, pieces]: [string, StoredPiece[]]): Promise<[number, SpanRun][]> => {
    const own = providedOf.get(host) ?? [];
    const ofGeneration = byGeneration(own);
    const runs = runsOf(await lineagesOf(host).spansLeft(pieces, own));
    return runs.map((run) => [sortTimeOf(run, ofGeneration.get(run[0].generation) ?? []), run]);
  };
  return (await pMap(piecesOf, ofHost, { concurrency: HEADERS_AT_ONCE }))
    .flat()
    .sort(([aMs, [a]], [bMs, [b]]) => aMs - bMs || a.piece.sentMs - b.piece.sentMs || a.fromLine - b.fromLine);
}

const logOf = (host: string, source = ""): string => JSON.stringify([host, source]);
const lastWriteOf = ([{ manifest }]: ArchivedFile): number => Date.parse(manifest?.lastWrite ?? "");

/** Puts each run before the first later archive of its log. The runs that have no later archive come last. */
async function* interleave(files: readonly ArchivedFile[], runs: [number, SpanRun][]): AsyncGenerator<ArchivedFile> {
  const waiting = new Set(runs);
  const runsOfLog = groupBy(runs, ([, [{ piece }]]) => logOf(piece.object.host, piece.source));
  for (const file of files) {
    for (const timed of runsOfLog.get(logOf(file[0].host, file[0].manifest?.source)) ?? [])
      if (timed[0] < lastWriteOf(file) && waiting.delete(timed)) yield await fileOfRun(timed[1]);
    yield file;
  }
  for (const [, run] of waiting) yield await fileOfRun(run);
}

/** Adds live lines to `files`, apart from the lines that those files hold or a follower has seen. */
export async function* withLiveLines(
  store: Store,
  { objects, unreadable }: OpenedObjects,
  filter: Filter,
  files: AsyncIterable<ArchivedFile> | Iterable<ArchivedFile>,
  identities: readonly AgeIdentity[],
  { seen, lineagesOf }: FollowerState = { seen: [], lineagesOf: lineagesOfHosts(store, objects) },
): AsyncGenerator<ArchivedFile> {
  const pieces = piecesFor(objects, filter);
  const piecesOf = groupBy(pieces, ({ object }) => object.host);
  const firstLiveMs = pieces.reduce((least, { writtenMs }) => Math.min(least, writtenMs), Infinity);
  const provided: Provided[] = seen.map((lines) => ({ ...lines, writtenMs: 0 }));
  const withHeader = coveringHeaderFetcher(store, piecesOf, lineagesOf);
  const readCovers = async (file: ArchivedFile): Promise<ArchivedFile> => {
    const parts = await Promise.all(file.map(withHeader));
    provided.push(...parts.flatMap(providedBy));
    return [parts[0] ?? file[0], ...parts.slice(1)];
  };
  // Files older than all live lines are yielded at once. Later files are held back, because the live lines can be
  // placed only when it is known which of them those files contain.
  const later: ArchivedFile[] = [];
  for await (const file of files) {
    if (later.length > 0 || lastWriteOf(file) >= firstLiveMs || mayBeCoveredSoon(file)) later.push(file);
    else yield* await withoutResealedLines(store, await readCovers(file), lineagesOf, () => [], identities);
  }
  const withCovers = await pMap(later, readCovers, { concurrency: HEADERS_AT_ONCE });
  const sealedOf = byGeneration(provided.filter(({ isSalvaged }) => !isSalvaged));
  const trim = (file: ArchivedFile): Promise<ArchivedFile[]> =>
    withoutResealedLines(store, file, lineagesOf, (generation) => sealedOf.get(generation) ?? [], identities);
  const trimmed = await pMap(withCovers, trim, { concurrency: HEADERS_AT_ONCE });
  yield* interleave(trimmed.flat(), await runsLeft(piecesOf, provided, lineagesOf));
  for (const { listed, error } of unreadable) yield [unreadableArchive(listed, error)];
}

/**
 * The selection of `selectFiles`, with the live lines that those files lack. If an archive that upkeep made is
 * encrypted and no identity opens it, the lines that the host archived too cannot be removed from it.
 */
export async function* selectWithLive(
  store: Store,
  filter: Filter,
  { identities = [], ...options }: SelectOptions & { readonly identities?: readonly AgeIdentity[] } = {},
): AsyncGenerator<ArchivedFile> {
  yield* withLiveLines(
    store,
    await openLiveFor(store, filter),
    filter,
    selectFiles(store, filter, options),
    identities,
  );
}
