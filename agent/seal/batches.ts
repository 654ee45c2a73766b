const BATCH_FILES = 200;
const BATCH_BYTES = 256 << 20;

/** Groups files to be sealed together: enough to share the syncs, and few enough to bound the room that they need. */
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
