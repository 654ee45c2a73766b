/**
 * The content of an encrypted piece is a whole encrypted archive of its lines, in age's text form. So upkeep can move the
 * piece to another object, or make an archive of it, without an identity. Only a reader can cut lines out of it.
 */

import { createHash } from "node:crypto";
import { fromArmor, toArmor } from "../../base/age/armor.ts";
import type { AgeIdentity, Recipient } from "../../base/age/keys.ts";
import { DamagedError } from "../../base/errors.ts";
import { type ByteSource, chunkSource } from "../../base/fs/byte-source.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import { HOUR_MS } from "../../base/units.ts";
import type { Compressor } from "../archive/compress.ts";
import { decodeHeader } from "../archive/decode.ts";
import { decryptRanges } from "../archive/decrypt.ts";
import { encodeHeader, encodeTrailer, headerBytesFor } from "../archive/encode.ts";
import { encryptArchive } from "../archive/encrypted-writer.ts";
import { encodeEnvelope, newEnvelope, type WrappedFileKey } from "../archive/envelope.ts";
import { type ChainLink, type Manifest, NO_CHAIN, type Provenance } from "../archive/format.ts";
import { inflateBlock, recycle } from "../archive/inflate.ts";
import { archiveKey } from "../archive/keys.ts";
import type { LivePiece } from "./format.ts";
import type { StoredPiece } from "./objects.ts";
import { type CompressedPiece, compressPiece, contentBytesOf, manifestOfPiece, type PieceOrigin } from "./write.ts";

async function pieceOfFile(compressor: Compressor, piece: LivePiece, file: Buffer): Promise<CompressedPiece> {
  const armored = await compressPiece(compressor, piece, chunkSource([toArmor(file)]));
  return { ...armored, piece: { ...piece, blocks: armored.piece.blocks } };
}

async function fileOfPiece({ blocks, object }: StoredPiece): Promise<Buffer> {
  const texts: Buffer[] = [];
  for (const block of blocks) {
    const stored = await object.readStored(block.storedOffset, block.storedOffset + block.storedBytes);
    const content = await inflateBlock(block, stored);
    texts.push(Buffer.from(content));
    recycle(content);
  }
  return fromArmor(Buffer.concat(texts));
}

/** Timestamps come from the encrypted lines, so the readable table and key reveal them only to the whole hour. */
function coarseTimesOf({ isDated, fromMs, toMs }: LivePiece): Pick<LivePiece, "fromMs" | "toMs"> {
  if (!isDated) return { fromMs, toMs };
  const hourOf = (ms: number): number => ms - (ms % HOUR_MS);
  return { fromMs: hourOf(fromMs), toMs: Date.parse(manifestTime(hourOf(toMs) + HOUR_MS - 1)) };
}

async function encryptPiece(
  compressor: Compressor,
  origin: PieceOrigin,
  content: ByteSource,
  { host, key }: { readonly host: string; readonly key: WrappedFileKey },
): Promise<CompressedPiece> {
  const hash = createHash("sha256");
  const hashed: ByteSource = async (into) => {
    const count = await content(into);
    hash.update(into.subarray(0, count));
    return count;
  };
  const { piece, stored, contentCrc32 } = await compressPiece(compressor, origin, hashed);
  const bytes = contentBytesOf(piece);
  const manifest = { ...manifestOfPiece(host, piece, bytes), sha256: hash.digest("hex"), chain: NO_CHAIN };
  const header = encodeHeader(manifest, piece.blocks, headerBytesFor(manifest, piece.blocks.length));
  const archive = Buffer.concat([header, stored, encodeTrailer(contentCrc32, bytes)]);
  const file = await encryptArchive(archive, manifest, key);
  return pieceOfFile(compressor, { ...piece, ...coarseTimesOf(piece), encryptedBytes: bytes }, file);
}

/** As `compressPiece`, for a log that is encrypted. */
export type PieceEncrypter = typeof compressPiece;

/** The file keys that one upload of live lines uses, by host and recipients. */
export type ObjectKeys = Map<string, WrappedFileKey>;

/**
 * The pieces of one object that have the same recipients share a file key, so writer and reader each make one key
 * exchange for them all. Each piece has a random nonce, from which age derives a payload key of its own.
 */
export function pieceEncrypter(host: string, recipients: readonly Recipient[], keys: ObjectKeys): PieceEncrypter {
  const name = JSON.stringify([host, ...recipients.map(({ publicKey }) => publicKey.toString("hex"))]);
  const key = keys.get(name) ?? newEnvelope(recipients);
  keys.set(name, key);
  return (compressor, origin, content) => encryptPiece(compressor, origin, content, { host, key });
}

/** Copies an encrypted piece for another live object, without decrypting it. */
export async function copyEncryptedPiece(compressor: Compressor, stored: StoredPiece): Promise<CompressedPiece> {
  const { object: _, ...piece } = stored;
  return pieceOfFile(compressor, piece, await fileOfPiece(stored));
}

/** Decrypts a piece. Throws EncryptedError if none of the identities opens it. */
export async function decryptPiece(piece: StoredPiece, identities: readonly AgeIdentity[]): Promise<StoredPiece> {
  const file = await fileOfPiece(piece);
  const readFile = async (start: number, end: number): Promise<Buffer> => file.subarray(start, end);
  const { header, readStored } = await decryptRanges(decodeHeader(file), readFile, identities);
  return { ...piece, encryptedBytes: undefined, blocks: [...header.blocks], object: { ...piece.object, readStored } };
}

/** Makes an archive of a piece by giving its encrypted archive another readable manifest. */
export async function archiveOfEncryptedPiece(
  piece: StoredPiece,
  provenance: Provenance,
  chain: ChainLink,
): Promise<{ key: string; body: Buffer }> {
  const file = await fileOfPiece(piece);
  const { envelope, headerBytes, manifest: own } = decodeHeader(file);
  if (!envelope) throw new DamagedError("a piece that its table calls encrypted is not");
  const manifest: Manifest = { ...own, ...provenance, sealedAt: manifestTime(Date.now()), chain };
  const body = Buffer.concat([encodeEnvelope(manifest, envelope), file.subarray(headerBytes)]);
  return { key: archiveKey(manifest), body };
}
