/** The words of one archive, in the form in which a roll-up holds them. */
import { withoutRepeats } from "../../lines/words/distinct-words.ts";

/**
 * Sets the rate of false positives to one archive in 2^10 to 2^11. The archive's own index then rules out 99% of those.
 */
const SPARSENESS_BITS = 10;
/** A small archive gets more bits than it needs, because its words take far less room than its entry does. */
const MIN_HASH_BITS = 22;

/**
 * Which bits of a word's 64-bit hash a roll-up keeps. An archive's index keeps the high half, so a roll-up prefers the
 * low half: their false positives are then independent. A frozen archive cannot be read, so its words are copied from
 * its index and have the high half.
 */
export interface HashKind {
  readonly half: "low" | "high";
  /** How many of the half's first bits are kept. */
  readonly bits: number;
  /** True for words from an index of version 1, which lists no grams and no words of the second reading. */
  readonly isFirstReadingOnly: boolean;
}

export interface WordList {
  readonly kind: HashKind;
  /** Ascending and distinct. The bits that are not kept are zero. */
  readonly hashes: Uint32Array;
}

export const cutHash = (half: number, bits: number): number => ((half >>> (32 - bits)) << (32 - bits)) >>> 0;

/** Cuts the sorted low halves of an archive's words to the length that suits their number. It overwrites `lowHalves`. */
export function wordListOf(lowHalves: Uint32Array): WordList {
  const bits = Math.min(Math.max(Math.ceil(Math.log2(lowHalves.length)) + SPARSENESS_BITS, MIN_HASH_BITS), 32);
  for (let at = 0; at < lowHalves.length; at++) lowHalves[at] = cutHash(lowHalves[at] ?? 0, bits);
  return { kind: { half: "low", bits, isFirstReadingOnly: false }, hashes: withoutRepeats(lowHalves) };
}
