import fs from "node:fs";
import { CordwoodError } from "../errors.ts";
import { osPath } from "../text.ts";
import { formatSize } from "../units.ts";

/** Reads the rest of an open file or pipe. Throws as soon as more than `maxBytes` have been read. */
export function readToEnd(fd: number, maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  for (let total = 0; total <= maxBytes; ) {
    const chunk = Buffer.allocUnsafe(Math.min(Math.max(total, 4000), 1 << 20));
    const count = fs.readSync(fd, chunk, 0, chunk.length, null);
    if (count === 0) return Buffer.concat(chunks);
    chunks.push(chunk.subarray(0, count));
    total += count;
  }
  throw new CordwoodError(`it is larger than the limit of ${formatSize(maxBytes)}`);
}

export function readSmallFile(path: string, maxBytes: number): Buffer {
  const fd = fs.openSync(osPath(path), "r");
  try {
    return readToEnd(fd, maxBytes);
  } finally {
    fs.closeSync(fd);
  }
}
