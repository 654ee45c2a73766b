/**
 * Where expiry records are kept. Any run of the agent may need these keys, so this file loads nothing else of
 * retention.
 */
import { parseArchiveKey } from "../archive/keys.ts";

export const EXPIRED = "state/expired/";
/** Ends the key of a record whose archive did not expire, but was lost and sealed again under the key `replacedBy`. */
export const REPLACED_ENDING = ".replaced.json";

/** The start of the key of an archive's expiry record, which shows that a retention policy removed the archive. */
export function expiryRecordPrefix(archiveKey: string): string {
  const { stream, host, name } = parseArchiveKey(archiveKey) ?? {};
  return `${EXPIRED}${stream}/${host}/${name}=`;
}
