/**
 * What the index lists. A word is a run of ASCII letters, digits and underscores, as for `grep -w` in the C locale,
 * in lower case. Two numbers of up to three digits joined by a dot are a word as well, because the single numbers of
 * an address occur in every block.
 */
import { BLOCK_BYTES } from "../archive/format.ts";
import { DOT, MULTIPLIER, SEEN_BITS } from "./constants.ts";

/** A word byte in lower case, and 0 for any other. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return /\w/.test(character) ? character.toLowerCase().charCodeAt(0) : 0;
});

function isWordByte(byte: number | undefined): boolean {
  return byte !== undefined && FOLDED[byte] !== 0;
}

/** Spreads the last bytes' influence over all bits. */
function finish(state: number): number {
  const mixed = Math.imul(state ^ (state >>> 15), 0x85ebca6b);
  return mixed ^ (mixed >>> 13);
}

function stateOf(bytes: Uint8Array, start: number, end: number): number {
  let state = 0;
  for (let at = start; at < end; at++) state = Math.imul(state ^ (FOLDED[bytes[at] ?? 0] || DOT), MULTIPLIER);
  return state;
}

export function hashOf(word: string): number {
  return finish(stateOf(Buffer.from(word), 0, word.length));
}

/** The hashes of the words in a term, those most likely to be rare first. */
export function termHashes(text: string): number[] {
  const pairs = [...text.matchAll(/\b(?=(\d{1,3}\.\d{1,3})\b)/g)].map(([, pair = ""]) => pair);
  const rarity = (word: string): number => word.length + (/\d/.test(word) ? 4 : 0);
  const words = [...pairs.reverse(), ...(text.match(/\w+/g) ?? [])].sort((a, b) => rarity(b) - rarity(a));
  return [...new Set(words.map((word) => hashOf(word)))];
}

const isDigit = (byte: number | undefined): boolean => byte !== undefined && byte >= 48 && byte <= 57;

/** The length of the number that goes from a dot in a direction; 0 unless it is a whole word of up to three digits. */
function numberLength(bytes: Uint8Array, dot: number, step: number): number {
  const room = step > 0 ? bytes.length - dot - 1 : dot;
  let length = 0;
  while (length < 3 && length < room && isDigit(bytes[dot + step * (length + 1)])) length++;
  return length < room && isWordByte(bytes[dot + step * (length + 1)]) ? 0 : length;
}

// Scratch space. All use of it is synchronous, so one set serves every archive.
const SEEN = new Int32Array(1 << SEEN_BITS);
const HASHES = new Int32Array(BLOCK_BYTES + 2);

/** The state of the pair of numbers around a dot; 0, which no pair has, when there is none. */
function pairState(bytes: Uint8Array, dot: number): number {
  const before = numberLength(bytes, dot, -1);
  const after = before && numberLength(bytes, dot, 1);
  return after && stateOf(bytes, dot - before, dot + 1 + after);
}

/** Appends a word's hash unless it was the last one in its slot. Gives the new count. */
function keep(state: number, seen: Int32Array, hashes: Int32Array, count: number): number {
  const slot = state >>> (32 - SEEN_BITS);
  if (seen[slot] === state) return count;
  seen[slot] = state;
  hashes[count] = finish(state);
  return count + 1;
}

/** Most of the indexer's time goes here. The tables are parameters, which keeps them in registers. */
function collect(bytes: Uint8Array, folded: Uint8Array, seen: Int32Array, hashes: Int32Array): number {
  const { length } = bytes;
  let count = 0;
  for (let at = 0; at < length; at++) {
    let letter = folded[bytes[at] ?? 0] ?? 0;
    if (letter === 0) continue;
    const start = at;
    let state = 0;
    do {
      state = Math.imul(state ^ letter, MULTIPLIER);
      letter = ++at < length ? (folded[bytes[at] ?? 0] ?? 0) : 0;
    } while (letter !== 0);
    count = keep(state, seen, hashes, count);
    if (at < length && bytes[at] === DOT && at - start <= 3) {
      const pair = pairState(bytes, at);
      if (pair !== 0) count = keep(pair, seen, hashes, count);
    }
  }
  return count;
}

/** The hashes of a block's words, with most repeats left out. They are valid until the next call. */
export function blockHashes(content: Uint8Array): Int32Array {
  // No slot may start with a state that belongs in it.
  SEEN.fill(0)[0] = -1;
  return HASHES.subarray(0, collect(content, FOLDED, SEEN, HASHES));
}
