/**
 * These commands have a bundle of their own, reading.cjs, without the code of the others. A search through the index
 * takes little more than its start, and the time to start grows with the bundle.
 */
export const IN_READING_BUNDLE: readonly string[] = ["search", "query", "tail", "cat"];
