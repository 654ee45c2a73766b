/**
 * Keeps live/ small: removes the lines that verified archives cover, merges small objects, and turns the lines that the
 * host will never archive into archives. Every step writes before it deletes, so calls may be cut short, repeat and
 * overlap.
 */

import pMap from "p-map";
import { type CordwoodError, failure } from "../../base/errors.ts";
import { chunkSource } from "../../base/fs/byte-source.ts";
import { groupBy } from "../../base/group-by.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import { DAY_MS } from "../../base/units.ts";
import { sortTimeOf } from "../../reading/search/live/select.ts";
import { Compressor } from "../../storage/archive/compress.ts";
import { archiveInMemory } from "../../storage/archive/in-memory.ts";
import { type Covered, lastMarkOf, MARKS_IN_COVER } from "../../storage/archive/live-marks.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import {
  type CoverRecord,
  type LiveRecords,
  listLiveRecords,
  salvagedChainId,
} from "../../storage/catalog/live-covers.ts";
import { recordMarks } from "../../storage/catalog/marks-records.ts";
import { archiveOfEncryptedPiece, copyEncryptedPiece } from "../../storage/live-objects/encrypted-pieces.ts";
import { isEncrypted } from "../../storage/live-objects/format.ts";
import { sharesNumbers } from "../../storage/live-objects/lineage.ts";
import { byGeneration, HostLineages } from "../../storage/live-objects/lineages.ts";
import {
  type ListedObject,
  type LiveObject,
  listLiveObjects,
  openLiveObjects,
  type StoredPiece,
} from "../../storage/live-objects/objects.ts";
import { contentOf, linesOfRun, marksOfRun, originOfRun, type SpanRun } from "../../storage/live-objects/spans.ts";
import { STALE_AFTER_MS } from "../../storage/live-objects/stale.ts";
import { type CompressedPiece, compressPiece, encodeLiveObject } from "../../storage/live-objects/write.ts";
import type { Store } from "../../storage/store/store.ts";
import { indexArchive } from "../indexing/indexer.ts";
import { DEAD_AFTER_MS, planRewrites, planSalvage, type Rewrite } from "./plan.ts";

const HOSTS_AT_ONCE = 4;
const REQUESTS_AT_ONCE = 8;
/** A cover record outlasts its live lines by this long, in case more of them still wait in the host's spool. */
const KEEP_RECORD_MS = 3 * DAY_MS;
const UNREADABLE_ADVICE = "`zcat` shows what can be saved of it. Once you delete it, its lines come with the rotation.";

export interface LiveUpkeepOptions {
  /** When a host, named by its key segment, last gave a sign of life other than live lines. */
  lastSeenMs(host: string): Promise<number>;
  /** No further host is begun after this time. */
  readonly deadlineMs?: number | undefined;
}

export interface LiveUpkeepResult {
  /** The keys of the archives that were made from live lines. */
  readonly salvaged: string[];
  /** The number of live objects that were deleted. */
  removed: number;
  readonly failures: CordwoodError[];
}

const compressor = new Compressor(1);

/** Gives the archive's key, and the lines that it holds. A damaged archive holds none, so its live lines are kept. */
async function salvage(store: Store, run: SpanRun, covers: readonly CoverRecord[]): Promise<[string, Covered[]]> {
  const { generation, fromLine, stream, source, labels, timeZone, timeFormat } = originOfRun(run);
  const lines = { ...linesOfRun(run), marks: marksOfRun(run, MARKS_IN_COVER) };
  // Two generations may have equal lines and times. `repeat` is part of the archive's key, so it keeps their keys
  // apart, and it keeps the archives of one generation in order.
  const repeat = Number.parseInt(generation.slice(0, 4), 16) * 2 ** 36 + fromLine + 1;
  const provenance = {
    host: run[0].piece.object.host,
    stream,
    source,
    labels,
    timeZone,
    timeFormat,
    repeat,
    lastWrite: manifestTime(sortTimeOf(run, covers)),
    live: { ...lines, atLine: 0 },
  };
  const [{ piece, branch }] = run;
  const branchId = branch?.parent && lines.marks && lastMarkOf(lines.marks).split(":")[1];
  const chain = { id: salvagedChainId(lines, branchId), sequence: 1 };
  const { key, body } = isEncrypted(piece)
    ? await archiveOfEncryptedPiece(piece, provenance, chain)
    : await archiveInMemory(provenance, compressor.blocks(chunkSource(contentOf(run))), chain);
  await store.put(key, body, { ifAbsent: true });
  const { entry } = await indexArchive(store, key);
  return [key, entry.problem ? [] : [{ ...lines, host: provenance.host }]];
}

