const BATCH_FILES = 200;
const BATCH_BYTES = 256 << 20;

/**
 * Groups files to be sealed together: enough files to share the cost of syncing the disk, and few enough to bound the
 * space that they need in the spool.
 */
export function batches<T>(files: readonly T[], sizeOf: (file: T) => number): T[][] {
  const all: T[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const file of files) {
    if (bytes >= BATCH_BYTES || all.at(-1)?.length === BATCH_FILES) {
      all.push([]);
      bytes = 0;
    }
    all.at(-1)?.push(file);
    bytes += sizeOf(file);
  }
  return all;
}
