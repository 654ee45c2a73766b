import { BLOCK_BYTES, type Block } from "../archive/format.ts";
import type { Archive } from "../catalog/archive.ts";
import type { Filter } from "../catalog/select.ts";
import { covers } from "../catalog/time-range.ts";
import { hasUtf16 } from "../index/utf16.ts";
import type { Store } from "../store/store.ts";
import { fetchPieces } from "./fetch.ts";
import { LineTimes } from "./line-times.ts";
import type { Plan } from "./plan.ts";
import { type Listeners, unreadByError, unreadUtf16 } from "./unread.ts";
import type { Wish } from "./verdicts.ts";

/** A line is searched whole, in memory. Only one that is longer than this is ever cut between two parts. */
const MAX_LINE_BLOCKS = 256;

/** Whole lines of one archive, as Latin-1 text. */
export interface Passage {
  readonly archive: Archive;
  readonly text: string;
  /** Undefined when no line's time is needed. */
  readonly times: LineTimes | undefined;
  /** Whether its first line comes straight after the last passage's last line. */
  readonly follows: boolean;
}

export interface PassageListeners extends Listeners {
  /** Hears of each archive that the filter selects, and whether the index failed to rule it out. */
  onArchive?(archive: Archive, isCandidate: boolean): void;
}

interface PassageEnd {
  readonly plan: Plan;
  readonly block: Block;
  readonly times: LineTimes | undefined;
}

function follows(last: PassageEnd | undefined, plan: Plan, first: Block): boolean {
  if (last?.plan.file !== plan.file) return false;
  const end = last.block.offset + last.block.bytes;
  if (last.plan === plan) return end === first.offset;
  const [earlier, later] = [last.plan.archive.manifest, plan.archive.manifest];
  return first.offset === 0 && end === earlier?.bytes && later?.part === earlier.part + 1;
}

/** Says what is known to stand in the way before any block is read. */
function announce({ archive, groups, unread }: Plan, listeners: PassageListeners): void {
  listeners.onArchive?.(archive, groups.length > 0 || unread.length > 0);
  for (const problem of unread) listeners.onUnread(problem);
  if (archive.entry?.utf16) listeners.onUnread(unreadUtf16(archive));
  if (groups.some(({ blocks }) => blocks.length > MAX_LINE_BLOCKS)) {
    const problem = `has a line of more than ${(MAX_LINE_BLOCKS * BLOCK_BYTES) >> 20} MiB, which is too long to search`;
    listeners.onUnread({ key: archive.key, kind: "long-line", problem });
  }
}

/** The groups that may match, each as one passage. A group with a block that cannot be read is reported instead. */
export async function* readPassages(
  store: Store,
  filter: Filter,
  wish: Wish & PassageListeners,
): AsyncGenerator<Passage> {
  let held: Buffer[] = [];
  let last: PassageEnd | undefined;
  for await (const piece of fetchPieces(store, filter, wish)) {
    if (!piece.block) {
      announce(piece.plan, wish);
      continue;
    }
    const { plan, group, block, content } = piece;
    const { archive, dating } = plan;
    const { blocks, verdict } = group;
    if (block === blocks[0]) held = [];
    if (!Buffer.isBuffer(content)) wish.onUnread(unreadByError(archive, content));
    else if (blocks.length <= MAX_LINE_BLOCKS) held.push(content);
    if (held.length < blocks.length) continue;

    if (!verdict && held.some(hasUtf16)) wish.onUnread(unreadUtf16(archive));
    const text = held
      .splice(0)
      .map((bytes) => bytes.toString("latin1"))
      .join("");
    const priorMs = verdict?.priorMs ?? (last?.plan === plan ? last.times?.last() : dating?.earlyMs);
    const isAllInRange = verdict && covers(wish.range, verdict.fromMs, verdict.toMs);
    const times =
      dating && (wish.needsTimes || !isAllInRange) ? new LineTimes(text, dating.stamps, priorMs ?? 0) : undefined;
    yield { archive, text, times, follows: follows(last, plan, blocks[0]) };
    last = { plan, block, times };
  }
}
