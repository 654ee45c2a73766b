import { crc32 } from "node:zlib";
import { DamagedError } from "../../base/errors.ts";
import { type PossiblePlaces, placesWithAll, type RequiredWords } from "../../lines/words/required-words.ts";
import type { TermHash } from "../../lines/words/term-words.ts";
import { fetchRange } from "../archive/read.ts";
import type { CatalogEntry } from "../catalog/entry.ts";
import { indexKey } from "../catalog/keys.ts";
import type { Store } from "../store/store.ts";
import { findInBucket } from "./bucket.ts";
import { type IndexedGroup, readIndexHead } from "./head.ts";

/** An index up to this size is read in one request. */
const WHOLE_BYTES = 4096;
/** After this many requests for single buckets, the rest of an index is read in one request. */
const MAX_BUCKET_REQUESTS = 16;
/** Looking up a word takes about as long as scanning this much content. */
const LOOK_UP_BYTES = 16 << 10;
/** This many words are looked up even in a small archive, which may be frozen or cost a fee to read. */
const MIN_LOOK_UPS = 256;

export interface GroupMatch extends IndexedGroup {
  /** False when the group is sure to lack one of the wanted words. */
  readonly mayMatch: boolean;
}

/**
 * Tells which of an archive's groups may hold all of some words. An index of version 1 knows only the words in a line's
 * own bytes, and not those that appear once escapes are decoded, so callers check the entry's `indexVersion`. Throws
 * when the index is missing or damaged.
 */
export async function lookUp(store: Store, entry: CatalogEntry, words: RequiredWords): Promise<GroupMatch[]> {
  const key = indexKey(entry.key);
  const start = await fetchRange(store, key, 0, entry.indexBytes <= WHOLE_BYTES ? WHOLE_BYTES : entry.indexHeadBytes);
  const { version, hashBits, bucketBits, groups, buckets } = readIndexHead(start, entry.headerSha256 ?? "");
  let requests = 0;
  let whole: Promise<Buffer> | undefined;
  const bytesOf = async (bucket: { start: number; end: number }): Promise<Buffer> => {
    if (bucket.end <= start.length) return start.subarray(bucket.start, bucket.end);
    if (++requests <= MAX_BUCKET_REQUESTS) return fetchRange(store, key, bucket.start, bucket.end);
    whole ??= fetchRange(store, key, 0, entry.indexBytes);
    return (await whole).subarray(bucket.start, bucket.end);
  };

  const placesWith = async ({ high, isGram }: TermHash): Promise<PossiblePlaces> => {
    if (isGram && version < 2) return undefined;
    const kept = high >>> (32 - hashBits);
    const perBucket = 2 ** (hashBits - bucketBits);
    const bucket = buckets[Math.floor(kept / perBucket)];
    if (!bucket || bucket.start === bucket.end) return new Set();
    const bytes = await bytesOf(bucket);
    if (crc32(bytes) !== bucket.crc32) throw new DamagedError("one of its buckets does not match its checksum");
    const found = findInBucket(bytes, kept % perBucket, groups.length);
    // A line that readers join from several pieces may have its words in different groups.
    return new Set(entry.assembly && found.length > 0 ? groups.keys() : found);
  };

  const maxLookUps = Math.max((entry.manifest?.bytes ?? 0) / LOOK_UP_BYTES, MIN_LOOK_UPS);
  const found = await placesWithAll(words, { placesWith, maxLookUps, fewPlaces: 0 });
  return groups.map((group, number) => ({ ...group, mayMatch: !group.isListed || !found || found.has(number) }));
}
