import { crc32 } from "node:zlib";
import { type ByteSource, borrowedChunks } from "../../core/base/fs/byte-source.ts";
import { INLINE_BYTES } from "../../core/base/fs/durable.ts";
import type { CompressedBlock } from "../../core/storage/archive/compress.ts";
import { joinedCrc32 } from "../../core/storage/archive/crc.ts";

/**
 * A sealed file's record is looked up by a checksum of the file's head. The head is this many bytes of the sealed
 * content, or the first line if the content is shorter.
 */
export const HEAD_BYTES = 256;

const firstLineOf = (head: Buffer): Buffer => head.subarray(0, head.indexOf("\n") + 1 || head.length);

/** The `headCrc32` for a record of the first `bytes` of content that starts with `head`. */
export function headCrc32Of(head: Buffer, bytes: number): number {
  return crc32(bytes >= HEAD_BYTES ? head : firstLineOf(head.subarray(0, bytes)));
}

/** The `headCrc32` values that a record of any start of this content could have. */
export function possibleHeadCrc32s(head: Buffer): number[] {
  return [...new Set([crc32(head), crc32(firstLineOf(head))])];
}

/** The length and CRC-32 of all the content that has been read through it. */
export class RunningChecksum {
  bytes = 0;
  crc32 = 0;

  /** A source that ends when `untilBytes` have been counted in all. */
  reading(source: ByteSource, untilBytes: number): ByteSource {
    return async (into) => {
      if (this.bytes >= untilBytes) return 0;
      const count = await source(into.subarray(0, Math.min(into.length, untilBytes - this.bytes)));
      this.bytes += count;
      if (count > 0) this.crc32 = crc32(into.subarray(0, count), this.crc32);
      return count;
    };
  }

  /** Counts the content of blocks without reading it again, as each block has its own checksum. */
  async *passing(blocks: AsyncIterable<CompressedBlock>): AsyncGenerator<CompressedBlock> {
    for await (const block of blocks) {
      this.bytes += block.content.length;
      this.crc32 = joinedCrc32(this.crc32, block.contentCrc32, block.content.length);
      yield block;
    }
  }

  /** Reads on until `untilBytes` have been counted in all, or the source ends. */
  async readUpTo(source: ByteSource, untilBytes: number): Promise<this> {
    const chunkBytes = Math.min(untilBytes - this.bytes, INLINE_BYTES);
    if (chunkBytes > 0) for await (const _ of borrowedChunks(this.reading(source, untilBytes), chunkBytes));
    return this;
  }
}
