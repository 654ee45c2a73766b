import { byteSlices } from "../../base/lines.ts";
import { hasUtf16 } from "../../base/utf16.ts";
import type { ArchiveBlock } from "../../storage/archive/format.ts";
import { type Archive, entryOf } from "../../storage/catalog/archive.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { covers } from "../../storage/catalog/time-range.ts";
import type { Stores } from "../../storage/store/several.ts";
import type { ReadRequest } from "./candidates.ts";
import { fetchItems } from "./fetch.ts";
import { GroupContent } from "./group-content.ts";
import { lineTimesFrom, lineTimesOf, type TimeBasis, timeBasisOf } from "./line-times.ts";
import type { PlannedGroup, ReadPlan } from "./plan.ts";
import { type Listeners, unreadByError, unreadLongLine, unreadUtf16 } from "./unread.ts";

/** Whole lines of one archive. */
export interface ByteChunk {
  readonly archive: Archive;
  /** The lines' bytes. They are valid only until the next chunk is asked for. */
  readonly bytes: Buffer;
  /** The same lines as Latin-1 text, if that is at hand. */
  readonly text: string | undefined;
  /** Where the text starts in the archive's content. */
  readonly offset: number;
  /** Undefined when no line's time is needed. */
  readonly timeBasis: TimeBasis | undefined;
  /**
   * True if the archive has no stamps. Its lines then all have the file's last-write time, and no time range rules them
   * out.
   */
  readonly isUndated: boolean;
  /** True if the first line comes straight after the previous chunk's last line in the log. */
  readonly follows: boolean;
  /** The line that names the columns of these lines, once `LineAssembler` has found one. */
  readonly header?: string | undefined;
}

/** The lines of a chunk from one offset in it up to another. */
export function withLines(chunk: ByteChunk, start: number, end: number): ByteChunk {
  const { bytes, timeBasis, text = bytes.toString("latin1") } = chunk;
  const priorMs = timeBasis && start > 0 ? lineTimesFrom(timeBasis, text.slice(0, start)).last() : undefined;
  return {
    ...chunk,
    bytes: bytes.subarray(start, end),
    text: text.slice(start, end),
    offset: chunk.offset + start,
    timeBasis: timeBasis && { ...timeBasis, priorMs: priorMs ?? timeBasis.priorMs },
    follows: chunk.follows || start > 0,
  };
}

export interface ChunkListeners extends Listeners {
  /** Called for each archive that the filter selects. `isCandidate` is false if the index ruled the archive out. */
  onArchive?: ((archive: Archive, isCandidate: boolean) => void) | undefined;
}

interface GroupEnd {
  readonly plan: ReadPlan;
  readonly offset: number;
  readonly lastMs: number;
}

function follows(last: GroupEnd | undefined, plan: ReadPlan, first: ArchiveBlock): boolean {
  if (last?.plan.file !== plan.file) return false;
  if (last.plan === plan) return last.offset === first.offset;
  const earlier = last.plan.archive.manifest;
  const later = plan.archive.manifest;
  return first.offset === 0 && last.offset === earlier?.bytes && later?.part === earlier.part + 1;
}

function reportUtf16(archive: Archive, { encodingOf, onUnread }: ReadRequest & Listeners): void {
  if (!encodingOf?.(archive)?.startsWith("utf-16")) onUnread(unreadUtf16(archive));
}

/** Reports an archive to the listeners, with the problems that are known before any of its blocks is read. */
function reportPlan({ archive, groups, unread }: ReadPlan, listeners: ReadRequest & ChunkListeners): void {
  listeners.onArchive?.(archive, groups.length > 0 || unread.length > 0);
  for (const problem of unread) listeners.onUnread(problem);
  if (entryOf(archive)?.utf16) reportUtf16(archive, listeners);
}

/** Cuts a group into chunks. `last` says where the previous group ended; the return value says where this group ends. */
function* chunksOf(
  plan: ReadPlan,
  { blocks, indexed }: PlannedGroup,
  content: Buffer,
  request: ReadRequest,
  last?: GroupEnd,
): Generator<ByteChunk, GroupEnd> {
  const { archive, dating } = plan;
  const isAllInRange = indexed && covers(request.range, indexed.fromMs, indexed.toMs);
  const isDated = dating && (request.needsTimes || !isAllInRange);
  let lastMs = indexed?.priorMs ?? (last?.plan === plan ? last.lastMs : (dating?.earlyMs ?? 0));
  let isNext = follows(last, plan, blocks[0]);
  let { offset } = blocks[0];
  for (const bytes of byteSlices(content)) {
    const text = isDated ? bytes.toString("latin1") : undefined;
    const times = isDated && text ? lineTimesOf(dating, { blocks, indexed }, text, lastMs) : undefined;
    const timeBasis = isDated ? timeBasisOf(dating, { blocks, indexed }, lastMs) : undefined;
    yield { archive, bytes, text, offset, timeBasis, isUndated: !!dating && !dating.readerAt, follows: isNext };
    offset += bytes.length;
    lastMs = times?.last() ?? lastMs;
    isNext = true;
  }
  return { plan, offset: blocks.reduce((end, block) => end + block.bytes, blocks[0].offset), lastMs };
}

/** The lines of the groups that may match. A group with a block that cannot be read is reported instead. */
export async function* readByteChunks(
  stores: Stores,
  filter: Filter,
  request: ReadRequest & ChunkListeners,
  isWorthReading: (bytes: Buffer, archive: Archive) => boolean,
): AsyncGenerator<ByteChunk> {
  let joined: GroupContent | undefined;
  let last: GroupEnd | undefined;
  for await (const item of fetchItems(stores, filter, request)) {
    if (!item.block) {
      reportPlan(item.plan, request);
      continue;
    }
    const { plan, group, block, content } = item;
    if (block === group.blocks[0]) joined = new GroupContent(group.blocks);
    if (Buffer.isBuffer(content)) joined?.add(content);
    else request.onUnread(unreadByError(plan.archive, content));
    if (!joined?.isComplete) continue;
    const bytes = joined.take();
    if (!bytes) {
      request.onUnread(unreadLongLine(plan.archive));
      continue;
    }
    if (!group.indexed && hasUtf16(bytes)) reportUtf16(plan.archive, request);
    // Without an index, a group cannot be skipped when lines need times: the next group starts from its last timestamp.
    if ((group.indexed || !plan.dating) && !isWorthReading(bytes, plan.archive)) continue;
    last = yield* chunksOf(plan, group, bytes, request, last);
  }
}
