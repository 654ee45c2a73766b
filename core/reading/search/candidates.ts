/**
 * Decides from the catalog and the index alone which groups of an archive are worth reading. A group is a run of blocks
 * that ends at the end of a line; most groups are one block.
 */
import { pMapIterable } from "p-map";
import { DamagedError } from "../../base/errors.ts";
import type { RequiredWords } from "../../lines/words/required-words.ts";
import { type Archive, entryOf, resultOrError, rollupRowOf } from "../../storage/catalog/archive.ts";
import type { AssumedFit } from "../../storage/catalog/assumed-spans.ts";
import { type CatalogEntry, readEntry } from "../../storage/catalog/entry.ts";
import type { ArchivedFile } from "../../storage/catalog/order.ts";
import { type Filter, selectArchives } from "../../storage/catalog/select.ts";
import type { SelectOptions } from "../../storage/catalog/select-options.ts";
import { covers, isBounded, overlaps, type TimeRange } from "../../storage/catalog/time-range.ts";
import { timeSpanOf } from "../../storage/catalog/time-span.ts";
import { type GroupMatch, lookUp } from "../../storage/index/lookup.ts";
import type { Store } from "../../storage/store/store.ts";
import type { Reader } from "./unread.ts";

export const ARCHIVES_AT_ONCE = 32;

/** What a search or `cat` asks to read. */
export interface ReadRequest extends Pick<Reader, "identities" | "onWarning"> {
  readonly range: TimeRange;
  /** The words that a matching line has. */
  readonly hashes: RequiredWords;
  /**
   * For a search of whole entries, such as stack traces: the words that other lines must have, within `before` and
   * `after` of the matching line.
   */
  readonly nearbyHashes?: readonly RequiredWords[] | undefined;
  /**
   * True if words also match a line with its escapes decoded. An index of version 1 lacks those words, so it cannot
   * rule a group out.
   */
  readonly matchesSecondReading?: boolean | undefined;
  /** Files from `listFiles`, to be read in this order instead of selecting the filter's files again. */
  readonly files?: readonly ArchivedFile[] | undefined;
  /** True if `files` may be only some of the parts of their rotated files, so that an absent part means nothing. */
  readonly mayLackParts?: boolean | undefined;
  /** True if each line's time is needed even when all lines are in the range. */
  readonly needsTimes?: boolean | undefined;
  /** Lines of context around a match. */
  readonly before?: number | undefined;
  readonly after?: number | undefined;
  /** Reads only the last `count` groups that may match in each file, and calls `onCut` if that leaves some out. */
  readonly lastGroups?: { readonly count: number; onCut(): void } | undefined;
  /** Called for each archive whose assumed span was considered, whether it is read or not. */
  onAssumed?(fit: AssumedFit): void;
  /**
   * Called for each archive that a roll-up ruled out before its entry was read. No other listener is called for that
   * archive.
   */
  readonly onRuledOut?: SelectOptions["onRuledOut"];
  readonly ignoresWordsOf?: SelectOptions["ignoresWordsOf"];
  /** The encoding that a parser gives a stream. The index does not have the words of such a stream. */
  encodingOf?(archive: Pick<Archive, "stream" | "location">): string | undefined;
}

/** Whether the time of each of an archive's lines has to be read. */
export function needsDating(archive: Archive, { range, needsTimes }: ReadRequest): boolean {
  if (needsTimes) return true;
  const { basis, fromMs, toMs } = timeSpanOf(archive);
  return basis === "unscanned" || entryOf(archive)?.problem ? isBounded(range) : !covers(range, fromMs, toMs);
}

/** True for an archive in which no group can be read without the groups before it. */
export function isReadWhole(archive: Archive, request: Pick<ReadRequest, "encodingOf">): boolean {
  return entryOf(archive)?.assembly !== undefined || request.encodingOf?.(archive) !== undefined;
}

