import { createHash } from "node:crypto";
import type { Recipient } from "../../base/age/keys.ts";
import { PayloadWriter } from "../../base/age/payload.ts";
import { borrowedChunks, fileSource } from "../../base/fs/byte-source.ts";
import { writeAll } from "../../base/fs/durable.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import { sha256 } from "../../base/sha256.ts";
import { encodeEnvelope, manifestRoomFor, newEnvelope, type WrappedFileKey } from "./envelope.ts";
import { type Manifest, NO_CHAIN, type Provenance } from "./format.ts";
import { archiveKey } from "./keys.ts";
import { type ManifestExtras, PartWriter, type WrittenPart } from "./part-writer.ts";

const HASHED_AT_ONCE = 1 << 20;

/** Writes one archive inside an age file. No plaintext reaches the file, which must be open for reading too. */
export class EncryptedPartWriter extends PartWriter {
  readonly #envelope: WrappedFileKey;
  readonly #manifestRoom: number;
  readonly #envelopeBytes: number;
  #payload: PayloadWriter | undefined;

  constructor(fd: number, provenance: Provenance & ManifestExtras, part: number, recipients: readonly Recipient[]) {
    super(fd, provenance, part);
    const longest: Manifest = { ...this.longestManifest(), encrypted: true };
    this.#envelope = newEnvelope(recipients);
    this.#manifestRoom = manifestRoomFor(longest);
    this.#envelopeBytes = encodeEnvelope(longest, { ...this.#envelope, payloadBytes: 0 }).length;
  }

  /** The first write starts where the inner archive's header will end, and each later write follows without a gap. */
  protected override write(bytes: Buffer, position: number): Promise<void> {
    return this.#payloadAfter(position).append(bytes);
  }

  override async finish(lastPart: boolean): Promise<WrittenPart> {
    const inner = await super.finish(lastPart);
    const innerHeader = inner.header(NO_CHAIN, Date.now(), { range: undefined, live: undefined });
    const payloadBytes = await this.#payloadAfter(innerHeader.length).finish(innerHeader);
    // A hash of the content would let anyone confirm a guess at it, so the readable manifest hashes the ciphertext.
    const known = {
      ...this.identity,
      encrypted: true,
      sha256: await this.#hashPayload(),
      bytes: inner.bytes,
      lastPart,
    } as const;
    const envelope = { ...this.#envelope, payloadBytes };
    return {
      key: archiveKey(known),
      bytes: inner.bytes,
      storedBytes: this.#envelopeBytes + payloadBytes,
      header: (chain, sealedAtMs, extras) =>
        encodeEnvelope(
          { ...known, ...extras, sealedAt: manifestTime(sealedAtMs), chain },
          envelope,
          this.#manifestRoom,
        ),
    };
  }

  #payloadAfter(innerHeaderBytes: number): PayloadWriter {
    this.#payload ??= new PayloadWriter(this.#envelope.fileKey, innerHeaderBytes, (bytes, position) =>
      writeAll(this.fd, bytes, this.#envelopeBytes + position),
    );
    return this.#payload;
  }

  /** The payload's first chunk is written last, so the payload is read back to be hashed. */
  async #hashPayload(): Promise<string> {
    const hash = createHash("sha256");
    for await (const chunk of borrowedChunks(fileSource(this.fd, this.#envelopeBytes), HASHED_AT_ONCE))
      hash.update(chunk);
    return hash.digest("hex");
  }
}

/** Encrypts a whole archive that is in memory. `manifest` is the archive's own. */
export async function encryptArchive(archive: Buffer, manifest: Manifest, envelope: WrappedFileKey): Promise<Buffer> {
  const pieces: Buffer[] = [];
  const writer = new PayloadWriter(envelope.fileKey, archive.length, async (bytes) => void pieces.push(bytes));
  const payloadBytes = await writer.finish(archive);
  const payload = Buffer.concat(pieces);
  const readable: Manifest = { ...manifest, encrypted: true, sha256: sha256(payload) };
  return Buffer.concat([encodeEnvelope(readable, { ...envelope, payloadBytes }), payload]);
}
