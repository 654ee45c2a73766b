import { crc32 } from "node:zlib";
import { CordwoodError } from "../../base/errors.ts";
import { type BlockRow, FORMAT_VERSION, MAX_HEADER_BYTES, type Manifest, TRAILER_BYTES } from "./format.ts";

/** gzip's magic, deflate, no flags, no time, Unix. */
export const PLAIN_GZIP_HEADER: Buffer = Buffer.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3);
export const EXTRA_FIELD_FLAG = 4;
export const SUBFIELD_ID = "CW";
/** Offsets of the fixed fields. */
export const AT = {
  flags: 3,
  extraLength: 10,
  subfieldId: 12,
  subfieldLength: 14,
  version: 16,
  blockCount: 17,
} as const;
export const MANIFEST_LENGTH_AT = 19;
export const MANIFEST_AT = 21;
export const ROW_BYTES = 13;
export const HEADER_CRC_BYTES = 4;

export function headerBytesFor(manifest: Manifest, blockCount: number): number {
  const bytes = MANIFEST_AT + Buffer.byteLength(JSON.stringify(manifest)) + blockCount * ROW_BYTES + HEADER_CRC_BYTES;
  if (bytes > MAX_HEADER_BYTES) {
    throw new CordwoodError(`the names of ${manifest.source.slice(0, 200)} do not fit in an archive's header`, {
      advice: "Use a shorter stream or host name, or fewer labels.",
    });
  }
  return bytes;
}

/** Encodes the header, padded to `headerBytes`. A writer reserves that much room before it knows the block table. */
export function encodeHeader(manifest: Manifest, blocks: readonly BlockRow[], headerBytes: number): Buffer {
  if (headerBytesFor(manifest, blocks.length) > headerBytes) throw new RangeError("too little room for the header");
  const header = Buffer.alloc(headerBytes);
  PLAIN_GZIP_HEADER.copy(header);
  header.writeUInt8(EXTRA_FIELD_FLAG, AT.flags);
  header.writeUInt16LE(headerBytes - AT.subfieldId, AT.extraLength);
  header.write(SUBFIELD_ID, AT.subfieldId);
  header.writeUInt16LE(headerBytes - AT.version, AT.subfieldLength);
  header.writeUInt8(FORMAT_VERSION, AT.version);
  header.writeUInt16LE(blocks.length, AT.blockCount);
  const manifestBytes = header.write(JSON.stringify(manifest), MANIFEST_AT);
  header.writeUInt16LE(manifestBytes, MANIFEST_LENGTH_AT);
  let at = MANIFEST_AT + manifestBytes;
  for (const block of blocks) {
    at = header.writeUInt32LE(block.storedBytes, at);
    at = header.writeUInt32LE(block.bytes, at);
    at = header.writeUInt32LE(block.crc32, at);
    at = header.writeUInt8(block.endsLine ? 1 : 0, at);
  }
  header.writeUInt32LE(crc32(header.subarray(0, -HEADER_CRC_BYTES)), headerBytes - HEADER_CRC_BYTES);
  return header;
}

/** Ends the deflate stream and the gzip member. */
export function encodeTrailer(contentCrc32: number, contentBytes: number): Buffer {
  const trailer = Buffer.alloc(TRAILER_BYTES);
  trailer.writeUInt8(3, 0);
  trailer.writeUInt32LE(contentCrc32, 2);
  trailer.writeUInt32LE(contentBytes % 2 ** 32, 6);
  return trailer;
}