async function isRuledOutByRollup(archive: Archive, request: ReadRequest): Promise<boolean> {
  const row = rollupRowOf(archive);
  // Context lines may reach from one part of a rotated file into the next. Only the index has the line counts for that,
  // so such a part is not ruled out here.
  if (!row || (row.has("needsEntry") && (request.before || request.after))) return false;
  if (request.matchesSecondReading && row.rollup.kindOf(row.number)?.isFirstReadingOnly) return false;
  return row.rulesOut(request.hashes);
}

/**
 * If the archive was indexed again after it was rolled up, the roll-up's copy of its entry does not match the index.
 * The look-up is then repeated with the catalog's entry.
 */
async function lookUpInIndex(
  store: Store,
  archive: Archive,
  entry: CatalogEntry,
  hashes: RequiredWords,
): Promise<GroupMatch[]> {
  const [matches, error] = await resultOrError(lookUp(store, entry, hashes));
  if (!error) return matches;
  const current =
    rollupRowOf(archive) && error instanceof DamagedError ? await readEntry(store, archive.key) : undefined;
  if (!current) throw error;
  return lookUp(store, current, hashes);
}

/** Tells which groups of an archive may match. Undefined when the index cannot help, so that every group must be read. */
export async function lookUpGroups(
  store: Store,
  archive: Archive,
  request: ReadRequest,
): Promise<GroupMatch[] | undefined> {
  const { key } = archive;
  const entry = entryOf(archive);
  const isEncoded = request.encodingOf?.(archive) !== undefined;
  if (!isEncoded && (await isRuledOutByRollup(archive, request))) return [];
  const lacksWords = isEncoded || (request.matchesSecondReading && entry?.indexVersion === undefined);
  const hashes = lacksWords ? [] : request.hashes;
  if (!entry || entry.problem || entry.notDecrypted || (hashes.length === 0 && !needsDating(archive, request)))
    return undefined;
  const [matches, error] = await resultOrError(lookUpInIndex(store, archive, entry, hashes));
  if (error) {
    const advice = error.advice ?? 'Run "cordwood maintain --rebuild".';
    request.onWarning?.(`${key} is searched without its index, which cannot be used: ${error.message}`, advice);
  }
  // A line of an undated archive may be from any time that the archive spans, so no group is ruled out by time.
  if (entry.timeSource === "last-write") return matches;
  return matches?.map((group) => ({
    ...group,
    mayMatch: group.mayMatch && overlaps(request.range, group.fromMs, group.toMs),
  }));
}

/** Which of a run of groups to read: those that may match, and enough of their neighbours for the context. */
export function withContext(
  groups: ReadonlyArray<Pick<GroupMatch, "mayMatch" | "lines">>,
  before = 0,
  after = 0,
): boolean[] {
  const reach = (run: typeof groups, lines: number): boolean[] => {
    let left = 0;
    return run.map((group) => {
      const isReached = group.mayMatch || left > 0;
      left = group.mayMatch ? lines : left - group.lines;
      return isReached;
    });
  };
  const backwards = reach(groups.toReversed(), before).reverse();
  return reach(groups, after).map((isReached, at) => isReached || backwards[at] === true);
}

/** The archives that may hold a match, frozen ones included. No archive's content is read. */
export async function* archivesThatMayMatch(
  store: Store,
  filter: Filter,
  hashes: RequiredWords,
  onWarning?: Reader["onWarning"],
): AsyncGenerator<Archive> {
  const keepIfCandidate = async (archive: Archive): Promise<Archive[]> => {
    const matches = await lookUpGroups(store, archive, { range: filter, hashes, identities: [] });
    return !matches || entryOf(archive)?.utf16 || matches.some(({ mayMatch }) => mayMatch) ? [archive] : [];
  };
  for await (const found of pMapIterable(selectArchives(store, filter, { words: hashes, onWarning }), keepIfCandidate, {
    concurrency: ARCHIVES_AT_ONCE,
  }))
    yield* found;
}
