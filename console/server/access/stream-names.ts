/** Finds the name of a stream whose key segment is hashed, so that it can be tested against a glob. */
import { ARCHIVES, keySegment, parseArchiveKey } from "../../../core/storage/archive/keys.ts";
import { describeArchive } from "../../../core/storage/catalog/archive.ts";
import { archiveKeyOfEntry, CATALOG } from "../../../core/storage/catalog/keys.ts";
import type { Store } from "../../../core/storage/store/store.ts";

const MAX_ARCHIVES_TRIED = 20;

/** Each name was checked against its hash, so it is valid in every store and never goes stale. */
const knownNames = new Map<string, string>();

async function* archiveKeysOf(store: Store, segment: string): AsyncGenerator<string> {
  for await (const { key } of store.list(`${CATALOG}${segment}/`)) yield archiveKeyOfEntry(key) ?? key;
  for await (const { key } of store.list(`${ARCHIVES}${segment}/`)) yield key;
}

/** Undefined if none of the stream's first archives has a manifest that can be read. */
export async function streamNameOf(store: Store, segment: string): Promise<string | undefined> {
  if (knownNames.has(segment)) return knownNames.get(segment);
  let tried = 0;
  for await (const key of archiveKeysOf(store, segment)) {
    const parts = parseArchiveKey(key);
    const name = parts && (await describeArchive(store, { key, hasEntry: true }, parts)).manifest?.stream;
    if (name !== undefined && keySegment(name) === segment) return knownNames.set(segment, name).get(segment);
    if (++tried === MAX_ARCHIVES_TRIED) break;
  }
  return undefined;
}
