/** Copying and comparing the content of open files. */

import fs from "node:fs";
import { NEWLINE } from "../../../core/base/ascii.ts";
import { type ByteSource, borrowedChunks, fileSource, fill } from "../../../core/base/fs/byte-source.ts";
import { writeAll } from "../../../core/base/fs/durable.ts";

const CHUNK_BYTES = 1 << 20;
const HOLE = Buffer.alloc(4096);

export const sizeOf = (fd: number): number => fs.fstatSync(fd).size;

/** Makes `toFd` the first `end` bytes of `fromFd`, copying what it lacks. A sparse file's holes stay holes. */
export async function copyUpTo(fromFd: number, toFd: number, end: number): Promise<void> {
  const { blocks, size } = fs.fstatSync(fromFd);
  const isSparse = blocks * 512 < size;
  let position = Math.min(sizeOf(toFd), end);
  const chunkBytes = Math.min(end - position + 1, CHUNK_BYTES);
  for await (const chunk of borrowedChunks(fileSource(fromFd, position, end), chunkBytes)) {
    const step = isSparse ? HOLE.length : chunk.length;
    for (let at = 0; at < chunk.length; at += step) {
      const piece = chunk.subarray(at, at + step);
      if (!isSparse || !piece.equals(HOLE)) await writeAll(toFd, piece, position + at);
    }
    position += chunk.length;
  }
  if (sizeOf(toFd) !== position) fs.ftruncateSync(toFd, position);
}

/** How many of their first bytes two sources share, and whether that is all of `start`. */
export async function sharedStart(start: ByteSource, whole: ByteSource): Promise<{ bytes: number; isAll: boolean }> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  let bytes = 0;
  for await (const chunk of borrowedChunks(start, CHUNK_BYTES)) {
    const other = buffer.subarray(0, await fill(whole, buffer.subarray(0, chunk.length)));
    if (!chunk.equals(other)) return { bytes: bytes + chunk.findIndex((byte, at) => byte !== other[at]), isAll: false };
    bytes += chunk.length;
  }
  return { bytes, isAll: true };
}

/** The start of the line that holds the byte at `position`, looking no further back than `least`. */
export function lineStartInFile(fd: number, position: number, least = 0): number {
  const buffer = Buffer.allocUnsafe(64 * 1024);
  for (let end = position; end > least; end -= buffer.length) {
    const start = Math.max(end - buffer.length, least);
    const at = buffer.subarray(0, fs.readSync(fd, buffer, 0, end - start, start)).lastIndexOf(NEWLINE);
    if (at >= 0) return start + at + 1;
  }
  return least;
}
