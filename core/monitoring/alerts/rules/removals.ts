/** Finds removed archives in a store that has no bucket events to report them. */
import { ARCHIVES } from "../../../storage/archive/keys.ts";
import { resultOrError } from "../../../storage/catalog/archive.ts";
import { readEntry } from "../../../storage/catalog/entry.ts";
import { isExpiryRecorded } from "../../../storage/catalog/expiry-records.ts";
import { archiveKeyOfEntry, CATALOG } from "../../../storage/catalog/keys.ts";
import type { Store } from "../../../storage/store/store.ts";
import type { Alert } from "../ledger.ts";
import { noteMissing } from "./archives.ts";

/** Walks the catalog and the archives side by side. Both are in key order, so neither is held in memory. */
async function* withoutObject(store: Store): AsyncGenerator<string> {
  const objects = store.list(ARCHIVES);
  let reached: string | undefined = "";
  for await (const listed of store.list(CATALOG)) {
    const key = archiveKeyOfEntry(listed.key);
    if (key === undefined) continue;
    while (reached !== undefined && reached < key) reached = (await objects.next()).value?.key;
    if (reached !== key && !(await store.head(key))) yield key;
  }
}

/**
 * Posts a note for each archive that the catalog has and the store lacks, unless a policy expired it or it already has
 * an alert.
 */
export async function noteRemovals(store: Store, alerts: readonly Alert[]): Promise<void> {
  const standing = alerts.filter(({ resolvedMs, isWrittenOff }) => resolvedMs === undefined || isWrittenOff);
  const known = new Set(standing.filter(({ rule }) => rule === "chain-broken").map(({ subject }) => subject));
  for await (const key of withoutObject(store)) {
    const [entry] = known.has(key) ? [] : await resultOrError(readEntry(store, key));
    if (!entry?.manifest || entry.expiredAt || (await isExpiryRecorded(store, key, entry.manifest.chain))) continue;
    await noteMissing(store, key, entry);
  }
}
