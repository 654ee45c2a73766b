import zlib from "node:zlib";
import * as z from "zod/mini";
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import { sha256 } from "../../base/sha256.ts";
import {
  AT,
  EXTRA_FIELD_FLAG,
  HEADER_CRC_BYTES,
  MANIFEST_AT,
  MANIFEST_LENGTH_AT,
  PLAIN_GZIP_HEADER,
  ROW_BYTES,
  SUBFIELD_ID,
} from "./encode.ts";
import { decodeEnvelope, ENVELOPE_PROBE_BYTES, envelopeLength, startsAsAge } from "./envelope.ts";
import {
  type ArchiveBlock,
  type ChainLink,
  FORMAT_VERSION,
  type Header,
  MAX_BLOCKS,
  MAX_FORMER_HOSTS,
  MAX_STORED_BLOCK_BYTES,
  type Manifest,
  TRAILER_BYTES,
} from "./format.ts";

/** The object does not start like a Cordwood archive, so another program must have written it. */
export class ForeignError extends DamagedError {}

const count = z.int().check(z.minimum(0));
const hash = z.string().check(z.regex(/^[0-9a-f]{64}$/));
const time = z.iso.datetime({ precision: 3 });

export const chainSchema: z.ZodMiniType<ChainLink> = z.object({
  id: z.string(),
  sequence: count,
  previous: z.optional(z.object({ key: z.string(), headerSha256: hash })),
});

export const labelsSchema = z.record(z.string(), z.string());

export const manifestSchema: z.ZodMiniType<Manifest> = z.object({
  host: z.string(),
  stream: z.string(),
  source: z.string(),
  labels: z.optional(labelsSchema),
  lastWrite: time,
  timeZone: z.string(),
  timeFormat: z.optional(z.string()),
  nameDate: z.optional(z.string()),
  repeat: count,
  encrypted: z.optional(z.literal(true)),
  sha256: hash,
  bytes: count,
  part: count,
  lastPart: z.boolean(),
  sealedAt: time,
  chain: chainSchema,
  replaces: z.optional(z.string()),
});

export const generationSchema = z.string().check(z.regex(/^[0-9a-f]{16}$/));
export const lineRangeSchema = z.object({ generation: generationSchema, fromLine: count, toLine: count });
export const marksSchema = z.string().check(z.regex(/^\d{1,15}:[0-9a-f]{16}(?: \d{1,15}:[0-9a-f]{16})*$/));
const formerHostSchema = z.object({ host: z.string(), proof: z.string().check(z.regex(/^\d{1,15}:[0-9a-f]{32}$/)) });
const liveCoverSchema = z.extend(lineRangeSchema, {
  atLine: count,
  marks: z.optional(marksSchema),
  endsGeneration: z.optional(z.literal(true)),
  formerHosts: z.optional(z.array(formerHostSchema).check(z.maxLength(MAX_FORMER_HOSTS))),
});
const liveFieldSchema = z.object({ live: z.optional(liveCoverSchema) });
const envelopeFieldsSchema = z.extend(liveFieldSchema, {
  payloadBytes: count,
  range: z.optional(z.object({ input: z.string() })),
});

/** How many of an archive's first bytes `headerLength` needs. */
export const HEADER_PROBE_BYTES: number = ENVELOPE_PROBE_BYTES;

/** The length of the header that starts with these bytes. */
export function headerLength(start: Buffer): number {
  const ofEnvelope = startsAsAge(start) ? envelopeLength(start) : undefined;
  if (ofEnvelope !== undefined) return ofEnvelope;
  const isOurs =
    start.length >= MANIFEST_AT &&
    start.subarray(0, AT.flags).equals(PLAIN_GZIP_HEADER.subarray(0, AT.flags)) &&
    start[AT.flags] === EXTRA_FIELD_FLAG &&
    start.toString("latin1", AT.subfieldId, AT.subfieldLength) === SUBFIELD_ID;
  if (!isOurs) throw new ForeignError("it does not start as a Cordwood archive does");
  return AT.subfieldId + start.readUInt16LE(AT.extraLength);
}

