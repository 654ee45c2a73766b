import type { ArchiveBlock } from "./format.ts";

/** Consecutive blocks that together hold whole lines. A group is one block, unless a line is longer than a block. */
export type BlockGroup = readonly [ArchiveBlock, ...ArchiveBlock[]];

export function groupsOf(blocks: readonly ArchiveBlock[]): BlockGroup[] {
  const groups: [ArchiveBlock, ...ArchiveBlock[]][] = [];
  for (const block of blocks) {
    const open = groups.at(-1);
    if (open?.at(-1)?.endsLine === false) open.push(block);
    else groups.push([block]);
  }
  return groups;
}
