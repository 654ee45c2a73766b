/** Tells an archive that was lost and sealed again from one that was changed. */

import type { Manifest } from "../../storage/archive/format.ts";
import { isEncryptedKey, parseArchiveKey } from "../../storage/archive/keys.ts";
import { fetchHeader } from "../../storage/archive/read.ts";
import { describeArchive, resultOrError } from "../../storage/catalog/archive.ts";
import { readEntry } from "../../storage/catalog/entry.ts";
import { type RecordName, readExpiryRecord } from "../../storage/catalog/expiry-records.ts";
import { FrozenError, type Store } from "../../storage/store/store.ts";
import { readWhole } from "./archive-check.ts";
import { type FindingSubject, finding, type VerifyFinding } from "./finding.ts";

/**
 * True if a plain archive was sealed after `statedMs`, and has the lines that its key stands for. The key is a hash of
 * the content, so a statement that names the key vouches for those lines, though not for the new header.
 * `statedReplacement` is true if the statement itself names a replacement, whose header already said that it is one.
 */
export async function isSealedAgainSince(
  store: Store,
  key: string,
  statedMs: number,
  statedReplacement = false,
): Promise<boolean> {
  if (isEncryptedKey(key)) return false;
  // A host names the key that it seals again, which also holds when its clock was wrong. Earlier releases did not.
  const isLater = (manifest?: Manifest): boolean =>
    (manifest?.replaces === key && !statedReplacement) || Date.parse(manifest?.sealedAt ?? "") > statedMs;
  const [header, error] = await resultOrError(fetchHeader(store, key));
  if (error instanceof FrozenError) {
    // The indexer read all of a frozen archive before it could move.
    const [entry] = await resultOrError(readEntry(store, key));
    return !entry?.problem && isLater(entry?.manifest);
  }
  if (!isLater(header?.manifest)) return false;
  const [, damage] = await resultOrError(readWhole(store, key, []));
  return damage === undefined;
}

/** The key of the archive whose manifest says that it replaces the absent archive `key`. */
export async function findReplacement(store: Store, key: string): Promise<string | undefined> {
  // A replacement has the same last write and part, so the keys differ only in their hashes and the mark of encryption.
  const [, folder, timeAndPart] = /^(.*\/)_?(\d{6}-\d+-)/.exec(key) ?? [];
  for (const mark of folder ? ["_", ""] : []) {
    for await (const object of store.list(`${folder}${mark}${timeAndPart}`)) {
      const segments = parseArchiveKey(object.key);
      if (!segments) continue;
      const [archive] = await resultOrError(
        describeArchive(store, { key: object.key, object, hasEntry: true }, segments),
      );
      if (archive?.manifest?.replaces === key) return object.key;
    }
  }
  return undefined;
}

export function replacedFinding(lost: FindingSubject, replacedBy: string | undefined): VerifyFinding {
  return finding(
    "replaced",
    lost,
    `it was lost or never shipped, and its host sealed the same lines again as ${replacedBy}`,
  );
}

/** The note for an encrypted archive that another has replaced. `log` gives the stream and the host. */
export async function replacementFinding(
  store: Store,
  name: RecordName,
  log: Omit<FindingSubject, "key">,
): Promise<VerifyFinding | undefined> {
  const [record, error] = await resultOrError(readExpiryRecord(store, name));
  if (error) return finding("unreadable", { ...log, key: name.recordKey }, error.message, error.advice);
  if (!record) return undefined;
  return replacedFinding({ ...log, key: record.key }, record.replacedBy);
}
