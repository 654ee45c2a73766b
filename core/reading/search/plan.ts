import pMap from "p-map";
import { type CordwoodError, DamagedError, EncryptedError } from "../../base/errors.ts";
import type { ReadRange } from "../../storage/archive/decrypt.ts";
import type { Header } from "../../storage/archive/format.ts";
import { type BlockGroup, groupsOf } from "../../storage/archive/groups.ts";
import {
  type Archive,
  entryOf,
  headerOf,
  openBlocks,
  resultOrError,
  rollupRowOf,
} from "../../storage/catalog/archive.ts";
import { readEntry } from "../../storage/catalog/entry.ts";
import { isExpiryRecorded } from "../../storage/catalog/expiry-records.ts";
import type { ArchivedFile } from "../../storage/catalog/order.ts";
import { isBounded } from "../../storage/catalog/time-range.ts";
import { isSelected, isWrittenBefore, mayOverlap, timeSpanOf, undatedFit } from "../../storage/catalog/time-span.ts";
import type { GroupMatch } from "../../storage/index/lookup.ts";
import { MissingError, type Store } from "../../storage/store/store.ts";
import { isReadWhole, lookUpGroups, needsDating, type ReadRequest, withContext } from "./candidates.ts";
import { type Dating, datingOf } from "./dating.ts";
import { absentParts, type Unread, unreadByError } from "./unread.ts";

const PARTS_AT_ONCE = 8;
/** One placeholder for all the groups of an archive that has no usable index. */
const UNINDEXED_GROUPS = [{ mayMatch: true, lines: 0 }];

export interface PlannedGroup {
  readonly blocks: BlockGroup;
  /** The group's row in the index. Without an index every group is read, and takes its starting time from the previous group. */
  readonly indexed: GroupMatch | undefined;
}

interface PlannedReading {
  /** Reads the blocks of `groups`. Undefined when there is none to read. */
  readonly readStored?: ReadRange | undefined;
  readonly groups: readonly PlannedGroup[];
  /** Undefined when no line's time is needed. */
  readonly dating?: Dating | undefined;
  readonly unread: readonly Unread[];
}

/** What to read of one archive. */
export interface ReadPlan extends PlannedReading {
  readonly archive: Archive;
  readonly file: ArchivedFile;
}

interface Choice {
  readonly archive: Archive;
  readonly matches: GroupMatch[] | undefined;
  readonly wanted: readonly boolean[];
}

async function checkedHeaderOf(store: Store, archive: Archive): Promise<Header> {
  const entry = entryOf(archive);
  const found = await headerOf(store, archive);
  if (entry && !entry.problem && found.headerSha256 !== entry.headerSha256) {
    // The same log may have been imported and indexed again since it was rolled up.
    if (rollupRowOf(archive) && (await readEntry(store, archive.key))?.headerSha256 === found.headerSha256)
      return found;
    throw new DamagedError("it is not the archive that was indexed under this key");
  }
  return found;
}

/**
 * For an archive whose times the catalog lacks, and which has just been read to learn them. Gives true if the archive
 * lies outside the time range. Tells `onAssumed` when the archive has no stamps, so that its times are only assumed.
 */
function ruleOutByLearntTimes(archive: Archive, dating: Dating | undefined, request: ReadRequest): boolean {
  const span = dating?.learntSpan;
  if (!span || dating.isUtf16 || (entryOf(archive) && archive.state !== "encrypted")) return false;
  // Lines of context may be in a part that has no line of the range.
  if (span.basis === "stamps") return !request.before && !request.after && !mayOverlap(request.range, span);
  const fit = undatedFit(request.range, span);
  request.onAssumed?.(fit);
  return !isSelected(fit);
}

async function readingOf(
  store: Store,
  { archive, matches, wanted }: Choice,
  request: ReadRequest,
): Promise<PlannedReading> {
  if (!wanted.includes(true)) return { groups: [], unread: [] };
  const opened = await openBlocks(store, archive, await checkedHeaderOf(store, archive), request.identities);
  const { header, readStored } = opened;
  const all = groupsOf(header.blocks).map((blocks, number) => ({ blocks, indexed: matches?.[number] }));
  const dating = needsDating(archive, request) ? await datingOf(store, archive, opened, !!matches) : undefined;
  if (ruleOutByLearntTimes(archive, dating, request)) return { groups: [], unread: [] };
  const size = archive.object?.sizeBytes ?? header.storedBytes;
  const problem = `is damaged: it has ${size} bytes, and its header says ${header.storedBytes}`;
  return {
    groups: matches ? all.filter((_, number) => wanted[number]) : all,
    dating,
    readStored,
    unread:
      size === header.storedBytes ? [] : [{ key: archive.key, location: archive.location, kind: "damaged", problem }],
  };
}

