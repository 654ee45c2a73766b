/**
 * Judges an archive whose header is not the one that the next archive vouches for. Either the header was changed, or
 * a host with a restored data directory sealed the same file again, and the store kept the first copy of that key.
 * The key is a hash of the content and its origin, so in both cases the lines themselves are as they were sealed.
 */
import type { Manifest } from "../../storage/archive/format.ts";
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import { type Archive, describeArchive } from "../../storage/catalog/archive.ts";
import type { Store } from "../../storage/store/store.ts";
import type { Mismatch } from "./chains.ts";
import { finding, type VerifyFinding } from "./finding.ts";

async function describeKey(store: Store, key: string): Promise<Archive | undefined> {
  const segments = parseArchiveKey(key);
  return segments && describeArchive(store, { key, hasEntry: true }, segments);
}

/** True if the header skips a place in its chain, as it would after being rewritten to hide a removed archive. */
async function skipsAnArchive(store: Store, { chain }: Manifest): Promise<boolean> {
  if (!chain.previous) return chain.sequence !== 1;
  const before = (await describeKey(store, chain.previous.key))?.manifest?.chain;
  return before?.id === chain.id && before.sequence !== chain.sequence - 1;
}

async function isFirstCopy(store: Store, { earlier, later }: Mismatch): Promise<boolean> {
  const { object, manifest } = (await describeKey(store, earlier.key)) ?? {};
  if (!object || !manifest || manifest.encrypted) return false;
  const wasStoredFirst = object.modifiedMs < Date.parse(later.sealedAt);
  const hasSameSettings = manifest.timeZone === later.timeZone && manifest.timeFormat === later.timeFormat;
  return wasStoredFirst && hasSameSettings && !(await skipsAnArchive(store, manifest));
}

export async function mismatchFinding(store: Store, mismatch: Mismatch): Promise<VerifyFinding> {
  const { earlier, later } = mismatch;
  return (await isFirstCopy(store, mismatch))
    ? finding("resealed", earlier, `the next archive, ${later.key}, vouches for a second copy with the same content`)
    : finding("altered", earlier, `its header is not the one that the next archive, ${later.key}, vouches for`);
}
