/**
 * Gathers the marks that show whether given live lines are already in an archive or another piece. The marks that the
 * caller has nearly always settle that. Otherwise further marks are read from live objects that were not opened yet,
 * and from the marks records of objects that upkeep has removed.
 */
import pMap from "p-map";
import { groupBy } from "../../base/group-by.ts";
import type { MarkedLines } from "../archive/format.ts";
import { keySegment } from "../archive/keys.ts";
import { type Covered, firstMarkOf, lastMarkOf } from "../archive/live-marks.ts";
import { resultOrError } from "../catalog/archive.ts";
import { type CoverRecord, type LiveRecords, listLiveRecords, readCover } from "../catalog/live-covers.ts";
import { readMarksRecord } from "../catalog/marks-records.ts";
import type { Store } from "../store/store.ts";
import { compareBranches } from "./forks.ts";
import { Lineage, sharesNumbers } from "./lineage.ts";
import { type LiveObject, listLiveObjects, openLiveObjects, type StoredPiece } from "./objects.ts";
import { type LiveSpan, linesOfRun, runsOf, uncoveredSpans } from "./spans.ts";

const REQUESTS_AT_ONCE = 16;

export const byGeneration = <R extends MarkedLines>(ranges: readonly R[]): Map<string, R[]> =>
  groupBy(ranges, ({ generation }) => generation);

const piecesIn = (objects: readonly LiveObject[]): Map<string, StoredPiece[]> =>
  byGeneration(objects.flatMap(({ pieces }) => pieces));

function remembered<K, V>(known: Map<K, V>, key: K, make: () => V): V {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}

function haveOverlap(pieces: readonly MarkedLines[]): boolean {
  const sorted = pieces.toSorted((a, b) => a.fromLine - b.fromLine);
  return sorted.some(({ fromLine }, at) => fromLine < (sorted[at - 1]?.toLine ?? 0));
}

/** The lineages of one host's generations, as one search, poll or upkeep comes to know them. */
export class HostLineages {
  readonly #store: Store;
  /** The host's key segment. */
  readonly #host: string;
  readonly #objects: readonly LiveObject[];
  readonly #piecesOf: ReadonlyMap<string, StoredPiece[]>;
  /**
   * True if the caller is upkeep, which has already opened all objects and listed the records. Upkeep needs every mark,
   * because it passes the marks on to the objects and records that it writes.
   */
  readonly #isForUpkeep: boolean;
  readonly #lineages = new Map<string, Lineage>();
  readonly #additions = new Map<string, Promise<void>>();
  readonly #covers = new Map<string, Promise<Covered[]>>();
  #coverRecords: Promise<Map<string, CoverRecord[]>> | undefined;
  #stored: Promise<{ piecesOf: ReadonlyMap<string, StoredPiece[]>; records: LiveRecords }> | undefined;

  constructor(store: Store, host: string, objects: readonly LiveObject[], recordsOfUpkeep?: LiveRecords) {
    this.#store = store;
    this.#host = host;
    this.#objects = objects;
    this.#piecesOf = piecesIn(objects);
    this.#isForUpkeep = recordsOfUpkeep !== undefined;
    if (!recordsOfUpkeep) return;
    this.#coverRecords = Promise.resolve(byGeneration(recordsOfUpkeep.covers));
    this.#stored = Promise.resolve({ piecesOf: new Map(), records: recordsOfUpkeep });
  }

  /** The host's cover records, by generation. They are listed once. */
  coverRecords(): Promise<ReadonlyMap<string, CoverRecord[]>> {
    this.#coverRecords ??= listLiveRecords(this.#store, this.#host).then(({ covers }) => byGeneration(covers));
    return this.#coverRecords;
  }

