/** A hole is a run of NULs. `copytruncate` leaves one before the next line if the writer does not use O_APPEND. */

/** True if the bytes are all NULs. */
export function isHole(bytes: Buffer): boolean {
  return bytes[0] === 0 && bytes.subarray(1).equals(bytes.subarray(0, -1));
}

/** A line without the hole before it, so that its timestamp can be read. */
export function afterHole(line: string): string {
  return line.charCodeAt(0) === 0 ? line.replace(/^\0+/, "") : line;
}
