import { forEachGram } from "./grams.ts";
import { finishHalf, hashOf, type WordHash } from "./hash.ts";

export interface TermHash extends WordHash {
  /** True for characters beyond ASCII, which an index of version 1 does not list. */
  readonly isGram: boolean;
  /** A guess: the higher, the fewer lines have the word. */
  readonly rarity: number;
}

/** A gram is taken to be as rare as a word of this many letters. */
const GRAM_RARITY = 5;
const rarityOf = (word: string): number => word.length + (/\d/.test(word) ? 4 : 0);

/**
 * The hashes that the index lists for any line that has the term as whole words, in either reading and in any case.
 * Those most likely to be rare come first. The term is Latin-1 text, one character to a byte.
 */
export function termHashes(term: string): TermHash[] {
  const pairs = [...term.matchAll(/\b(?=(\d{1,3}\.\d{1,3})\b)/g)].map(([, pair = ""]) => pair);
  const words = [...pairs.reverse(), ...(term.match(/\w+/g) ?? [])];
  const hashes = words.map((word) => ({ ...hashOf(word.toLowerCase()), isGram: false, rarity: rarityOf(word) }));
  const bytes = Buffer.from(term, "latin1");
  forEachGram(bytes, Int32Array.from(bytes.keys()), (high, low) => {
    hashes.push({ high: finishHalf(high), low: finishHalf(low), isGram: true, rarity: GRAM_RARITY });
  });
  hashes.sort((a, b) => b.rarity - a.rarity);
  return [...new Map(hashes.map((hash) => [`${hash.high} ${hash.low}`, hash])).values()];
}
