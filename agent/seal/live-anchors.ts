/** Tells from two small reads whether a file still has the lines that were shipped live from it. */
import fs from "node:fs";
import { crc32 } from "node:zlib";
import type { Checksummed, LiveCursor } from "../spool/live-cursors.ts";

export const ANCHOR_BYTES = 4096;

type Anchors = Pick<LiveCursor, "bytes" | "head" | "tail">;

function checksumAt(fd: number, start: number, length: number): Checksummed {
  const buffer = Buffer.allocUnsafe(length);
  const count = fs.readSync(fd, buffer, 0, length, start);
  return [count, count === 0 ? 0 : crc32(buffer.subarray(0, count))];
}

/** The checksums of the start and of the end of a file's first `bytes`. */
export function anchorsOf(fd: number, bytes: number): Anchors {
  const length = Math.min(bytes, ANCHOR_BYTES);
  const [, headCrc32] = checksumAt(fd, 0, length);
  const [, tailCrc32] = checksumAt(fd, bytes - length, length);
  return { bytes, head: [length, headCrc32], tail: [length, tailCrc32] };
}

export function hasAnchors(fd: number, { bytes, head = [0, 0], tail }: Anchors): boolean {
  const isAt = (start: number, [length, expected]: Checksummed): boolean => {
    const [count, found] = checksumAt(fd, start, length);
    return count === length && found === expected;
  };
  return isAt(0, head) && isAt(bytes - tail[0], tail);
}
