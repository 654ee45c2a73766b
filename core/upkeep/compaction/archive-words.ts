/** Gets the words of an archive that is about to be rolled up, from the cheapest source that has them. */

import { crc32 } from "node:zlib";
import type { AgeIdentity } from "../../base/age/keys.ts";
import { type CordwoodError, DamagedError, EncryptedError, NewerFormatError } from "../../base/errors.ts";
import { chunkSource } from "../../base/fs/byte-source.ts";
import { blockHashes } from "../../lines/words/block-words.ts";
import { DistinctWords } from "../../lines/words/distinct-words.ts";
import { decryptStream } from "../../storage/archive/decrypt.ts";
import { fetchRange, readBlocks, readHeader } from "../../storage/archive/read.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { indexKey } from "../../storage/catalog/keys.ts";
import { AssemblyFinder } from "../../storage/index/assembly.ts";
import { hashesInBucket } from "../../storage/index/bucket.ts";
import { readIndexHead } from "../../storage/index/head.ts";
import { readWaitingWords, SAVE_WORDS_FROM_BYTES } from "../../storage/rollups/waiting-words.ts";
import { type WordList, wordListOf } from "../../storage/rollups/word-list.ts";
import { FrozenError, MissingError, type Store } from "../../storage/store/store.ts";
import { isFrozenTier } from "../../storage/store/tiering.ts";

export interface ArchiveWords {
  /** Undefined when no source has all of the archive's words. */
  readonly list: WordList | undefined;
  /** True if the words came from rollups/waiting/, where the indexer saved them. */
  readonly wasWaiting: boolean;
}

/** Undefined if a line is longer than a block, because a word may be cut between the blocks. */
async function wordsOfContent(
  store: Store,
  key: string,
  identities: readonly AgeIdentity[],
): Promise<WordList | undefined> {
  const chunks = store.read(key);
  try {
    const stored = chunkSource(chunks);
    const { header, source } = await decryptStream(await readHeader(stored, key), stored, identities);
    if (header.blocks.slice(0, -1).some(({ endsLine }) => !endsLine)) return undefined;
    const words = new DistinctWords();
    const assembly = new AssemblyFinder();
    for await (const { block, content } of readBlocks(source, header))
      for (const bytes of [content, ...assembly.add(block, content)]) words.add(blockHashes(bytes).low);
    const sorted = words.sorted();
    return sorted && wordListOf(sorted);
  } finally {
    await chunks.return(undefined);
  }
}

/** Undefined if the index leaves out the words of a group. */
async function wordsOfIndex(
  store: Store,
  { key, indexBytes, headerSha256 = "" }: CatalogEntry,
): Promise<WordList | undefined> {
  const bytes = await fetchRange(store, indexKey(key), 0, indexBytes);
  const { version, hashBits, bucketBits, groups, buckets } = readIndexHead(bytes, headerSha256);
  if (groups.some(({ isListed }) => !isListed)) return undefined;
  const hashes: number[] = [];
  for (const [number, bucket] of buckets.entries()) {
    const content = bytes.subarray(bucket.start, bucket.end);
    if (crc32(content) !== bucket.crc32) throw new DamagedError("one of its buckets does not match its checksum");
    for (const hash of hashesInBucket(content, groups.length)) {
      hashes.push(number * 2 ** (32 - bucketBits) + hash * 2 ** (32 - hashBits));
    }
  }
  return { kind: { half: "high", bits: hashBits, isFirstReadingOnly: version < 2 }, hashes: Uint32Array.from(hashes) };
}

/** True if trying again would fail in the same way. `search` and `verify` report such objects themselves. */
export function isPermanentError(error: CordwoodError): boolean {
  return [DamagedError, EncryptedError, FrozenError, MissingError, NewerFormatError].some(
    (kind) => error instanceof kind,
  );
}

async function unlessUnreadable(work: Promise<WordList | undefined>): Promise<WordList | undefined> {
  const [list, error] = await resultOrError(work);
  if (error && !isPermanentError(error)) throw error;
  return list;
}

export async function wordsOfArchive(
  store: Store,
  entry: CatalogEntry,
  tier: string | undefined,
  identities: readonly AgeIdentity[],
): Promise<ArchiveWords> {
  const waiting = entry.storedBytes >= SAVE_WORDS_FROM_BYTES ? await readWaitingWords(store, entry.key) : undefined;
  if (waiting) return { list: waiting, wasWaiting: true };
  const read = isFrozenTier(tier ?? "")
    ? undefined
    : await unlessUnreadable(wordsOfContent(store, entry.key, identities));
  return { list: read ?? (await unlessUnreadable(wordsOfIndex(store, entry))), wasWaiting: false };
}
