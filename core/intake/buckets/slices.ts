/**
 * Cuts the part of an object's text that is not archived yet into slices of whole lines. Most objects are one slice.
 */
import { crc32 } from "node:zlib";
import { CordwoodError } from "../../base/errors.ts";
import { formatSize } from "../../base/units.ts";
import { afterLastNewline, inWholeUnits, newlineOf } from "./encodings.ts";
import type { TextStart } from "./receipts.ts";

/**
 * A slice ends at the first line end after this size. Together with a batch before it, it must fit in one part of an
 * archive.
 */
const SLICE_BYTES = 96 << 20;

export interface ObjectSlice {
  /** Empty, or ends with a newline. */
  readonly chunks: readonly Buffer[];
  readonly upTo: TextStart;
  /** True if the text is taken from its start, and not from where an earlier slice ended. */
  readonly isFirst: boolean;
  readonly isLast: boolean;
}

const NOTHING: TextStart = { bytes: 0, crc32: 0 };

export const sizeOf = (chunks: readonly Buffer[]): number => chunks.reduce((sum, { length }) => sum + length, 0);

function extended(start: TextStart, chunk: Buffer): TextStart {
  return chunk.length === 0 ? start : { bytes: start.bytes + chunk.length, crc32: crc32(chunk, start.crc32) };
}

/**
 * An object that was replaced by a longer one gives only what was added. If the archived text ended within a line that
 * has grown since, that line is given again whole. Any other new content is read again
 * from its start.
 */
export async function* newSlices(
  open: () => AsyncIterable<Buffer>,
  archived: TextStart = NOTHING,
  encoding?: string,
  sliceBytes = SLICE_BYTES,
): AsyncGenerator<ObjectSlice> {
  let read = NOTHING;
  let lines: Buffer[] = [];
  let openLine: Buffer[] = [];
  let heldBytes = 0;
  let isSame = true;
  let isFirst = archived.bytes === 0;
  const newline = newlineOf(encoding);
  for await (const whole of inWholeUnits(open(), newline)) {
    const known = whole.subarray(0, Math.max(archived.bytes - read.bytes, 0));
    read = extended(read, known);
    const lineStart = afterLastNewline(known, newline);
    if (lineStart > 0) openLine = [];
    if (lineStart < known.length) openLine.push(known.subarray(lineStart));
    isSame = read.bytes !== archived.bytes || read.crc32 === archived.crc32;
    if (!isSame) break;
    let chunk = whole.subarray(known.length);
    if (chunk.length === 0) continue;
    // The archive has the open line already, and ended it with a newline of its own.
    if (read.bytes === archived.bytes && openLine.length > 0 && chunk.subarray(0, newline.length).equals(newline)) {
      read = extended(read, newline);
      chunk = chunk.subarray(newline.length);
      openLine = [];
    }
    const lineEnd = afterLastNewline(chunk, newline);
    const ended = chunk.subarray(0, lineEnd);
    const rest = chunk.subarray(lineEnd);
    if (lineEnd > 0) for (const part of [...openLine.splice(0), ended]) lines.push(part);
    read = extended(read, ended);
    heldBytes += chunk.length;
    if (lineEnd > 0 && heldBytes > sliceBytes) {
      yield { chunks: lines, upTo: read, isFirst, isLast: false };
      lines = [];
      heldBytes = rest.length;
      isFirst = false;
    }
    if (heldBytes > 2 * sliceBytes) throw new CordwoodError(`it has a line of over ${formatSize(sliceBytes)}`);
    if (rest.length > 0) openLine.push(rest);
    read = extended(read, rest);
  }
  if (!isSame || read.bytes < archived.bytes) return yield* newSlices(open, NOTHING, encoding, sliceBytes);
  const hasNewOpenLine = openLine.length > 0 && read.bytes > archived.bytes;
  yield { chunks: hasNewOpenLine ? [...lines, ...openLine, newline] : lines, upTo: read, isFirst, isLast: true };
}
