/** The words of one large archive, which the stack's indexer leaves in the store until the archive is rolled up. */
import { crc32 } from "node:zlib";
import { BitReader, BitWriter } from "../../base/bits/bit-stream.ts";
import type { Store } from "../store/store.ts";
import { readSection, writeSection } from "./bucket.ts";
import { waitingWordsKey } from "./keys.ts";
import type { WordList } from "./word-list.ts";

/** For a smaller archive, reading it again at roll-up time costs less than writing its words to the store. */
export const SAVE_WORDS_FROM_BYTES: number = 256 * 1024;

const VERSION = 1;
const AT = { crc32: 0, version: 4, bits: 5, count: 6, section: 10 } as const;

const checksumOf = (archiveKey: string, bytes: Buffer): number => crc32(bytes.subarray(AT.version), crc32(archiveKey));

export async function saveWaitingWords(store: Store, archiveKey: string, { kind, hashes }: WordList): Promise<void> {
  const bytes = Buffer.allocUnsafe(AT.section + 64 + 4 * hashes.length);
  bytes.set([VERSION, kind.bits], AT.version);
  const out = new BitWriter(bytes, bytes.writeUInt32LE(hashes.length, AT.count));
  const cells = hashes.map((hash) => hash >>> (32 - kind.bits));
  writeSection(out, cells, { values: 2 ** kind.bits, columns: 1 });
  out.align();
  const written = bytes.subarray(0, out.at);
  written.writeUInt32LE(checksumOf(archiveKey, written), AT.crc32);
  await store.put(waitingWordsKey(archiveKey), written);
}

/** Undefined when the words are absent, damaged or of another version. The archive itself is then read instead. */
export async function readWaitingWords(store: Store, archiveKey: string): Promise<WordList | undefined> {
  const bytes = (await store.get(waitingWordsKey(archiveKey)))?.body;
  if (!bytes || bytes.length < AT.section || bytes[AT.version] !== VERSION) return undefined;
  if (bytes.readUInt32LE(AT.crc32) !== checksumOf(archiveKey, bytes)) return undefined;
  const bits = bytes.readUInt8(AT.bits);
  const hashes = new Uint32Array(bytes.readUInt32LE(AT.count));
  let filled = 0;
  readSection(new BitReader(bytes.subarray(AT.section)), { values: 2 ** bits, columns: 1 }, (value) => {
    hashes[filled++] = value << (32 - bits);
  });
  return { kind: { half: "low", bits, isFirstReadingOnly: false }, hashes };
}
