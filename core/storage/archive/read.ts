import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { pMapIterable } from "p-map";
import type { AgeIdentity } from "../../base/age/keys.ts";
import { DamagedError, EncryptedError } from "../../base/errors.ts";
import { type ByteSource, borrowedChunks, take } from "../../base/fs/byte-source.ts";
import { MissingError, type Store } from "../store/store.ts";
import { decodeHeader, ForeignError, HEADER_PROBE_BYTES, headerLength } from "./decode.ts";
import { decryptStream } from "./decrypt.ts";
import { encodeTrailer } from "./encode.ts";
import { type ArchiveBlock, type Header, TRAILER_BYTES } from "./format.ts";
import { inflateBlock, recycle } from "./inflate.ts";
import { archiveKey } from "./keys.ts";

/** Enough bytes for the header of any archive whose names have a usual length. */
const USUAL_HEADER_BYTES = 10_000;
const SEALED_NAME = /\/(\d{6}-\d+-[0-9a-f]{32}\.log\.gz|_\d{6}-\d+-[0-9a-f]{32}\.log\.gz\.age)$/;

function headerLengthAt(key: string, start: Buffer): number {
  try {
    return headerLength(start);
  } catch (cause) {
    // If the key has the form that sealing gives, the object is an archive whose first bytes are damaged, not a foreign
    // file.
    throw cause instanceof ForeignError && SEALED_NAME.test(key) ? new DamagedError(cause.message, { cause }) : cause;
  }
}

function headerAt(key: string, start: Buffer): Header {
  const header = decodeHeader(start);
  const ownKey = archiveKey(header.manifest);
  if (ownKey !== key) throw new DamagedError(`its manifest is that of ${ownKey}`);
  return header;
}

/** Reads as much of a byte range as the object has. Throws MissingError or FrozenError. */
export async function fetchRange(store: Store, key: string, start: number, end: number): Promise<Buffer> {
  const stored = await store.get(key, { start, end });
  if (!stored) throw new MissingError(`${store.location}/${key} does not exist`);
  return stored.body;
}

/** Gets a stored archive's header by a ranged read, and checks that it belongs at `key`. */
export async function fetchHeader(store: Store, key: string, likelyBytes = USUAL_HEADER_BYTES): Promise<Header> {
  const start = await fetchRange(store, key, 0, likelyBytes);
  const length = headerLengthAt(key, start);
  return headerAt(key, length > start.length ? await fetchRange(store, key, 0, length) : start);
}

/** Reads the header and no more, and checks that it belongs at `key`. */
export async function readHeader(source: ByteSource, key: string): Promise<Header> {
  const probe = await take(source, HEADER_PROBE_BYTES);
  const rest = await take(source, Math.max(headerLengthAt(key, probe) - probe.length, 0));
  return headerAt(key, Buffer.concat([probe, rest]));
}

export interface InflatedBlock {
  readonly block: ArchiveBlock;
  /** Valid only until the next block is asked for. */
  readonly content: Buffer;
}

/**
 * Inflates the blocks that follow the header, in order. It throws DamagedError at the first bad block, or after the
 * last one when the whole does not match the manifest and the gzip trailer. An encrypted archive must have gone through
 * `decryptStream`.
 */
export async function* readBlocks(source: ByteSource, header: Header, threads = 2): AsyncGenerator<InflatedBlock> {
  if (header.envelope) throw new EncryptedError(false);
  async function* storedBlocks(): AsyncGenerator<[ArchiveBlock, Buffer]> {
    for (const block of header.blocks) yield [block, await take(source, block.storedBytes)];
  }
  const inflate = async ([block, stored]: [ArchiveBlock, Buffer]): Promise<InflatedBlock> => ({
    block,
    content: await inflateBlock(block, stored),
  });

  const sha256 = createHash("sha256");
  let crc = 0;
  for await (const inflated of pMapIterable(storedBlocks(), inflate, { concurrency: threads })) {
    sha256.update(inflated.content);
    crc = crc32(inflated.content, crc);
    yield inflated;
    recycle(inflated.content);
  }
  if (sha256.digest("hex") !== (header.contentSha256 ?? header.manifest.sha256)) {
    throw new DamagedError("its content does not match the SHA-256 in its manifest");
  }
  if (!(await take(source, TRAILER_BYTES + 1)).equals(encodeTrailer(crc, header.manifest.bytes))) {
    throw new DamagedError("its gzip trailer is wrong");
  }
}

/** Passes on what follows an encrypted archive's header. `finish` reads what is left, and checks the whole. */
function checkingCiphertext(source: ByteSource, header: Header): { source: ByteSource; finish(): Promise<void> } {
  const hash = createHash("sha256");
  let bytes = header.headerBytes;
  const hashed: ByteSource = async (into) => {
    const count = await source(into);
    hash.update(into.subarray(0, count));
    bytes += count;
    return count;
  };
  const finish = async (): Promise<void> => {
    for await (const _ of borrowedChunks(hashed));
    if (bytes !== header.storedBytes) throw new DamagedError("it is not the size that its header gives");
    if (hash.digest("hex") !== header.manifest.sha256)
      throw new DamagedError("its ciphertext does not match the SHA-256 in its manifest");
  };
  return { source: hashed, finish };
}

type ContentReader = (header: Header, blocks: AsyncIterable<InflatedBlock>) => Promise<void>;

const discardContent: ContentReader = async (_, blocks) => {
  for await (const _block of blocks);
};

/**
 * Reads all that follows the header, and throws DamagedError if any of it is wrong. `readContent` must read every block.
 * It is not called for an encrypted archive that none of the identities opens: only its ciphertext is checked.
 */
export async function readAndCheck(
  stored: ByteSource,
  header: Header,
  identities?: readonly AgeIdentity[],
  readContent: ContentReader = discardContent,
): Promise<void> {
  const ciphertext = header.envelope && checkingCiphertext(stored, header);
  const opened = await decryptStream(header, ciphertext?.source ?? stored, identities).catch((error: unknown) => {
    if (error instanceof EncryptedError) return undefined;
    throw error;
  });
  if (opened) await readContent(opened.header, readBlocks(opened.source, opened.header));
  await ciphertext?.finish();
}
