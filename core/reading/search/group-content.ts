import { BLOCK_BYTES } from "../../base/block-size.ts";
import { isHole } from "../../base/holes.ts";
import type { BlockGroup } from "../../storage/archive/groups.ts";

/** A line is searched whole, in memory. Holes, the runs of NULs in a sparse file, do not count towards this limit. */
const MAX_LINE_BLOCKS = 256;
export const MAX_LINE_BYTES: number = MAX_LINE_BLOCKS * BLOCK_BYTES;
/** A line of up to this many blocks keeps its holes, and is printed exactly as grep prints it. */
const MAX_EXACT_BLOCKS = 16;
const NUL = Buffer.of(0);

/** Joins the blocks of a group as they arrive. In a long group, the blocks of a hole shrink to one NUL. */
export class GroupContent {
  readonly #group: BlockGroup;
  readonly #parts: Buffer[] = [];
  #added = 0;
  #textBlocks = 0;

  constructor(group: BlockGroup) {
    this.#group = group;
  }

  get isComplete(): boolean {
    return this.#added === this.#group.length;
  }

  /** The content of a group's only block is not copied, so it must stay valid while the group is in use. */
  add(content: Buffer): void {
    this.#added++;
    if (this.#group.length > MAX_EXACT_BLOCKS && isHole(content)) {
      if (this.#parts.length > 0 && this.#parts.at(-1) !== NUL) this.#parts.push(NUL);
    } else if (++this.#textBlocks <= MAX_LINE_BLOCKS) {
      this.#parts.push(this.#group.length > 1 ? Buffer.from(content) : content);
    }
  }

  /** Undefined if the group's line is longer than MAX_LINE_BYTES. */
  take(): Buffer | undefined {
    const parts = this.#parts.splice(0);
    if (this.#textBlocks > MAX_LINE_BLOCKS) return undefined;
    const bytes = parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
    if (this.#group.length <= MAX_EXACT_BLOCKS) return bytes;
    const start = bytes.findIndex((byte) => byte !== 0);
    return bytes.subarray(start < 0 ? bytes.length : start);
  }
}
