import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { writeAll } from "../../base/fs/durable.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import type { CompressedBlock } from "./compress.ts";
import { joinedCrc32 } from "./crc.ts";
import { encodeHeader, encodeTrailer, headerBytesFor } from "./encode.ts";
import type { FileRange } from "./file-range.ts";
import {
  type BlockRow,
  type ChainLink,
  type LiveCover,
  MAX_BLOCKS,
  type Manifest,
  PART_BLOCKS,
  PART_BYTES,
  type Provenance,
} from "./format.ts";
import { archiveKey } from "./keys.ts";

/**
 * A part up to this size is kept in memory until it is complete, so that its header reserves room only for the blocks
 * that the part really has.
 */
const HELD_BYTES = 2 << 20;

/** A part whose blocks and trailer are written. Its header is written later, once the part has a place in the chain. */
export interface WrittenPart {
  readonly key: string;
  readonly bytes: number;
  readonly storedBytes: number;
  /** The bytes that belong at the start of the file. */
  header(chain: ChainLink, sealedAtMs: number, extras?: ManifestExtras): Buffer;
}

/**
 * Optional fields of the manifest. A writer sizes the header from the `provenance` that it is given, so that provenance
 * must include these fields with their longest possible values.
 */
export interface ManifestExtras {
  readonly range?: FileRange | undefined;
  readonly live?: LiveCover | undefined;
}

/** Writes one archive to an open file. */
export class PartWriter {
  protected readonly fd: number;
  protected readonly identity: Provenance & { readonly part: number };
  readonly #rows: BlockRow[] = [];
  readonly #sha256 = createHash("sha256");
  #held: Buffer[] = [];
  #crc32 = 0;
  #bytes = 0;
  #storedBytes = 0;
  #headerBytes: number | undefined;

  constructor(fd: number, provenance: Provenance & ManifestExtras & Pick<Manifest, "replaces">, part: number) {
    this.fd = fd;
    this.identity = { ...provenance, part };
  }

  /** False when the block belongs in the next part. */
  accepts(block: CompressedBlock): boolean {
    const count = this.#rows.length;
    const isFull = this.#bytes + block.content.length > PART_BYTES || count >= PART_BLOCKS;
    return count < MAX_BLOCKS && !(isFull && this.#rows.at(-1)?.endsLine);
  }

  async add({ content, contentCrc32, stored, endsLine }: CompressedBlock): Promise<void> {
    this.#rows.push({ storedBytes: stored.length, bytes: content.length, crc32: crc32(stored), endsLine });
    this.#sha256.update(content);
    this.#crc32 = joinedCrc32(this.#crc32, contentCrc32, content.length);
    this.#bytes += content.length;
    this.#storedBytes += stored.length;
    const isHeld = this.#storedBytes <= HELD_BYTES;
    this.#held.push(isHeld ? Buffer.from(stored) : stored);
    if (!isHeld) await this.#flush(MAX_BLOCKS);
  }

  async finish(lastPart: boolean): Promise<WrittenPart> {
    const trailer = encodeTrailer(this.#crc32, this.#bytes);
    this.#held.push(trailer);
    this.#storedBytes += trailer.length;
    const headerBytes = await this.#flush(this.#rows.length);
    const known = { ...this.identity, sha256: this.#sha256.digest("hex"), bytes: this.#bytes, lastPart };
    const rows = this.#rows;
    return {
      key: archiveKey(known),
      bytes: this.#bytes,
      storedBytes: headerBytes + this.#storedBytes,
      header: (chain, sealedAtMs, extras) =>
        encodeHeader({ ...known, ...extras, sealedAt: manifestTime(sealedAtMs), chain }, rows, headerBytes),
    };
  }

  /** Writes the held blocks. The first call fixes the header's size, with room for `blockCount` rows. */
  async #flush(blockCount: number): Promise<number> {
    this.#headerBytes ??= headerBytesFor(this.longestManifest(), blockCount);
    const bytes = this.#held.length === 1 && this.#held[0] ? this.#held[0] : Buffer.concat(this.#held);
    this.#held = [];
    await this.write(bytes, this.#headerBytes + this.#storedBytes - bytes.length);
    return this.#headerBytes;
  }

  protected write(bytes: Buffer, position: number): Promise<void> {
    return writeAll(this.fd, bytes, position);
  }

  protected longestManifest(): Manifest {
    const hash = "0".repeat(64);
    const number = Number.MAX_SAFE_INTEGER;
    const key = archiveKey({ ...this.identity, sha256: hash, part: number, encrypted: true });
    const chain = { id: hash.slice(0, 32), sequence: number, previous: { key, headerSha256: hash } };
    return { ...this.identity, sha256: hash, bytes: number, lastPart: false, sealedAt: manifestTime(0), chain };
  }
}
