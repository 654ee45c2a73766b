import { isHole } from "../../base/holes.ts";
import { afterLine } from "../../base/lines.ts";
import { entryOf } from "../../storage/catalog/archive.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { covers, isBounded, type TimeRange } from "../../storage/catalog/time-range.ts";
import type { Stores } from "../../storage/store/several.ts";
import { type BlockInGroup, fetchItems } from "./fetch.ts";
import { lineTimesOf } from "./line-times.ts";
import type { ReadPlan } from "./plan.ts";
import { type Reader, unreadByError, unreadUtf16 } from "./unread.ts";

const NEWLINE = Buffer.from("\n");

type TimeFilter = (place: BlockInGroup, content: Buffer) => Buffer;

/** Returns a filter that keeps an archive's lines that are in a time range. It works block by block, so a line may be of any length. */
function timeFilterFor({ dating }: ReadPlan, range: TimeRange): TimeFilter {
  let lastMs = dating?.earlyMs ?? 0;
  let isInLeadingHole = false;
  return ({ group: { blocks, indexed }, block }, content) => {
    if (!dating?.readerAt || (indexed && covers(range, indexed.fromMs, indexed.toMs))) return content;
    const text = content.toString("latin1");
    // The line after a hole has its timestamp in the block where the hole ends.
    const startsMidLine = block !== blocks[0] && !isInLeadingHole;
    isInLeadingHole = !startsMidLine && !block.endsLine && isHole(content);
    const skipped = startsMidLine ? afterLine(text, 0) : 0;
    const priorMs = startsMidLine ? lastMs : (indexed?.priorMs ?? lastMs);
    const times = lineTimesOf(dating, { blocks, indexed }, text.slice(skipped), priorMs);
    const kept: Buffer[] = [];
    let keptFrom = 0;
    for (let start = 0; start < text.length; ) {
      const next = afterLine(text, start);
      if (start >= skipped) lastMs = times.at(start - skipped);
      if (!covers(range, lastMs)) {
        if (keptFrom < start) kept.push(content.subarray(keptFrom, start));
        keptFrom = next;
      }
      start = next;
    }
    return Buffer.concat([...kept, content.subarray(keptFrom)]);
  };
}

/**
 * The original bytes of a filter's archives, in order. With a time filter, only the lines that are in its range.
 * Each buffer is valid only until the next is asked for.
 */
export async function* catArchives(stores: Stores, filter: Filter, reader: Reader): AsyncGenerator<Buffer> {
  let timeFilter: TimeFilter | undefined;
  let openLineOf: ReadPlan["file"] | undefined;
  for await (const item of fetchItems(stores, filter, { ...reader, range: filter, hashes: [] })) {
    const { archive, file, dating, unread } = item.plan;
    if (!item.block) {
      for (const problem of unread) reader.onUnread(problem);
      if (dating?.isUtf16) reader.onUnread(unreadUtf16(archive));
      // The lines of a JSON document have no times of their own, and a document is of no use unless it is whole.
      const isDocument = entryOf(archive)?.assembly === "json-document";
      timeFilter = dating?.isUtf16
        ? undefined
        : isDocument
          ? (_, content) => content
          : timeFilterFor(item.plan, filter);
    } else if (!Buffer.isBuffer(item.content)) {
      reader.onUnread(unreadByError(archive, item.content));
    } else {
      const bytes = timeFilter?.(item, item.content);
      if (!bytes?.length) continue;
      // With a time filter, end a log's unterminated last line, or the next log's first line would be joined to it.
      if (isBounded(filter) && openLineOf && openLineOf !== file) yield NEWLINE;
      openLineOf = bytes.at(-1) === NEWLINE[0] || entryOf(archive)?.utf16 ? undefined : file;
      yield bytes;
    }
  }
}
