/** Dates stored archives again, in another zone or by another `time_format`. */

import pMap from "p-map";
import type { AgeIdentity } from "../../base/age/keys.ts";
import type { CordwoodError } from "../../base/errors.ts";
import { fileKeyOf } from "../../storage/archive/decrypt.ts";
import { isEncryptedKey } from "../../storage/archive/keys.ts";
import { fetchHeader } from "../../storage/archive/read.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { correctionKey, saveCorrection, type TimeCorrection } from "../../storage/catalog/corrections.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import type { Store } from "../../storage/store/store.ts";
import { indexArchive } from "./indexer.ts";

const ARCHIVES_AT_ONCE = 2;

export type Redated = { readonly key: string } & (
  | { readonly entry: CatalogEntry; readonly error?: undefined }
  | { readonly entry?: undefined; readonly error: CordwoodError }
);

/**
 * Saves a correction for each archive, or with "reset" removes it, and indexes the archive again. The correction is
 * saved first, so for an archive that cannot be read now, such as a frozen one, the next rebuild applies it.
 */
export function redate(
  store: Store,
  keys: readonly string[],
  correction: TimeCorrection | "reset",
  identities: readonly AgeIdentity[] = [],
): Promise<Redated[]> {
  const correct = async (key: string): Promise<CatalogEntry> => {
    // Indexing again without the identity would date nothing, and would remove the index.
    const envelope = isEncryptedKey(key) && (await fetchHeader(store, key)).envelope;
    if (envelope) fileKeyOf(envelope, identities);
    await (correction === "reset" ? store.delete(correctionKey(key)) : saveCorrection(store, key, correction));
    return (await indexArchive(store, key, { rebuild: true, identities })).entry;
  };
  const redateOne = async (key: string): Promise<Redated> => {
    const [entry, error] = await resultOrError(correct(key));
    return error ? { key, error } : { key, entry };
  };
  return pMap(keys, redateOne, { concurrency: ARCHIVES_AT_ONCE });
}
