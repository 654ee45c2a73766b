/** Where expiry records are kept. Every run of the agent may ask, so this file loads nothing else of retention. */
import { parseArchiveKey } from "../archive/keys.ts";

export const EXPIRED = "state/expired/";

/** The start of the key of the record that a policy expired this archive. */
export function expiryRecordPrefix(archiveKey: string): string {
  const { stream, host, name } = parseArchiveKey(archiveKey) ?? {};
  return `${EXPIRED}${stream}/${host}/${name}=`;
}
