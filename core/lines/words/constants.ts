/**
 * The numbers that the word hasher's inner loop uses. This file imports nothing, because only then does the bundler
 * write each number where it is used.
 */

/** The multiplier of the word hash. */
export const MULTIPLIER = 0x9e3779b1 | 0;
/** The table that drops a block's repeated words has 2^SEEN_BITS slots. */
export const SEEN_BITS = 15;
/** The class of a byte that is in no word, but may start an escape or a character beyond ASCII. */
export const SPECIAL = 1;
