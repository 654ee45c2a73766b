import fs from "node:fs";
import { INLINE_BYTES, readAt } from "./durable.ts";

/**
 * Reads into a buffer that the caller owns, so memory use stays flat. Returns the number of bytes read, and 0 at the
 * end.
 */
export type ByteSource = (into: Buffer) => Promise<number>;

/** Bytes `start` to `end` of an open file, or up to its end if that comes first. */
export function fileSource(fd: number, start = 0, end = Number.POSITIVE_INFINITY): ByteSource {
  let position = start;
  return async (into) => {
    const length = Math.min(into.length, end - position);
    if (length <= 0) return 0;
    const count =
      length <= INLINE_BYTES
        ? fs.readSync(fd, into, 0, length, position)
        : (await readAt(fd, into, 0, length, position)).bytesRead;
    position += count;
    return count;
  };
}

export function chunkSource(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): ByteSource {
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  let rest: Uint8Array = Buffer.alloc(0);
  return async (into) => {
    while (rest.length === 0) {
      const next = await iterator.next();
      if (next.done) return 0;
      rest = next.value;
    }
    const count = Math.min(rest.length, into.length);
    into.set(rest.subarray(0, count));
    rest = rest.subarray(count);
    return count;
  };
}

/** Reads until the buffer is full or the source ends. */
export async function fill(source: ByteSource, into: Buffer): Promise<number> {
  let filled = 0;
  while (filled < into.length) {
    const count = await source(into.subarray(filled));
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

/** The next `length` bytes in a buffer of their own; fewer at the end of the source. */
export async function take(source: ByteSource, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, await fill(source, bytes));
}

/** Iterates over a source in chunks. The buffer is reused, so a chunk is valid only until the next one is requested. */
export async function* borrowedChunks(source: ByteSource, chunkBytes = INLINE_BYTES): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafe(chunkBytes);
  for (let count = await source(buffer); count > 0; count = await source(buffer)) yield buffer.subarray(0, count);
}