/** `otherFields` are the fields of the JSON that `Manifest` does not have. */
function decodeManifest<T>(json: string, otherFields: z.ZodMiniType<T>): T & Pick<Header, "manifest"> {
  try {
    const fields = JSON.parse(json);
    return { manifest: z.parse(manifestSchema, fields), ...z.parse(otherFields, fields) };
  } catch (cause) {
    throw new DamagedError("its manifest is not valid", { cause });
  }
}

function decodeEncryptedHeader(header: Buffer): Header {
  const { manifestJson, ...keys } = decodeEnvelope(header);
  const { payloadBytes, range, ...fields } = decodeManifest(manifestJson.toString(), envelopeFieldsSchema);
  if (!fields.manifest.encrypted) throw new DamagedError("its manifest is that of a plain archive");
  const sizes = { headerBytes: header.length, storedBytes: header.length + payloadBytes };
  const envelope = { ...keys, payloadBytes };
  return { ...fields, ...sizes, blocks: [], envelope, input: range?.input, headerSha256: sha256(header) };
}

/**
 * Decodes the header from an archive's first bytes. The bytes are untrusted, so every length is checked against a
 * limit.
 */
export function decodeHeader(start: Buffer): Header {
  const headerBytes = headerLength(start);
  if (start.length < headerBytes) throw new DamagedError("it ends inside its header");
  const header = start.subarray(0, headerBytes);
  if (startsAsAge(header)) return decodeEncryptedHeader(header);
  const crcAt = headerBytes - HEADER_CRC_BYTES;
  if (crcAt < MANIFEST_AT || header.readUInt32LE(crcAt) !== zlib.crc32(header.subarray(0, crcAt))) {
    throw new DamagedError("its header does not match its checksum");
  }
  const version = header.readUInt8(AT.version);
  if (version > FORMAT_VERSION) throw new NewerFormatError("the archive", version);

  const blockCount = header.readUInt16LE(AT.blockCount);
  const tableAt = MANIFEST_AT + header.readUInt16LE(MANIFEST_LENGTH_AT);
  if (blockCount > MAX_BLOCKS || tableAt + blockCount * ROW_BYTES > crcAt) {
    throw new DamagedError("its block table is too long");
  }
  const { manifest, ...cover } = decodeManifest(header.toString("utf8", MANIFEST_AT, tableAt), liveFieldSchema);
  if (manifest.encrypted) throw new DamagedError("its manifest is that of an encrypted archive");
  const blocks: ArchiveBlock[] = [];
  let storedOffset = headerBytes;
  let offset = 0;
  for (let at = tableAt; blocks.length < blockCount; at += ROW_BYTES) {
    const storedBytes = header.readUInt32LE(at);
    const bytes = header.readUInt32LE(at + 4);
    if (bytes < 1 || bytes > BLOCK_BYTES || storedBytes < 1 || storedBytes > MAX_STORED_BLOCK_BYTES) {
      throw new DamagedError(`block ${blocks.length} has an impossible size`);
    }
    const endsLine = (header.readUInt8(at + 12) & 1) === 1;
    blocks.push({ storedOffset, storedBytes, offset, bytes, crc32: header.readUInt32LE(at + 8), endsLine });
    storedOffset += storedBytes;
    offset += bytes;
  }
  if (offset !== manifest.bytes) throw new DamagedError("its blocks do not add up to the size in its manifest");
  const storedBytes = storedOffset + TRAILER_BYTES;
  return { manifest, ...cover, blocks, headerBytes, headerSha256: sha256(header), storedBytes };
}

export function checkStoredBlock(block: ArchiveBlock, stored: Buffer): void {
  if (stored.length !== block.storedBytes)
    throw new DamagedError(`it ends inside the block at byte ${block.storedOffset}`);
  if (zlib.crc32(stored) !== block.crc32) {
    throw new DamagedError(`the block at byte ${block.storedOffset} does not match its checksum`);
  }
}
