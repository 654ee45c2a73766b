import { afterNewlines, countNewlines } from "../../../base/lines.ts";
import { type ByteChunk, withLines } from "../../search/line-chunks.ts";
import type { OwnLines } from "../../search/live/seen.ts";

/** By an archive's key, the lines of it that a follower has read already. */
export type SeenLinesByKey = ReadonlyMap<string, readonly OwnLines[]>;

/** The lines from `0` up to `count` that are in none of the ranges. */
function gapsBetween(ranges: readonly OwnLines[], count: number): OwnLines[] {
  const gaps: OwnLines[] = [];
  let next = 0;
  for (const [from, to] of [...ranges.toSorted(([a], [b]) => a - b), [count, count] as const]) {
    if (Math.min(from, count) > next) gaps.push([next, Math.min(from, count)]);
    next = Math.max(next, to);
  }
  return gaps;
}

function linesOf(chunk: ByteChunk, [from, to]: OwnLines): ByteChunk {
  const start = afterNewlines(chunk.bytes, from);
  const end = afterNewlines(chunk.bytes, to);
  return { ...withLines(chunk, start, end), follows: chunk.follows && start === 0 };
}

/** Leaves out lines by their numbers, so `chunks` must have every line of each archive that `seen` names. */
export async function* unseenLines(chunks: AsyncIterable<ByteChunk>, seen: SeenLinesByKey): AsyncGenerator<ByteChunk> {
  let key = "";
  let firstLine = 0;
  for await (const chunk of chunks) {
    if (chunk.archive.key !== key) {
      key = chunk.archive.key;
      firstLine = 0;
    }
    const count = countNewlines(chunk.bytes) + Number(chunk.bytes.at(-1) !== 10);
    const ranges = (seen.get(key) ?? []).map(([from, to]): OwnLines => [from - firstLine, to - firstLine]);
    for (const gap of gapsBetween(ranges, count)) yield linesOf(chunk, gap);
    firstLine += count;
  }
}
