/** A live object's header: a gzip header whose comment is the table of its pieces. docs/internals/format-live.md specifies it. */
import { crc32 } from "node:zlib";
import * as z from "zod/mini";
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import { generationSchema, labelsSchema, lineRangeSchema, marksSchema } from "../archive/decode.ts";
import { PLAIN_GZIP_HEADER } from "../archive/encode.ts";
import { MAX_STORED_BLOCK_BYTES } from "../archive/format.ts";

/** Version 2 added encrypted pieces. An object without any is written as version 1. */
const VERSION = 2;
/** gzip's fixed header with the flags for an extra field and a comment, then the start of the subfield `CL`. */
const MAGIC = Buffer.concat([PLAIN_GZIP_HEADER, Buffer.of(13, 0), Buffer.from("CL"), Buffer.of(9, 0)]).fill(0x14, 3, 4);
const AT = { version: 16, tableBytes: 17, tableCrc32: 21, table: 25 } as const;
const MAX_TABLE_BYTES = 64 << 20;

const count = z.int().check(z.minimum(0));
const upTo = (most: number): z.ZodMiniType<number> => z.int().check(z.minimum(1), z.maximum(most));
const timeMs = z.int().check(z.minimum(0), z.maximum(Date.UTC(9999, 11, 31)));

const pieceSchema = z.object({
  generation: generationSchema,
  /** The piece holds these lines of its generation. `toLine` is not included. */
  fromLine: count,
  toLine: count,
  /** The piece's marks, from one at or before `fromLine` to one at or after `toLine`. See archive/live-marks.ts. */
  marks: z.optional(marksSchema),
  stream: z.string(),
  source: z.string(),
  labels: z.optional(labelsSchema),
  timeZone: z.string(),
  timeFormat: z.optional(z.string()),
  /** The log's last write, and the host's clock, when the piece's last line was read. */
  writtenMs: timeMs,
  sentMs: timeMs,
  /** The times of the oldest and the newest line. With no stamps, the span in which the lines were written. */
  fromMs: timeMs,
  toMs: timeMs,
  isDated: z.boolean(),
  /**
   * Set only for an encrypted piece, whose blocks hold an age file. It is the size of the piece's lines before
   * encryption.
   */
  encryptedBytes: z.optional(count),
  blocks: z.array(
    z.object({
      storedBytes: upTo(MAX_STORED_BLOCK_BYTES),
      bytes: upTo(BLOCK_BYTES),
      crc32: count,
      endsLine: z.boolean(),
    }),
  ),
});

const tableSchema = z.object({
  host: z.string(),
  /** The object's pieces, in the order in which their blocks are stored. */
  pieces: z.array(pieceSchema),
  /** Lines whose file the host has lost, so that no archive will ever contain them. */
  abandoned: z.array(lineRangeSchema),
});

/** Consecutive whole lines of one log. */
export type LivePiece = z.output<typeof pieceSchema>;
export type LiveTable = z.output<typeof tableSchema>;

export const isEncrypted = ({ encryptedBytes }: LivePiece): boolean => encryptedBytes !== undefined;

export function encodeLiveHeader(table: LiveTable): Buffer {
  const json = Buffer.from(JSON.stringify(table));
  const header = Buffer.alloc(AT.table + json.length + 1);
  MAGIC.copy(header);
  header.writeUInt8(table.pieces.some(isEncrypted) ? VERSION : 1, AT.version);
  header.writeUInt32LE(json.length, AT.tableBytes);
  header.writeUInt32LE(crc32(json), AT.tableCrc32);
  json.copy(header, AT.table);
  return header;
}

/** The length of the header that starts with these bytes. The first block follows it. */
export function liveHeaderLength(start: Buffer): number {
  if (start.length < AT.table || !start.subarray(0, MAGIC.length).equals(MAGIC))
    throw new DamagedError("it does not start as a live object does");
  const version = start.readUInt8(AT.version);
  if (version > VERSION) throw new NewerFormatError("the live object", version);
  const tableBytes = start.readUInt32LE(AT.tableBytes);
  if (tableBytes > MAX_TABLE_BYTES) throw new DamagedError("its table is too long");
  return AT.table + tableBytes + 1;
}

export function decodeLiveHeader(start: Buffer): LiveTable {
  const json = start.subarray(AT.table, liveHeaderLength(start) - 1);
  if (crc32(json) !== start.readUInt32LE(AT.tableCrc32))
    throw new DamagedError("its table does not match its checksum");
  try {
    return z.parse(tableSchema, JSON.parse(json.toString()));
  } catch (cause) {
    throw new DamagedError("its table is not valid", { cause });
  }
}
