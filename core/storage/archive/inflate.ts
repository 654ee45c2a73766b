import zlib from "node:zlib";
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { DamagedError, reason } from "../../base/errors.ts";
import { checkStoredBlock } from "./decode.ts";
import type { ArchiveBlock } from "./format.ts";
import { convertInto, SMALL_BLOCK_BYTES } from "./zlib-into.ts";

/** The output buffer is larger than any block, so zlib never fills it. */
const ROOM_BYTES = BLOCK_BYTES + zlib.constants.Z_MIN_CHUNK;
const MAX_SPARE = 16;
const spare: ArrayBufferLike[] = [];

/**
 * Returns a buffer from `inflateBlock` for reuse. Calling this is optional, and keeps memory flat during a long read.
 */
export function recycle(content: Buffer): void {
  if (content.buffer.byteLength === ROOM_BYTES && spare.length < MAX_SPARE) spare.push(content.buffer);
}

async function inflate(stored: Buffer, maxBytes: number): Promise<Buffer> {
  const finishFlush = zlib.constants.Z_SYNC_FLUSH;
  if (Math.max(stored.length, maxBytes) <= SMALL_BLOCK_BYTES) {
    const chunkSize = maxBytes + zlib.constants.Z_MIN_CHUNK;
    return zlib.inflateRawSync(stored, { chunkSize, finishFlush, maxOutputLength: maxBytes });
  }
  const engine = zlib.createInflateRaw({ chunkSize: 1024, finishFlush });
  return convertInto(Buffer.from(spare.pop() ?? Buffer.allocUnsafeSlow(ROOM_BYTES).buffer), engine, stored, maxBytes);
}

/** Checks and inflates one block, a large one on the thread pool. It stops as soon as the block outgrows its declared size. */
export async function inflateBlock(block: ArchiveBlock, stored: Buffer): Promise<Buffer> {
  checkStoredBlock(block, stored);
  const where = `the block at byte ${block.storedOffset}`;
  const content = await inflate(stored, block.bytes).catch((cause: unknown) => {
    const problem = cause instanceof RangeError ? "inflates past its declared size" : `is corrupt: ${reason(cause)}`;
    throw new DamagedError(`${where} ${problem}`, { cause });
  });
  if (content.length !== block.bytes) throw new DamagedError(`${where} is shorter than its declared size`);
  return content;
}
