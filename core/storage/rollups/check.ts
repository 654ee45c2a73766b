/** Checks that a roll-up's objects are all there, and that they match their checksums. */
import { DamagedError } from "../../base/errors.ts";
import type { ObjectInfo, Store } from "../store/store.ts";
import { entriesKey, pieceKey, ROLLUP_ENTRIES, ROLLUP_WORDS } from "./keys.ts";
import { fetchBuckets } from "./piece.ts";
import { ENTRIES_IN_CHUNK, type Rollup } from "./rollup.ts";

/** The objects of all roll-ups other than their heads, by key. */
export type RollupObjects = ReadonlyMap<string, ObjectInfo>;

export async function listParts(store: Store): Promise<RollupObjects> {
  const parts = new Map<string, ObjectInfo>();
  for (const folder of [ROLLUP_ENTRIES, ROLLUP_WORDS]) {
    for await (const part of store.list(folder)) parts.set(part.key, part);
  }
  return parts;
}

/**
 * Throws DamagedError if a part is missing or has the wrong size. List `parts` after the heads, which are written last.
 */
export function assertPartsListed({ head: { id, chunkEnds, pieceBytes } }: Rollup, parts: RollupObjects): void {
  const sizes = new Map(pieceBytes.map((bytes, piece) => [pieceKey(id, piece), bytes]));
  for (const [key, bytes] of sizes.set(entriesKey(id), chunkEnds.at(-1) ?? 0)) {
    const part = parts.get(key);
    if (part?.sizeBytes !== bytes) throw new DamagedError(`${key} ${part ? "has changed in size" : "is missing"}`);
  }
}

/** Reads all of a roll-up's entries and words. Throws at the first checksum that does not match. */
export async function readWholeRollup(store: Store, rollup: Rollup): Promise<void> {
  const { name, layout } = rollup;
  for (let row = 0; row < name.archives; row += ENTRIES_IN_CHUNK) await rollup.entryText(row);
  for await (const _ of fetchBuckets(store, layout, 0, 2 ** layout.bucketBits - 1));
}
