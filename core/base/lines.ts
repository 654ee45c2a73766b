/**
 * Finds the start and end of the line at an offset. Logs are handled as Latin-1 text, so each character is one byte.
 */
import { NEWLINE } from "./ascii.ts";

export function lineStart(text: string, at: number): number {
  return at <= 0 ? 0 : text.lastIndexOf("\n", at - 1) + 1;
}

/** The offset of the line's newline, or the end of the text. */
export function lineEnd(text: string, at: number): number {
  const end = text.indexOf("\n", at);
  return end < 0 ? text.length : end;
}

/** The start of the next line, or the end of the text. */
export function afterLine(text: string, at: number): number {
  return text.indexOf("\n", at) + 1 || text.length;
}

/** Strings up to about this size are made in the young heap, several times as fast as larger ones. */
const SLICE_BYTES = 96 * 1024;

export function afterFirstLine(bytes: Buffer): Buffer {
  return bytes.subarray(bytes.indexOf(NEWLINE) + 1 || bytes.length);
}

/** Splits bytes into slices that each hold whole lines. */
export function* byteSlices(bytes: Buffer): Generator<Buffer> {
  for (let start = 0; start < bytes.length; ) {
    const end = bytes.indexOf(NEWLINE, start + SLICE_BYTES) + 1 || bytes.length;
    yield bytes.subarray(start, end);
    start = end;
  }
}

/** Splits bytes into strings that each hold whole lines. */
export function* textSlices(bytes: Buffer): Generator<string> {
  for (const slice of byteSlices(bytes)) yield slice.toString("latin1");
}

export function countNewlines(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(NEWLINE); at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) count++;
  return count;
}

/** The offset after the first `count` newlines, or the end of the bytes if they have fewer. */
export function afterNewlines(bytes: Buffer, count: number): number {
  let at = 0;
  for (let left = count; left > 0 && at < bytes.length; left--) at = bytes.indexOf(NEWLINE, at) + 1 || bytes.length;
  return at;
}