function pieceOfRun(run: SpanRun): Promise<CompressedPiece> {
  const [{ piece }] = run;
  if (isEncrypted(piece)) return copyEncryptedPiece(compressor, piece);
  return compressPiece(compressor, { ...originOfRun(run), marks: marksOfRun(run) }, chunkSource(contentOf(run)));
}

async function rewrite(store: Store, { inputs, runs }: Rewrite): Promise<void> {
  const pieces: CompressedPiece[] = [];
  for (const run of runs) pieces.push(await pieceOfRun(run));
  const [first] = inputs;
  if (first && pieces.length > 0) {
    // The new key sorts after those of the inputs, so a listing that is under way cannot miss both.
    const sentMs = inputs.reduce((latest, { listed }) => Math.max(latest, listed.sentMs), 0) + 1;
    const { key, body } = encodeLiveObject({ host: first.host, sentMs, pieces, abandoned: [] });
    await store.put(key, body, { ifAbsent: true });
  }
  await pMap(inputs, ({ listed }) => store.delete(listed.key), { concurrency: REQUESTS_AT_ONCE });
}

async function isDead(host: string, objects: readonly LiveObject[], options: LiveUpkeepOptions): Promise<boolean> {
  const isLongAgo = (ms: number): boolean => Date.now() - ms >= DEAD_AFTER_MS;
  return objects.every(({ listed }) => isLongAgo(listed.sentMs)) && isLongAgo(await options.lastSeenMs(host));
}

/** Stores the marks of each generation that is about to lose marked lines to an archive. */
async function keepMarks(
  store: Store,
  [host, lineages]: readonly [string, HostLineages],
  rewrites: readonly Rewrite[],
  covered: readonly Covered[],
): Promise<void> {
  const coveredOf = byGeneration(covered);
  const going = rewrites
    .flatMap(({ inputs }) => inputs.flatMap(({ pieces }) => pieces))
    .filter((piece) => piece.marks && coveredOf.get(piece.generation)?.some((cover) => sharesNumbers(cover, piece)));
  const keep = async ([generation, pieces]: [string, StoredPiece[]]): Promise<void> => {
    const fromLine = pieces.reduce((least, piece) => Math.min(least, piece.fromLine), Infinity);
    const toLine = pieces.reduce((most, piece) => Math.max(most, piece.toLine), 0);
    const lineage = await lineages.of(generation, [], []);
    await recordMarks(store, host, { generation, fromLine, toLine }, lineage.paths(fromLine));
  };
  await pMap(byGeneration(going), keep, { concurrency: REQUESTS_AT_ONCE });
}

