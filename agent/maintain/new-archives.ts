/** Finds the archives that a routine run has to index in a directory, with work that does not grow with its history. */
import { join } from "node:path";
import { ARCHIVES } from "../../core/storage/archive/keys.ts";
import { keyOf } from "../../core/storage/catalog/key-cursor.ts";
import { entryKey } from "../../core/storage/catalog/keys.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { readMark, saveMark } from "../system/mark.ts";

/** Each run checks this many archives for an entry. That eventually finds archives that another program copied in. */
const KEYS_IN_SLICE = 200;

async function unindexedInNextSlice(store: Store, dataDir: string): Promise<string[]> {
  const markPath = join(dataDir, "swept-to");
  const startAfter = readMark<string>(markPath) ?? "";
  const slice: string[] = [];
  for await (const listed of store.keys?.(ARCHIVES, startAfter) ?? store.list(ARCHIVES, startAfter))
    if (slice.push(keyOf(listed)) === KEYS_IN_SLICE) break;
  const reached = slice[KEYS_IN_SLICE - 1] ?? "";
  if (reached !== startAfter) saveMark(markPath, reached);
  const unindexed: string[] = [];
  for (const key of slice) if (!(await store.head(entryKey(key)))) unindexed.push(key);
  return unindexed;
}

/** `arrived` has the keys that the store has been given since the last run. */
export async function newArchives(store: Store, arrived: readonly string[], dataDir: string): Promise<string[]> {
  const keys = new Set(await unindexedInNextSlice(store, dataDir));
  for (const key of arrived) if (await store.head(key)) keys.add(key);
  return [...keys].sort();
}
