import { manifestTime } from "../../base/manifest-time.ts";
import type { Manifest } from "../../storage/archive/format.ts";
import { correctionKey } from "../../storage/catalog/corrections.ts";
import { type CatalogEntry, ENTRY, updateEntry } from "../../storage/catalog/entry.ts";
import { isExpiryRecorded } from "../../storage/catalog/expiry-records.ts";
import { entryKey, indexKey } from "../../storage/catalog/keys.ts";
import { spanKeys } from "../../storage/catalog/spans.ts";
import { decodeDocument, updateDocument } from "../../storage/store/documents.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import type { Tier } from "../../storage/store/tiering.ts";
import { isColder, knownTier } from "./prices.ts";

export interface SyncResult {
  readonly entry: CatalogEntry | undefined;
  readonly object: ObjectInfo | undefined;
  /** `missing` means that the archive is gone although no policy expired it. Its entry is kept as evidence. */
  readonly change?: "moved" | "expired" | "missing";
}

/** Removes all that was derived from an archive, apart from its entry. */
export async function removeDerived(store: Store, entry: CatalogEntry): Promise<void> {
  const { key } = entry;
  for (const derived of [indexKey(key), ...spanKeys(entry), ...(entry.correction ? [correctionKey(key)] : [])])
    await store.delete(derived);
}

/**
 * Removes an expired archive's index and entry. The entry is changed last, so a later call finishes an interrupted one.
 */
async function removeExpiredEntry(store: Store, entry: CatalogEntry, { part, lastPart }: Manifest): Promise<void> {
  const { key } = entry;
  await removeDerived(store, entry);
  if (part === 1 && lastPart) return store.delete(entryKey(key));
  const expired = { expiredAt: manifestTime(Date.now()), indexBytes: 0, indexHeadBytes: 0 };
  await updateEntry(store, key, (current) => current && { ...current, ...expired });
}

/**
 * Records a move that S3 has announced, without a request to the cold archive. Events repeat and come in any order,
 * and archives only move colder, so a warmer tier is ignored.
 */
export async function recordMove(store: Store, key: string, tier: Tier): Promise<void> {
  await updateEntry(store, key, (entry) =>
    entry && isColder(tier, knownTier(entry.tier) ?? "STANDARD") ? { ...entry, tier } : undefined,
  );
}

/** Brings an archive's entry and index in line with what the store holds now. Calls may repeat and overlap. */
export async function syncEntryWithStore(store: Store, key: string): Promise<SyncResult> {
  const [stored, object] = await Promise.all([store.get(entryKey(key)), store.head(key)]);
  const entry = stored && decodeDocument(ENTRY, stored.body, `${store.location}/${entryKey(key)}`);
  if (!entry || entry.tier === object?.tier) return { entry, object };
  if (object) {
    const { tier } = object;
    const withTier = (current?: CatalogEntry): CatalogEntry | undefined =>
      current && current.tier !== tier ? { ...current, tier } : undefined;
    await updateDocument(store, ENTRY, entryKey(key), withTier, stored);
    return { entry: { ...entry, tier }, object, change: "moved" };
  }
  const { manifest, expiredAt, problem } = entry;
  if (expiredAt || problem?.kind === "foreign") return { entry, object };
  if (!manifest || !(await isExpiryRecorded(store, key, manifest.chain))) return { entry, object, change: "missing" };
  await removeExpiredEntry(store, entry, manifest);
  return { entry, object, change: "expired" };
}
