/**
 * Text beyond ASCII is listed as grams, because Chinese and Japanese have no spaces and a term may start anywhere. A
 * gram is two neighbouring characters of three bytes each (CJK), or else three characters (Cyrillic, Greek, Arabic).
 */
import { foldCodePoint } from "./fold-case.ts";
import { nextHigh, nextLow } from "./hash.ts";

const FIRST_OF_THREE_BYTES = 0x800;
export const isLeadByte = (byte: number): boolean => byte >= 0xc2 && byte <= 0xf4;
const lengthOf = (lead: number): number => (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);

/** The character beyond ASCII that starts at an offset; 0 if the bytes there are not one in UTF-8. */
function codePointAt(bytes: Uint8Array, start: number): number {
  const lead = bytes[start] ?? 0;
  if (!isLeadByte(lead)) return 0;
  const length = lengthOf(lead);
  let codePoint = lead & (0x7f >> length);
  for (let at = start + 1; at < start + length; at++) {
    const byte = bytes[at] ?? 0;
    if ((byte & 0xc0) !== 0x80) return 0;
    codePoint = (codePoint << 6) | (byte & 0x3f);
  }
  return codePoint;
}

/** Calls `onGram` with the unfinished hash of each gram. `offsets` ascend, and include each lead byte of UTF-8. */
export function forEachGram(bytes: Uint8Array, offsets: Int32Array, onGram: (high: number, low: number) => void): void {
  let first = 0;
  let second = 0;
  let runEnd = -1;
  for (let next = 0; next < offsets.length; next++) {
    const at = offsets[next] ?? 0;
    const codePoint = codePointAt(bytes, at);
    if (codePoint === 0) continue;
    if (at !== runEnd) first = second = 0;
    runEnd = at + lengthOf(bytes[at] ?? 0);
    const third = foldCodePoint(codePoint);
    const isPair = second >= FIRST_OF_THREE_BYTES && third >= FIRST_OF_THREE_BYTES;
    if (isPair || first !== 0) {
      const afterFirst = isPair ? 0 : nextHigh(0, first);
      const afterSecond = nextHigh(afterFirst, second);
      const high = nextHigh(afterSecond, third);
      onGram(high, nextLow(nextLow(afterFirst, afterSecond), high));
    }
    first = second;
    second = third;
  }
}
