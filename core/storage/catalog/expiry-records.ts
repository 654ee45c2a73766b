/**
 * Before an archive expires, a record is written to show that a policy removed it. Records survive a rebuild of the
 * catalog, and a record's key alone gives the archive's name and its place in its chain. An encrypted archive that was
 * lost and sealed again under another key has an expiry record too.
 */

import * as z from "zod/mini";
import { manifestTime } from "../../base/manifest-time.ts";
import { sha256 } from "../../base/sha256.ts";
import { chainSchema } from "../archive/decode.ts";
import type { ChainLink } from "../archive/format.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../store/documents.ts";
import type { Store } from "../store/store.ts";
import { EXPIRED, expiryRecordPrefix, REPLACED_ENDING } from "./expiry-keys.ts";
import type { NameFilter } from "./names.ts";

const recordSchema = z.object({
  key: z.string(),
  chain: chainSchema,
  decidedAt: z.string(),
  replacedBy: z.optional(z.string()),
});

const RECORD: DocumentKind<z.output<typeof recordSchema>> = {
  version: 1,
  schema: recordSchema,
  repair: "Put back an older version of that file. Without the record, the expired archive counts as missing.",
};

/** The facts that the key of an expiry record holds. */
export interface RecordName {
  readonly recordKey: string;
  /** The last segment of the archive's key, without its ending. */
  readonly name: string;
  readonly chainTag: string;
  readonly sequence: number;
  /** True if the archive was not expired by a policy, but replaced by another archive that has its lines. */
  readonly isReplaced: boolean;
}

/** A chain's id in a form that is safe in a key. The host chooses the id, so it could contain anything. */
export function chainTag(id: string): string {
  return sha256(id).slice(0, 16);
}

function recordKey(archiveKey: string, { id, sequence }: ChainLink, ending = ".json"): string {
  return `${expiryRecordPrefix(archiveKey)}${chainTag(id)}=${sequence}${ending}`;
}

export async function recordExpiry(store: Store, key: string, chain: ChainLink, nowMs: number): Promise<void> {
  const record = encodeDocument(RECORD, { key, chain, decidedAt: manifestTime(nowMs) });
  await store.put(recordKey(key, chain), record, { ifAbsent: true });
}

export async function recordReplacement(
  store: Store,
  key: string,
  chain: ChainLink,
  replacedBy: string,
  nowMs: number,
): Promise<void> {
  const record = encodeDocument(RECORD, { key, chain, decidedAt: manifestTime(nowMs), replacedBy });
  await store.put(recordKey(key, chain, REPLACED_ENDING), record, { ifAbsent: true });
}

export function forgetExpiry(store: Store, key: string, chain: ChainLink): Promise<void> {
  return store.delete(recordKey(key, chain));
}

export async function isExpiryRecorded(store: Store, key: string, chain: ChainLink): Promise<boolean> {
  return (await store.head(recordKey(key, chain))) !== undefined;
}

/** Lists the expiry records of one stream and host. Both are given as key segments. */
export async function listRecords(store: Store, stream: string, host: string): Promise<RecordName[]> {
  const records: RecordName[] = [];
  for await (const { key } of store.list(`${EXPIRED}${stream}/${host}/`)) {
    const [, name, tag, sequence, replaced] = /\/([\w.-]+)=(\w+)=(\d+)(\.replaced)?\.json$/.exec(key) ?? [];
    if (name && tag)
      records.push({ recordKey: key, name, chainTag: tag, sequence: Number(sequence), isReplaced: !!replaced });
  }
  return records;
}

/** How many expiries are on record for the streams and hosts that the filters may match. */
export async function countRecords(store: Store, streams: NameFilter, hosts: NameFilter): Promise<number> {
  let count = 0;
  for await (const { key } of store.list(EXPIRED)) {
    const [stream = "", host = ""] = key.slice(EXPIRED.length).split("/");
    if (streams.mayMatch(stream) && hosts.mayMatch(host) && !key.endsWith(REPLACED_ENDING)) count++;
  }
  return count;
}

export function readExpiryRecord(
  store: Store,
  { recordKey }: RecordName,
): Promise<z.output<typeof recordSchema> | undefined> {
  return readDocument(store, RECORD, recordKey);
}
