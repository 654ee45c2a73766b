/** The archive format's constants and shapes. docs/internals/format.md is the specification. */

import type { Stanza } from "../../base/age/header.ts";
import { BLOCK_BYTES } from "../../base/block-size.ts";
import type { Labels } from "../../base/labels.ts";
import type { TimeSettings } from "../../lines/timestamps/stamps.ts";

export const FORMAT_VERSION = 1;

/**
 * A file is cut into archives, called parts. A part ends at the last line end before it reaches either of these limits.
 */
export const PART_BYTES = 256 * BLOCK_BYTES;
export const PART_BLOCKS = 320;
/** A line that is still unfinished when a part has this many blocks is cut, and goes on in the next part. */
export const MAX_BLOCKS = 640;
/**
 * The largest stored size of a block. Deflate enlarges content that it cannot shrink, but by far less than 4,096 bytes.
 */
export const MAX_STORED_BLOCK_BYTES = BLOCK_BYTES + 4096;
/** The fixed gzip header and the largest extra field. */
export const MAX_HEADER_BYTES = 12 + 0xffff;
/** An empty final deflate block, then gzip's CRC-32 and length. */
export const TRAILER_BYTES = 10;

/** Where an archive stands among its host's archives of one stream. */
export interface ChainLink {
  /** Random, and new whenever a host starts without its data directory. */
  readonly id: string;
  /** Counts from 1. */
  readonly sequence: number;
  readonly previous?: { readonly key: string; readonly headerSha256: string } | undefined;
}

/** The link of an archive that is inside an encrypted archive. Only the outer manifest has a place in a chain. */
export const NO_CHAIN: ChainLink = { id: "", sequence: 0 };

/** What is known of a log's content before it is read. All parts of one rotated file share it. */
export interface Provenance extends TimeSettings {
  readonly host: string;
  readonly stream: string;
  /** The path of the log, or the name of a source that is not a log file. */
  readonly source: string;
  /** Absent when there are none. Labels are not part of the archive's key. */
  readonly labels?: Labels | undefined;
  /** The day (`2026-03-01`) or the month (`2026-03`) that is named in the path of an imported or collected file. */
  readonly nameDate?: string | undefined;
  /** Tells apart rotations of one log that share a last-write time; 0 for the first. */
  readonly repeat: number;
}

export interface Manifest extends Provenance {
  readonly encrypted?: true | undefined;
  /**
   * The key of an earlier archive of the same lines, which was lost, or lacked the redaction or encryption now
   * required.
   */
  readonly replaces?: string | undefined;
  /** The hash of this part's content. For an encrypted archive, the hash of the ciphertext that follows the header. */
  readonly sha256: string;
  readonly bytes: number;
  /** Counts from 1. */
  readonly part: number;
  readonly lastPart: boolean;
  readonly sealedAt: string;
  readonly chain: ChainLink;
}

/** A row of the block table. */
export interface BlockRow {
  readonly storedBytes: number;
  readonly bytes: number;
  /** CRC-32 of the stored bytes. */
  readonly crc32: number;
  /** False when the block's last line has no newline in it: the line goes on, or the log ended without one. */
  readonly endsLine: boolean;
}

export interface ArchiveBlock extends BlockRow {
  /** Where the block starts in the archive. */
  readonly storedOffset: number;
  /** Where the block starts in the content. */
  readonly offset: number;
}

/**
 * Lines that were shipped live. A generation is one stretch of one log, whose lines are numbered from 0. Lines are
 * counted rather than bytes, because redaction changes the lengths of lines and not their number.
 */
export interface LineRange {
  readonly generation: string;
  readonly fromLine: number;
  /** The number of the first line after the range. */
  readonly toLine: number;
}

export interface MarkedLines extends LineRange {
  /**
   * Marks (hashes of the lines so far; see live-marks.ts), oldest first, with a space between them. They tell which
   * lines the numbers mean if the host was rolled back or cloned: the lines that lead to the last mark, which may lie
   * beyond `toLine`. Undefined for lines that an earlier release shipped or merged.
   */
  readonly marks?: string | undefined;
}

export const MAX_FORMER_HOSTS = 32;

/**
 * A name that the host had before, with proof that it is the same host: the value whose hash is the last mark that it
 * shipped under that name.
 */
export interface FormerHost {
  readonly host: string;
  readonly proof: string;
}

/**
 * The lines of an archive that were also shipped live before the archive was made. The first of those lines is the
 * archive's line `atLine`, counted from 0.
 */
export interface LiveCover extends MarkedLines {
  readonly atLine: number;
  /** Set if the host will ship no more lines of this generation. */
  readonly endsGeneration?: true | undefined;
  readonly formerHosts?: readonly FormerHost[] | undefined;
}

export interface Header {
  readonly manifest: Manifest;
  /** The manifest's `live` field. It is kept apart because catalog entries, which copy the manifest, do not have it. */
  readonly live?: LiveCover | undefined;
  /** Empty while `envelope` is set. */
  readonly blocks: readonly ArchiveBlock[];
  /** Set for an encrypted archive until it is decrypted, which gives a header with `blocks` and `contentSha256`. */
  readonly envelope?: HeaderEnvelope | undefined;
  readonly contentSha256?: string | undefined;
  /** For an encrypted archive that was made from a file, the `input` of the manifest's `range`. */
  readonly input?: string | undefined;
  readonly headerBytes: number;
  readonly headerSha256: string;
  /** The size that the whole archive must have. */
  readonly storedBytes: number;
}

/** All of a header but its manifest. */
export interface HeaderEnvelope {
  /** The file key, wrapped for each recipient. */
  readonly wrappedKeys: readonly Stanza[];
  /**
   * The key of the header's MAC, which is written in the header in the clear. So the header can be checked, and given
   * another manifest, without an identity. It is a one-way hash of the file key, and decrypts nothing.
   */
  readonly macKey: Buffer;
  readonly payloadBytes: number;
}
