import { promisify } from "node:util";
import zlib from "node:zlib";
import pLimit, { type LimitFunction } from "p-limit";
import { type ByteSource, fill } from "./byte-source.ts";
import { BLOCK_BYTES } from "./format.ts";

const deflateRaw = promisify(zlib.deflateRaw);
const NEWLINE = 10;
const DEFAULT_LEVEL = 6;

export interface CompressedBlock {
  /** Valid only until the next block is asked for. */
  readonly content: Buffer;
  readonly stored: Buffer;
  readonly endsLine: boolean;
}

interface Pending {
  readonly buffer: Buffer;
  readonly content: Buffer;
  readonly stored: Promise<Buffer>;
}

/** Cuts content into blocks of whole lines and deflates each alone. All its streams share one cap on threads. */
export class Compressor {
  readonly threads: number;
  readonly #limit: LimitFunction;
  readonly #spareBuffers: Buffer[] = [];

  constructor(threads: number) {
    this.threads = threads;
    this.#limit = pLimit(threads);
  }

  async *blocks(source: ByteSource, level: number = DEFAULT_LEVEL): AsyncGenerator<CompressedBlock> {
    const pending: Pending[] = [];
    let carried: Buffer = Buffer.alloc(0);
    let ended = false;
    while (!ended || pending.length > 0) {
      // Two more than the threads, so that none idles while the caller hashes and writes.
      while (!ended && pending.length < this.threads + 2) {
        const buffer = this.#spareBuffers.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
        const filled = carried.copy(buffer) + (await fill(source, buffer.subarray(carried.length)));
        ended = filled < BLOCK_BYTES;
        const cut = ended ? filled : buffer.lastIndexOf(NEWLINE) + 1 || BLOCK_BYTES;
        const content = buffer.subarray(0, cut);
        carried = buffer.subarray(cut, filled);
        if (cut > 0) pending.push({ buffer, content, stored: this.#deflate(content, level) });
      }
      const next = pending.shift();
      if (!next) return;
      yield { content: next.content, stored: await next.stored, endsLine: next.content.at(-1) === NEWLINE };
      this.#spareBuffers.push(next.buffer);
    }
  }

  #deflate(content: Buffer, level: number): Promise<Buffer> {
    // Room for a typical result, so that a block is one trip to the thread pool and is not copied.
    const chunkSize = (content.length >> 2) + 1024;
    return this.#limit(() => deflateRaw(content, { level, chunkSize, finishFlush: zlib.constants.Z_SYNC_FLUSH }));
  }
}
