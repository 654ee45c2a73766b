/** This file imports nothing, because only then does the bundler write the number into the loops that use it. */

/** The most bits that are written or read in one step. */
export const MAX_BITS_AT_ONCE = 24;