  /** What the archives of some cover records hold. Each archive's header is fetched once. */
  async readCovers(records: readonly CoverRecord[]): Promise<Covered[]> {
    const read = (record: CoverRecord): Promise<Covered[]> =>
      remembered(this.#covers, record.key, () => readCover(this.#store, record));
    return (await pMap(records, read, { concurrency: REQUESTS_AT_ONCE })).flat();
  }

  /**
   * Gives a lineage with enough marks to tell, as far as the store allows, whether `covers` hold the lines of `ranges`.
   */
  async of(
    generation: string,
    ranges: ReadonlyArray<Omit<Covered, "host">>,
    covers: readonly Covered[],
  ): Promise<Lineage> {
    const pieces = this.#piecesOf.get(generation) ?? [];
    const lineage = remembered(this.#lineages, generation, () => {
      const fresh = new Lineage();
      // A merged piece can have thousands of marks, of which the first and the last are usually enough.
      for (const { marks } of pieces) if (marks) fresh.add(`${firstMarkOf(marks)} ${lastMarkOf(marks)}`);
      return fresh;
    });
    const isPiece = new Set<MarkedLines>(pieces);
    // A cover that comes from a host with another name adds no marks. It counts only if it names a mark that this host
    // has stored.
    for (const each of [...ranges, ...covers])
      if (each.marks && !each.isOfFormerName && !isPiece.has(each)) lineage.add(each.marks);
    const isUnproven = (range: MarkedLines, cover: Covered): boolean =>
      sharesNumbers(range, cover) && lineage.sharedUpTo(range, cover) < Math.min(range.toLine, cover.toLine);
    const isInDoubt = (): boolean => covers.some((cover) => ranges.some((range) => isUnproven(range, cover)));
    if (this.#isForUpkeep || haveOverlap(pieces) || isInDoubt())
      await remembered(this.#additions, generation, () => addPieces(lineage, pieces));
    if (isInDoubt()) await this.#addStored(lineage, generation, ranges);
    return lineage;
  }

  /** The lines of `pieces` that are provably not in `covered`, each of them once. */
  async spansLeft(pieces: readonly StoredPiece[], covered: readonly Covered[]): Promise<LiveSpan[]> {
    const coveredOf = byGeneration(covered);
    const spans: LiveSpan[][] = [];
    for (const [generation, own] of byGeneration(pieces)) {
      const covers = coveredOf.get(generation) ?? [];
      spans.push(uncoveredSpans(own, covers, await this.of(generation, own, covers)));
    }
    return spans.flat();
  }

  /** Upkeep records an object's marks before it removes the object, so the objects must be listed first. */
  async #listStored(): Promise<{ piecesOf: ReadonlyMap<string, StoredPiece[]>; records: LiveRecords }> {
    const store = this.#store;
    const host = this.#host;
    const options = { needsLines: false, known: this.#objects };
    const { objects } = await openLiveObjects(store, () => listLiveObjects(store, host), options);
    return { piecesOf: piecesIn(objects), records: await listLiveRecords(store, host) };
  }

  async #addStored(lineage: Lineage, generation: string, ranges: readonly MarkedLines[]): Promise<void> {
    this.#stored ??= this.#listStored();
    const { piecesOf, records } = await this.#stored;
    const fromLine = ranges.reduce((least, range) => Math.min(least, range.fromLine), Infinity);
    const addRecord = async (key: string): Promise<void> => {
      // If a marks record cannot be read, some lines cannot be shown to be archived. Those lines are then kept and
      // shown.
      const [paths = []] = await resultOrError(readMarksRecord(this.#store, key));
      for (const marks of paths) lineage.add(marks);
    };
    await pMap(
      records.marks.filter((record) => record.generation === generation && record.toLine >= fromLine),
      ({ key }) => remembered(this.#additions, key, () => addRecord(key)),
      { concurrency: REQUESTS_AT_ONCE },
    );
    const pieces = piecesOf.get(generation) ?? [];
    await remembered(this.#additions, `${generation} stored`, () => addPieces(lineage, pieces));
    bridgeUnmarked(lineage, [...new Set([...pieces, ...(this.#piecesOf.get(generation) ?? [])])]);
  }
}

function addPieces(lineage: Lineage, pieces: readonly StoredPiece[]): Promise<void> {
  for (const { marks } of pieces) if (marks) lineage.add(marks);
  return compareBranches(lineage, pieces);
}

/**
 * The upkeep of an earlier release drops the marks of the pieces that it merges. The marks on both sides of the
 * unmarked lines are linked, unless a piece with marks has the same numbers, as after a rollback.
 */
function bridgeUnmarked(lineage: Lineage, pieces: readonly StoredPiece[]): void {
  const marked = pieces.filter(({ marks }) => marks);
  const unmarked = pieces.filter(({ marks }) => !marks);
  for (const lines of runsOf(uncoveredSpans(unmarked, [], lineage)).map(linesOfRun))
    if (!marked.some((piece) => sharesNumbers(piece, lines))) lineage.bridge(lines);
}

/** Gives the lineages of a host by its name. `objects` are the live objects that a reader has opened. */
export type LineagesOf = (host: string) => HostLineages;

export function lineagesOfHosts(store: Store, objects: readonly LiveObject[]): LineagesOf {
  const objectsOf = groupBy(objects, ({ host }) => host);
  const known = new Map<string, HostLineages>();
  return (host) => remembered(known, host, () => new HostLineages(store, keySegment(host), objectsOf.get(host) ?? []));
}
