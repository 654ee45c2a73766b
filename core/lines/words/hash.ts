/**
 * The 64-bit hash of a word, computed as two 32-bit halves. An archive's index keeps only the first bits of the high
 * half, which is the whole hash of index version 1. docs/internals/format-index.md is the specification.
 */
import { MULTIPLIER } from "./constants.ts";

/** Both halves are signed 32-bit integers. */
export interface WordHash {
  readonly high: number;
  readonly low: number;
}

export const nextHigh = (high: number, character: number): number => Math.imul(high ^ character, MULTIPLIER);

/** The low half adds up the states that the high half went through, so it needs no multiplication of its own. */
export const nextLow = (low: number, high: number): number => (((low << 7) | (low >>> 25)) + high) | 0;

/** Spreads the last characters' influence over all bits of a half. */
export function finishHalf(state: number): number {
  const mixed = Math.imul(state ^ (state >>> 15), 0x85ebca6b);
  return mixed ^ (mixed >>> 13);
}

/** The hash of a word that is in lower case already. */
export function hashOf(word: string): WordHash {
  let high = 0;
  let low = 0;
  for (const character of word) {
    high = nextHigh(high, character.codePointAt(0) ?? 0);
    low = nextLow(low, high);
  }
  return { high: finishHalf(high), low: finishHalf(low) };
}

/** 1 for the bytes that words are made of: ASCII letters, digits and the underscore. */
const WORD_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => Number(/\w/.test(String.fromCharCode(byte))));

export const isWordByte = (byte: number | undefined): boolean => byte !== undefined && WORD_BYTES[byte] === 1;
