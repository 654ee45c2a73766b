/** The most content in one block of an archive. Whatever reads lines gets them in pieces of at most this size. */
export const BLOCK_BYTES = 1 << 20;