async function accountForUnread(
  store: Store,
  archive: Archive,
  error: CordwoodError,
  request: ReadRequest,
): Promise<Unread[]> {
  const { key, manifest } = archive;
  const span = timeSpanOf(archive);
  // Only a wrong zone or clock puts a stamp after the last write. That is worth a warning, but not a failure.
  if (error instanceof EncryptedError && span.basis === "unscanned" && isWrittenBefore(request.range, span)) {
    if (mayOverlap(request.range, span)) request.onAssumed?.("no-identity");
    return [];
  }
  // A lifecycle rule deletes an expired archive some time before its entry is removed. That is no loss to report.
  const hasExpired = error instanceof MissingError && manifest && (await isExpiryRecorded(store, key, manifest.chain));
  return hasExpired ? [] : [unreadByError(archive, error)];
}

function recordedProblems(archive: Archive): Unread[] {
  const { key, location } = archive;
  const problem = entryOf(archive)?.problem;
  return problem ? [{ key, location, kind: problem.kind, problem: `is ${problem.kind}: ${problem.reason}` }] : [];
}

function onlyLast(wanted: boolean[], { count, onCut }: NonNullable<ReadRequest["lastGroups"]>): boolean[] {
  const numbers = wanted.flatMap((isWanted, number) => (isWanted ? number : []));
  if (numbers.length <= count) return wanted;
  onCut();
  return wanted.fill(false, 0, numbers.at(-count));
}

function lookUpParts(store: Store, parts: readonly Archive[], request: ReadRequest): Promise<Choice["matches"][]> {
  return pMap(parts, (archive) => lookUpGroups(store, archive, request), { concurrency: PARTS_AT_ONCE });
}

/** Chooses the groups to read for all parts of a rotated file at once, as context lines can reach into the next part. */
async function chooseGroups(store: Store, file: ArchivedFile, request: ReadRequest): Promise<Choice[]> {
  const parts = file.filter(({ state }) => state !== "expired");
  const inReachOf = (found: readonly Choice["matches"][]): boolean[] => {
    const groups = found.flatMap((known) => known ?? UNINDEXED_GROUPS);
    return withContext(groups, request.before, request.after);
  };
  const matches = await lookUpParts(store, parts, request);
  let wanted = inReachOf(matches);
  for (const hashes of request.nearbyHashes ?? []) {
    if (!wanted.includes(true)) break;
    const nearby = await lookUpParts(store, parts, { ...request, hashes });
    // If an index could be read for only one of the two look-ups, their answers are about different groups and cannot
    // be combined.
    if (nearby.some((groups, at) => groups?.length !== matches[at]?.length && groups?.length !== 0)) continue;
    const isInReach = inReachOf(nearby);
    wanted = wanted.map((isWanted, at) => isWanted && isInReach[at] === true);
  }
  if (request.lastGroups) wanted = onlyLast(wanted, request.lastGroups);
  return parts.map((archive, at) => {
    const own = wanted.splice(0, (matches[at] ?? UNINDEXED_GROUPS).length);
    return {
      archive,
      matches: matches[at],
      wanted: own.includes(true) && isReadWhole(archive, request) ? own.fill(true) : own,
    };
  });
}

export async function planFile(store: Store, file: ArchivedFile, request: ReadRequest): Promise<ReadPlan[]> {
  // A time filter leaves parts out on purpose, so missing parts can be noticed only without a time filter.
  const absent = isBounded(request.range) || request.mayLackParts ? [] : absentParts(file);
  const plan = async (choice: Choice): Promise<ReadPlan> => {
    const { archive } = choice;
    const [found, error] = await resultOrError(readingOf(store, choice, request));
    const reading = error ? { groups: [], unread: await accountForUnread(store, archive, error, request) } : found;
    const unread = [
      ...recordedProblems(archive),
      ...reading.unread,
      ...absent.filter(({ key }) => key === archive.key),
    ];
    return { ...reading, archive, file, unread };
  };
  return pMap(await chooseGroups(store, file, request), plan, { concurrency: PARTS_AT_ONCE });
}
