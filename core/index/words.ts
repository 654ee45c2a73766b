/**
 * What the index lists. A word is a run of ASCII letters, digits and underscores, as for `grep -w` in the C locale,
 * in lower case. Two numbers of up to three digits joined by a dot are a word as well, because the single numbers of
 * an address occur in every block.
 */
import { BLOCK_BYTES } from "../archive/format.ts";

const MULTIPLIER = 0x9e3779b1 | 0;
const DOT = 46;
const CHUNK_BYTES = 8192;
const SEEN_BITS = 16;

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

function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let state = 0;
  for (let at = start; at < end; at++) state = Math.imul(state ^ (FOLDED[bytes[at] ?? 0] || DOT), MULTIPLIER);
  return finish(state);
}

/** The hashes of the words in a term, those most likely to be rare first. */
export function termHashes(text: string): number[] {
  const pairs = [...text.matchAll(/\b(?=(\d{1,3}\.\d{1,3})\b)/g)].map(([, pair = ""]) => pair);
  const rarity = (word: string): number => word.length + (/\d/.test(word) ? 4 : 0);
  const words = [...pairs.reverse(), ...(text.match(/\w+/g) ?? [])].sort((a, b) => rarity(b) - rarity(a));
  return [...new Set(words.map((word) => hashOf(Buffer.from(word), 0, word.length) >>> 0))];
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
const states = new Int32Array(CHUNK_BYTES);
const ends = new Int32Array(CHUNK_BYTES);
const seen = new Int32Array(1 << SEEN_BITS);
const hashes = new Int32Array(BLOCK_BYTES + 2);
let openState = 0;
let openMask = 0;

/**
 * Puts the state and the end of each word that ends in a stretch of bytes into `states` and `ends`. The processor
 * cannot predict where words end, so this has no branch on the data, which makes it twice as fast.
 */
function split(bytes: Uint8Array, start: number, end: number): number {
  let [state, wasWord, count] = [openState | 0, openMask | 0, 0];
  for (let at = start; at < end; at++) {
    const folded = FOLDED[bytes[at] ?? 0] ?? 0;
    const isWord = (0 - folded) >> 31;
    states[count] = state;
    ends[count] = at;
    count = (count - (wasWord & ~isWord)) | 0;
    state = Math.imul(state ^ folded, MULTIPLIER) & isWord;
    wasWord = isWord;
  }
  openState = state;
  openMask = wasWord;
  return count;
}

/** Appends a hash unless it was the last one in its slot. Gives the new count. */
function keep(hash: number, count: number): number {
  const slot = hash >>> (32 - SEEN_BITS);
  const difference = (seen[slot] ?? 0) ^ hash;
  seen[slot] = hash;
  hashes[count] = hash;
  return (count + ((difference | (0 - difference)) >>> 31)) | 0;
}

function keepWords(bytes: Uint8Array, words: number, kept: number): number {
  let count = kept;
  for (let word = 0; word < words; word++) {
    count = keep(finish(states[word] ?? 0), count);
    const end = ends[word] ?? 0;
    if (bytes[end] !== DOT) continue;
    const before = numberLength(bytes, end, -1);
    const after = before && numberLength(bytes, end, 1);
    if (after) count = keep(hashOf(bytes, end - before, end + 1 + after), count);
  }
  return count;
}

/** The hashes of a block's words, with most repeats left out. They are valid until the next call. */
export function blockHashes(content: Uint8Array): Int32Array {
  // No slot may start with a hash that belongs in it.
  seen.fill(0)[0] = -1;
  [openState, openMask] = [0, 0];
  let count = 0;
  for (let start = 0; start < content.length; start += CHUNK_BYTES) {
    count = keepWords(content, split(content, start, Math.min(start + CHUNK_BYTES, content.length)), count);
  }
  return hashes.subarray(0, openMask ? keep(finish(openState), count) : count);
}
