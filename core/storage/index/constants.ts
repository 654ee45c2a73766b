/**
 * The numbers that the indexer's inner loops use. This file imports nothing, because only then does the bundler write
 * each number where it is used. In a file with imports the numbers become variables, which every turn of a loop loads
 * and checks.
 */

/**
 * A hash's first bits choose its partition. Those bits need not be stored, which leaves room in 32 bits for a group
 * number.
 */
export const PARTITION_BITS = 10;
export const PARTITIONS: number = 1 << PARTITION_BITS;
export const GROUP_MASK: number = PARTITIONS - 1;

/** There are at least 2^7 possible hashes to each word, so an absent word seems present under 1% of the time. */
export const SPARSENESS_BITS = 7;