/** Salvages, trims and merges one host's live objects. Returns the generations that those objects had lines of. */
async function upkeepHost(
  store: Store,
  [host, listed]: readonly [string, readonly ListedObject[]],
  records: LiveRecords,
  options: LiveUpkeepOptions,
  result: LiveUpkeepResult,
): Promise<string[]> {
  const listings = [listed];
  const list = async (): Promise<readonly ListedObject[]> => listings.pop() ?? listLiveObjects(store, host);
  const { objects, unreadable } = await openLiveObjects(store, list, { needsLines: false });
  for (const { listed, error } of unreadable)
    result.failures.push(failure(`cannot read ${listed.key}`, error, error.advice ?? UNREADABLE_ADVICE));

  const lineages = new HostLineages(store, host, objects, records);
  const pieces = objects.flatMap((object) => object.pieces);
  const piecesOf = byGeneration(pieces);
  const recordsOf = byGeneration(records.covers);
  // An archive that ends where a piece starts has none of its lines, but may say that no more are to come.
  const mayMatter = ({ generation, fromLine, toLine }: CoverRecord): boolean =>
    piecesOf.get(generation)?.some((piece) => piece.fromLine <= toLine && fromLine < piece.toLine) === true;
  const covered = await lineages.readCovers(records.covers.filter(mayMatter));
  const state = {
    isHostDead: await isDead(host, objects, options),
    endedGenerations: new Set(covered.flatMap(({ generation, endsGeneration }) => (endsGeneration ? generation : []))),
    nowMs: Date.now(),
  };
  for (const run of planSalvage(objects, await lineages.spansLeft(pieces, covered), state)) {
    const [key, lines] = await salvage(store, run, recordsOf.get(run[0].generation) ?? []);
    result.salvaged.push(key);
    covered.push(...lines);
  }
  const rewrites = planRewrites(objects, await lineages.spansLeft(pieces, covered));
  await keepMarks(store, [host, lineages], rewrites, covered);
  for (const each of rewrites) {
    await rewrite(store, each);
    result.removed += each.inputs.length;
  }
  return [...piecesOf.keys()];
}

/**
 * True if a generation's records can be deleted. Where both upkeep and the host have archived the same lines, readers
 * need the records to skip the repeats, so those records are kept for ever.
 */
function canDeleteRecords({ covers, marks }: LiveRecords): boolean {
  const salvaged = covers.filter(({ maker }) => maker === "upkeep");
  const sealed = covers.filter(({ maker }) => maker !== "upkeep");
  const keepMs = salvaged.length > 0 ? STALE_AFTER_MS : KEEP_RECORD_MS;
  const isDoubled = salvaged.some((record) => sealed.some((other) => sharesNumbers(record, other)));
  return !isDoubled && [...covers, ...marks].every(({ recordedMs }) => Date.now() - recordedMs >= keepMs);
}

function groupRecords({ covers, marks }: LiveRecords, field: "host" | "generation"): Map<string, LiveRecords> {
  const coversOf = groupBy(covers, (record) => record[field]);
  const marksOf = groupBy(marks, (record) => record[field]);
  const names = [...coversOf.keys(), ...marksOf.keys()];
  return new Map(names.map((name) => [name, { covers: coversOf.get(name) ?? [], marks: marksOf.get(name) ?? [] }]));
}

/** A failure of one host is returned, and does not stop the others. Throws when the store cannot be reached. */
export async function upkeepLive(store: Store, options: LiveUpkeepOptions): Promise<LiveUpkeepResult> {
  const result: LiveUpkeepResult = { salvaged: [], removed: 0, failures: [] };
  const listedOf = groupBy(await listLiveObjects(store), ({ host }) => host);
  const recordsOf = groupRecords(await listLiveRecords(store), "host");
  const upkeepHostAndRecords = async (host: string): Promise<void> => {
    const records = recordsOf.get(host) ?? { covers: [], marks: [] };
    const inUse = new Set(await upkeepHost(store, [host, listedOf.get(host) ?? []], records, options, result));
    for (const [generation, own] of groupRecords(records, "generation"))
      if (!inUse.has(generation) && canDeleteRecords(own))
        for (const { key } of [...own.covers, ...own.marks]) await store.delete(key);
  };
  const tryHost = async (host: string): Promise<void> => {
    const [, error] =
      Date.now() < (options.deadlineMs ?? Infinity) ? await resultOrError(upkeepHostAndRecords(host)) : [];
    if (error) result.failures.push(failure(`cannot look after the live lines of ${host}`, error, error.advice));
  };
  // The hosts with most objects go first, so that a call which runs out of time leaves the least behind.
  const countOf = (host: string): number => listedOf.get(host)?.length ?? 0;
  const hosts = [...new Set([...listedOf.keys(), ...recordsOf.keys()])].sort((a, b) => countOf(b) - countOf(a));
  await pMap(hosts, tryHost, { concurrency: HOSTS_AT_ONCE });
  return result;
}
