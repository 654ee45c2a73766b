/**
 * A host that finds an archive lost seals its file again. A plain archive then gets the key that it had, unless its
 * protection has changed. An encrypted one gets a new key. Unless the loss is settled, every reader
 * would report the old key as missing for ever.
 */
import pMap from "p-map";
import type { Manifest } from "../../storage/archive/format.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { type CatalogEntry, readEntry } from "../../storage/catalog/entry.ts";
import { isExpiryRecorded, recordReplacement } from "../../storage/catalog/expiry-records.ts";
import { archiveKeyOfEntry, entryKey } from "../../storage/catalog/keys.ts";
import type { Store } from "../../storage/store/store.ts";
import { removeDerived } from "../retention/sync-entry.ts";

const CONCURRENCY = { concurrency: 8 };
/** Within one chain, a host gives other content of the same log and last write another `repeat`. */
const SAME_FILE_FIELDS = ["source", "lastWrite", "repeat", "part", "lastPart", "bytes"] as const;

function isSealedAgainAs(lostKey: string, lost: Manifest, later: Manifest): boolean {
  const isLaterInChain = lost.chain.id === later.chain.id && lost.chain.sequence < later.chain.sequence;
  // A host that was rolled back does not know of its first replacement, and names the original again.
  const replacesSameArchive = lost.replaces !== undefined && lost.replaces === later.replaces;
  // Hosts of earlier releases do not name the lost key.
  const isSameFile =
    (isLaterInChain || replacesSameArchive) && SAME_FILE_FIELDS.every((field) => lost[field] === later[field]);
  return later.replaces === lostKey || isSameFile;
}

/** How the keys of the archives with the same stream, host, last write and part start. The rest of each is a hash. */
const siblingPrefixOf = (key: string): string => key.slice(0, key.lastIndexOf("-") + 1);

async function listKeys(store: Store, prefix: string): Promise<string[]> {
  const keys: string[] = [];
  for await (const { key } of store.list(prefix)) keys.push(key);
  return keys;
}

/** Leaves out the entries that cannot be read, which `verify` reports. */
async function readEntries(store: Store, keys: readonly string[]): Promise<CatalogEntry[]> {
  const results = await pMap(keys, (key) => resultOrError(readEntry(store, key)), CONCURRENCY);
  return results.flatMap(([entry]) => entry ?? []);
}

/** The same start with and without the mark of encryption, which the settings may have changed since the loss. */
async function listSiblings(store: Store, key: string): Promise<string[]> {
  const prefixes = ["/", "/_"].map((mark) => siblingPrefixOf(key).replace(/\/_?(?=[^/]*$)/, mark));
  return (await Promise.all(prefixes.map((prefix) => listKeys(store, prefix)))).flat();
}

async function settleSiblingsOf(store: Store, key: string): Promise<void> {
  const entryKeys = await listSiblings(store, entryKey(key));
  if (entryKeys.length < 2) return;
  const present = new Set(await listSiblings(store, key));
  const absent = entryKeys.flatMap((each) => archiveKeyOfEntry(each) ?? []).filter((each) => !present.has(each));
  if (absent.length === 0) return;
  const sound = (await readEntries(store, [...present])).filter(({ problem }) => !problem);
  for (const lost of await readEntries(store, absent)) {
    const { manifest } = lost;
    if (!manifest || (await isExpiryRecorded(store, lost.key, manifest.chain))) continue;
    const replacement = sound.find((entry) => entry.manifest && isSealedAgainAs(lost.key, manifest, entry.manifest));
    if (!replacement) continue;
    await recordReplacement(store, lost.key, manifest.chain, replacement.key, Date.now());
    await removeDerived(store, lost);
    await store.delete(entryKey(lost.key));
  }
}

/** Records which lost archives some newly indexed archives replace, and removes their entries. Calls may repeat. */
export async function settleReplaced(store: Store, keys: readonly string[]): Promise<void> {
  const oneOfEachPrefix = new Map(keys.map((key) => [siblingPrefixOf(key), key]));
  await pMap(oneOfEachPrefix.values(), (key) => settleSiblingsOf(store, key), CONCURRENCY);
}
