/** Gives readers the archive that is inside an encrypted archive, by ranges or as a stream. */
import { macKeyOf, unwrapFileKey } from "../../base/age/header.ts";
import type { AgeIdentity } from "../../base/age/keys.ts";
import { PAYLOAD_NONCE_BYTES, PayloadReader } from "../../base/age/payload.ts";
import { DamagedError, EncryptedError } from "../../base/errors.ts";
import { type ByteSource, chunkSource, take } from "../../base/fs/byte-source.ts";
import { sha256 } from "../../base/sha256.ts";
import { decodeHeader, ForeignError, HEADER_PROBE_BYTES, headerLength } from "./decode.ts";
import type { Header, HeaderEnvelope } from "./format.ts";

export type ReadRange = (start: number, end: number) => Promise<Buffer>;

/**
 * The fields that must be equal in an archive's readable manifest and in its encrypted manifest. A reader without an
 * identity cannot compare them, and has only the chain to show that they were not altered.
 */
const PROTECTED_FIELDS = ["host", "stream", "source", "bytes", "part", "lastPart"] as const;

/** Enough for one log's live lines over four weeks at `live: 5m`, in which each upload has a file key of its own. */
const REMEMBERED_FILE_KEYS = 8192;
/**
 * The file keys that a reader's identities have unwrapped. The pieces of one live object share a file key, so it is
 * unwrapped only once.
 */
const fileKeysOfReader = new WeakMap<readonly AgeIdentity[], Map<string, Buffer>>();

/** Throws EncryptedError if none of the identities fits. */
export function fileKeyOf({ wrappedKeys, macKey }: HeaderEnvelope, identities: readonly AgeIdentity[] = []): Buffer {
  const remembered = fileKeysOfReader.get(identities) ?? new Map<string, Buffer>();
  const name = sha256(
    JSON.stringify([macKey.toString("hex"), wrappedKeys.map(({ args, body }) => [args, body.toString("hex")])]),
  );
  const known = remembered.get(name);
  if (known) return known;
  const fileKey = unwrapFileKey(wrappedKeys, identities);
  if (!fileKey) throw new EncryptedError(identities.length > 0);
  if (!macKeyOf(fileKey).equals(macKey)) throw new DamagedError("its header was not made with its file key");
  if (remembered.size >= REMEMBERED_FILE_KEYS) remembered.clear();
  fileKeysOfReader.set(identities, remembered.set(name, fileKey));
  return fileKey;
}

function innerHeaderLength(start: Buffer): number {
  try {
    return headerLength(start);
  } catch (cause) {
    throw cause instanceof ForeignError ? new DamagedError("what it decrypts to is not an archive", { cause }) : cause;
  }
}

/** The outer header with the inner archive's blocks, whose offsets are those of the plaintext. */
function withInnerBlocks(outer: Header, inner: Header): Header {
  const changed = PROTECTED_FIELDS.find((field) => outer.manifest[field] !== inner.manifest[field]);
  if (changed) throw new DamagedError(`the ${changed} in its manifest is not the one that was encrypted`);
  return { ...outer, blocks: inner.blocks, envelope: undefined, contentSha256: inner.manifest.sha256 };
}

/**
 * Makes an archive's blocks readable by range. A plain archive is given back as it is. For an encrypted archive this
 * costs one read, and throws EncryptedError before that read if none of the identities fits.
 */
export async function decryptRanges(
  header: Header,
  readStored: ReadRange,
  identities: readonly AgeIdentity[] | undefined,
): Promise<{ header: Header; readStored: ReadRange }> {
  const { envelope, headerBytes } = header;
  if (!envelope) return { header, readStored };
  const fileKey = fileKeyOf(envelope, identities);
  const rangeOf = (start: number, end: number): [number, number] =>
    PayloadReader.storedRange(start, end, envelope.payloadBytes);
  const first = await readStored(headerBytes, headerBytes + rangeOf(0, 1)[1]);
  const payload = new PayloadReader(fileKey, first.subarray(0, PAYLOAD_NONCE_BYTES), envelope.payloadBytes);
  const read: ReadRange = async (start, end) => {
    const [from, to] = rangeOf(start, end);
    const stored =
      to <= first.length ? first.subarray(from, to) : await readStored(headerBytes + from, headerBytes + to);
    return payload.decryptRange(stored, start, end);
  };
  const inner = decodeHeader(await read(0, innerHeaderLength(await read(0, HEADER_PROBE_BYTES))));
  return { header: withInnerBlocks(header, inner), readStored: read };
}

/**
 * Like `decryptRanges`, for a source that is just past the header. If it throws EncryptedError, it has read nothing.
 */
export async function decryptStream(
  header: Header,
  source: ByteSource,
  identities: readonly AgeIdentity[] | undefined,
): Promise<{ header: Header; source: ByteSource }> {
  const { envelope } = header;
  if (!envelope) return { header, source };
  const fileKey = fileKeyOf(envelope, identities);
  const payload = new PayloadReader(fileKey, await take(source, PAYLOAD_NONCE_BYTES), envelope.payloadBytes);
  const plain = chunkSource(payload.decryptAll((bytes) => take(source, bytes)));
  const probe = await take(plain, HEADER_PROBE_BYTES);
  const rest = await take(plain, Math.max(innerHeaderLength(probe) - probe.length, 0));
  return { header: withInnerBlocks(header, decodeHeader(Buffer.concat([probe, rest]))), source: plain };
}
