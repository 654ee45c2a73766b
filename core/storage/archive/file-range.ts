/** The manifest's optional `range` field, which says which bytes of which file on the host an archive was made from. */

import * as z from "zod/mini";
import { decodeHeader } from "./decode.ts";
import { encodeHeader, MANIFEST_AT, MANIFEST_LENGTH_AT } from "./encode.ts";
import { decodeEnvelope, encodeEnvelope, startsAsAge } from "./envelope.ts";
import type { ChainLink, Manifest } from "./format.ts";

const count = z.int().check(z.minimum(0));

const fileRangeSchema = z.object({
  path: z.string(),
  inode: z.string(),
  size: count,
  input: z.enum(["rotation", "source", "import"]),
  /**
   * `from` and `to` are offsets in the file's content, once decompressed and before any redaction. Every part of a file
   * has the same range.
   */
  from: count,
  to: count,
  /**
   * Checksums of the original content. A redacted or encrypted archive has neither: a checksum would let anyone confirm
   * a guess at the hidden content.
   */
  headCrc32: z.optional(count),
  crc32: z.optional(count),
});

export type FileRange = z.output<typeof fileRangeSchema>;

/** The manifest with all of its fields, also those that `decodeHeader` leaves out. The header must be sound. */
function fullManifest(header: Buffer): Manifest & { readonly range?: unknown } {
  if (startsAsAge(header)) return JSON.parse(decodeEnvelope(header).manifestJson.toString());
  return JSON.parse(header.toString("utf8", MANIFEST_AT, MANIFEST_AT + header.readUInt16LE(MANIFEST_LENGTH_AT)));
}

/** Undefined for an archive that names no range, such as one of the journal. The header must be sound. */
export function fileRangeOf(header: Buffer): FileRange | undefined {
  return z.safeParse(fileRangeSchema, fullManifest(header).range).data;
}

/** The same header, of the same length, with another place in a chain. */
export function withChainLink(header: Buffer, chain: ChainLink): Buffer {
  const { blocks, headerBytes, envelope } = decodeHeader(header);
  const manifest = { ...fullManifest(header), chain };
  return envelope
    ? encodeEnvelope(manifest, envelope, decodeEnvelope(header).manifestJson.length)
    : encodeHeader(manifest, blocks, headerBytes);
}
