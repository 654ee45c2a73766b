/** The keys of an archive's catalog entry and index. docs/internals/format-index.md is the specification. */

import { sha256 } from "../../base/sha256.ts";
import { toBytes } from "../../base/text.ts";
import { ARCHIVES, parseArchiveKey, withEnding, withoutEnding } from "../archive/keys.ts";

export const CATALOG = "catalog/";
export const INDEX = "index/";
/**
 * The folder for the entries of objects whose keys are not laid out as an archive's. It cannot clash with a stream's
 * folder, as no stream's key segment starts with `_`.
 */
const STRAYS = `${CATALOG}_strays/`;

const stem = (archiveKey: string): string => withoutEnding(archiveKey).slice(ARCHIVES.length);

export function entryKey(archiveKey: string): string {
  return `${parseArchiveKey(archiveKey) ? CATALOG + stem(archiveKey) : STRAYS + sha256(toBytes(archiveKey))}.json`;
}

export function indexKey(archiveKey: string): string {
  return `${INDEX}${stem(archiveKey)}.idx`;
}

/** The key of the archive that a catalog entry describes. Undefined for any other key under catalog/. */
export function archiveKeyOfEntry(key: string): string | undefined {
  const archiveKey = withEnding(ARCHIVES + key.slice(CATALOG.length, -".json".length));
  return entryKey(archiveKey) === key ? archiveKey : undefined;
}
