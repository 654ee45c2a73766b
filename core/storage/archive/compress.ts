import zlib from "node:zlib";
import pLimit, { type LimitFunction } from "p-limit";
import { NEWLINE } from "../../base/ascii.ts";
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { type ByteSource, fill } from "../../base/fs/byte-source.ts";
import { MAX_STORED_BLOCK_BYTES } from "./format.ts";
import { convertInto, SMALL_BLOCK_BYTES } from "./zlib-into.ts";

const DEFAULT_LEVEL = 6;

/** A compressed block. Its buffers are reused, so they are valid only until the next block is requested. */
export interface CompressedBlock {
  readonly content: Buffer;
  readonly contentCrc32: number;
  readonly stored: Buffer;
  readonly endsLine: boolean;
}

interface PendingBlock {
  /** Holds a block's content, followed by its deflated form. */
  readonly room: Buffer;
  readonly content: Buffer;
  readonly stored: Promise<Buffer>;
}

/**
 * Cuts content into blocks of whole lines and deflates each block separately. All inputs share one limit on threads.
 */
export class Compressor {
  readonly threads: number;
  readonly #limit: LimitFunction;
  readonly #spareRooms: Buffer[] = [];

  constructor(threads: number) {
    this.threads = threads;
    this.#limit = pLimit(threads);
  }

  async *blocks(source: ByteSource, level: number = DEFAULT_LEVEL): AsyncGenerator<CompressedBlock> {
    const pending: PendingBlock[] = [];
    let carried: Buffer = Buffer.alloc(0);
    let ended = false;
    while (!ended || pending.length > 0) {
      // Keep two more blocks in flight than there are threads, so no thread idles while the caller hashes and writes.
      while (!ended && pending.length < this.threads + 2) {
        const room = this.#spareRooms.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES + MAX_STORED_BLOCK_BYTES);
        const buffer = room.subarray(0, BLOCK_BYTES);
        const filled = carried.copy(buffer) + (await fill(source, buffer.subarray(carried.length)));
        ended = filled < BLOCK_BYTES;
        const cut = ended ? filled : buffer.lastIndexOf(NEWLINE) + 1 || BLOCK_BYTES;
        const content = buffer.subarray(0, cut);
        carried = buffer.subarray(cut, filled);
        if (cut > 0) pending.push({ room, content, stored: this.#deflate(content, level, room.subarray(BLOCK_BYTES)) });
      }
      const next = pending.shift();
      if (!next) return;
      const { content } = next;
      yield {
        content,
        contentCrc32: zlib.crc32(content),
        stored: await next.stored,
        endsLine: content.at(-1) === NEWLINE,
      };
      this.#spareRooms.push(next.room);
    }
  }

  #deflate(content: Buffer, level: number, room: Buffer): Promise<Buffer> {
    const options = {
      level,
      memLevel: 9,
      chunkSize: 1024, // Flushed with the write as well as at the end, so that the result is one piece.
      flush: zlib.constants.Z_SYNC_FLUSH,
      finishFlush: zlib.constants.Z_SYNC_FLUSH,
    };
    if (content.length <= SMALL_BLOCK_BYTES)
      return Promise.resolve(zlib.deflateRawSync(content, { ...options, chunkSize: content.length + 1024 }));
    return this.#limit(() => convertInto(room, zlib.createDeflateRaw(options), content, MAX_STORED_BLOCK_BYTES));
  }
}
