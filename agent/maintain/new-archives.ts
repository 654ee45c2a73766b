/** Finds the archives that a routine run has to index in a directory, with work that does not grow with its history. */
import { join } from "node:path";
import { ARCHIVES } from "../../core/storage/archive/keys.ts";
import { keyOf, type Listed } from "../../core/storage/catalog/key-cursor.ts";
import { entryKey } from "../../core/storage/catalog/keys.ts";
import { walk } from "../../core/storage/catalog/walk.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { readMemo, saveMemo } from "../system/memo.ts";

/** Each run checks this many archives for an entry. That eventually finds archives that another program copied in. */
const KEYS_IN_SLICE = 200;

async function unindexedInNextSlice(store: Store, dataDir: string): Promise<string[]> {
  const memoPath = join(dataDir, "swept-to");
  const after = readMemo<string>(memoPath) ?? "";
  const slice: string[] = [];
  const reached = await walk<Listed>({
    after,
    list: (from) => store.keys?.(ARCHIVES, from) ?? store.list(ARCHIVES, from),
    visit: (listed) => slice.push(keyOf(listed)),
    mayGoOn: () => slice.length < KEYS_IN_SLICE,
  });
  if ((reached ?? "") !== after) saveMemo(memoPath, reached ?? "");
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
