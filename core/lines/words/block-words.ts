/**
 * What the index lists for a block, in both readings of its lines. A word is a run of ASCII letters, digits and
 * underscores, as for `grep -w` in the C locale, in lower case. Two numbers of up to three digits joined by a dot are a
 * word as well, because the single numbers of an address occur in every block. Other text is listed as grams.
 */
import { DOT } from "../../base/ascii.ts";
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { MULTIPLIER, SEEN_BITS, SPECIAL } from "./constants.ts";
import { decodedTokens, ESCAPE_STARTS } from "./escapes.ts";
import { forEachGram, isLeadByte } from "./grams.ts";
import { finishHalf, isWordByte, nextHigh, nextLow } from "./hash.ts";

/** Each of the two readings has at most one hash for each byte. */
export const MAX_BLOCK_HASHES: number = 2 * (BLOCK_BYTES + 2);

/** The halves of some 64-bit hashes, side by side. */
export interface BlockHashes {
  readonly high: Int32Array;
  readonly low: Int32Array;
}

/** For each byte: a word byte in lower case, SPECIAL, or 0 for a plain separator. */
const CLASSES = Uint8Array.from({ length: 256 }, (_, byte) => {
  if (isWordByte(byte)) return String.fromCharCode(byte).toLowerCase().charCodeAt(0);
  return ESCAPE_STARTS.includes(byte) || isLeadByte(byte) ? SPECIAL : 0;
});

/** V8 optimizes a function that is called often sooner and better than a function that stays in one long loop. */
const STEP_BYTES = 1024;
const TERMINATORS = Buffer.from(" \n");

// Scratch space. All use of it is synchronous, so one set serves every archive.
const SEEN = new Int32Array(2 << SEEN_BITS);
const HASHES = new Int32Array(2 * MAX_BLOCK_HASHES);
const SPECIAL_OFFSETS = new Int32Array(BLOCK_BYTES + 1);
const DECODED = Buffer.allocUnsafeSlow(BLOCK_BYTES + 1);
const counts = { hashes: 0, specials: 0 };

const isDigit = (byte: number): boolean => byte >= 48 && byte <= 57;

function isNumber(bytes: Uint8Array, start: number, end: number): boolean {
  let at = start;
  while (at < end && isDigit(bytes[at] ?? 0)) at++;
  return at === end;
}

/** Appends a word's hash unless the word was the last one in its slot of `seen`. Returns the new count. */
function keep(high: number, low: number, seen: Int32Array, hashes: Int32Array, count: number): number {
  const slot = (high >>> (32 - SEEN_BITS)) << 1;
  if (seen[slot] === high && seen[slot + 1] === low) return count;
  seen[slot] = high;
  seen[slot + 1] = low;
  hashes[count] = finishHalf(high);
  hashes[count + (hashes.length >> 1)] = finishHalf(low);
  return count + 1;
}

/**
 * Most of the indexer's time goes here. The tables are parameters, which keeps them in registers. `bytes` must end in
 * a space or a newline, so that the inner loops need not test for the end. Collects the words that start between
 * `from` and `to`, and returns the offset to go on from.
 */
function collectWords(
  bytes: Uint8Array,
  from: number,
  to: number,
  classes: Uint8Array,
  seen: Int32Array,
  hashes: Int32Array,
  specials: Int32Array,
): number {
  let count = counts.hashes;
  let specialCount = counts.specials;
  let at = from;
  for (; at < to; at++) {
    let letter = classes[bytes[at] ?? 0] ?? 0;
    if (letter === 0) continue;
    if (letter > SPECIAL) {
      const start = at;
      let high = 0;
      let low = 0;
      do {
        // `nextHigh` and `nextLow`, written out: calling them here makes the whole loop slower.
        high = Math.imul(high ^ letter, MULTIPLIER);
        low = (((low << 7) | (low >>> 25)) + high) | 0;
        // `| 0` saves V8 a check for overflow.
        at = (at + 1) | 0;
        letter = classes[bytes[at] ?? 0] ?? 0;
      } while (letter > SPECIAL);
      count = keep(high, low, seen, hashes, count);
      if (at - start <= 3 && bytes[at] === DOT && isNumber(bytes, start, at)) {
        // The pair's hash continues the first number's hash, over the dot and up to three digits.
        let end = at;
        do {
          high = nextHigh(high, bytes[end++] ?? 0);
          low = nextLow(low, high);
        } while (end <= at + 3 && isDigit(bytes[end] ?? 0));
        if (end > at + 1 && !isWordByte(bytes[end])) count = keep(high, low, seen, hashes, count);
      }
    }
    if (letter === SPECIAL) specials[specialCount++] = at;
  }
  counts.hashes = count;
  counts.specials = specialCount;
  return at;
}

function keepGram(high: number, low: number): void {
  counts.hashes = keep(high, low, SEEN, HASHES, counts.hashes);
}

/** Collects the words and grams of one reading. Returns the offsets of its SPECIAL bytes. */
function collect(bytes: Uint8Array): Int32Array {
  const isTerminated = TERMINATORS.includes(bytes.at(-1) ?? 0);
  const text = isTerminated ? bytes : Buffer.concat([bytes, TERMINATORS]);
  counts.specials = 0;
  for (let at = 0; at < text.length; )
    at = collectWords(text, at, Math.min(at + STEP_BYTES, text.length), CLASSES, SEEN, HASHES, SPECIAL_OFFSETS);
  const offsets = SPECIAL_OFFSETS.subarray(0, counts.specials);
  forEachGram(bytes, offsets, keepGram);
  return offsets;
}

/** The hashes of a block's words, with most repeats left out. They are valid until the next call. */
export function blockHashes(content: Uint8Array): BlockHashes {
  // An empty slot must not look like a hash that belongs in it.
  SEEN.fill(0)[0] = -1;
  counts.hashes = 0;
  collect(decodedTokens(content, collect(content), DECODED));
  return {
    high: HASHES.subarray(0, counts.hashes),
    low: HASHES.subarray(MAX_BLOCK_HASHES, MAX_BLOCK_HASHES + counts.hashes),
  };
}
