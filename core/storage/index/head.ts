/** Writes and reads an index's head: the group table and bucket table that come before the buckets. docs/internals/format-index.md is the specification. */
import { crc32 } from "node:zlib";
import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import { MAX_BLOCKS } from "../archive/format.ts";
import { PARTITION_BITS } from "./constants.ts";
import type { GroupLines } from "./line-stats.ts";

const MAGIC = "CWIX";
/** Version 1 has the same layout, and lists only the ASCII words in each line's own bytes, without decoding escapes. */
export const INDEX_VERSION = 2;
const AT = { version: 4, hashBits: 5, bucketBits: 6, groupCount: 7, archive: 9, groups: 17 } as const;
const TIME_BYTES = 6;
const GROUP_BYTES = 3 * TIME_BYTES + 5;
const BUCKET_BYTES = 8;
const CRC_BYTES = 4;

export interface IndexedGroup extends GroupLines {
  /** False when the group's words are not in the index, so that the group may hold any word. */
  readonly isListed: boolean;
}

export interface Bucket {
  /** The bucket's byte range in the index. */
  readonly start: number;
  readonly end: number;
  readonly crc32: number;
}

export interface IndexHead {
  readonly version: number;
  readonly hashBits: number;
  readonly bucketBits: number;
  readonly groups: readonly IndexedGroup[];
  readonly buckets: readonly Bucket[];
}

export function headBytesFor(groupCount: number, bucketBits: number): number {
  return AT.groups + groupCount * GROUP_BYTES + BUCKET_BYTES * 2 ** bucketBits + CRC_BYTES;
}

const archiveTag = (headerSha256: string): string => headerSha256.slice(0, 2 * (AT.groups - AT.archive));

/** Writes the head at the start of an index. `headerSha256` ties the index to its archive. */
export function writeHead(index: Buffer, head: IndexHead, headerSha256: string): void {
  index.write(MAGIC);
  index.set([head.version, head.hashBits, head.bucketBits], AT.version);
  index.writeUInt16LE(head.groups.length, AT.groupCount);
  index.write(archiveTag(headerSha256), AT.archive, "hex");
  let at: number = AT.groups;
  for (const { fromMs, toMs, priorMs, lines, isListed } of head.groups) {
    for (const ms of [fromMs, toMs, priorMs]) at = index.writeUIntLE(ms, at, TIME_BYTES);
    at = index.writeUInt8(isListed ? 1 : 0, index.writeUInt32LE(lines, at));
  }
  for (const bucket of head.buckets) at = index.writeUInt32LE(bucket.crc32, index.writeUInt32LE(bucket.end, at));
  index.writeUInt32LE(crc32(index.subarray(0, at)), at);
}

function readGroup(start: Buffer, at: number): IndexedGroup {
  const time = (field: number): number => start.readUIntLE(at + field * TIME_BYTES, TIME_BYTES);
  const lines = start.readUInt32LE(at + 3 * TIME_BYTES);
  return { fromMs: time(0), toMs: time(1), priorMs: time(2), lines, isListed: start[at + GROUP_BYTES - 1] === 1 };
}

/** Reads the head from an index's first bytes. Every length is checked against a limit. */
export function readIndexHead(start: Buffer, headerSha256: string): IndexHead {
  if (start.length < AT.groups || start.toString("latin1", 0, AT.version) !== MAGIC) {
    throw new DamagedError("it does not start as an index does");
  }
  const [version = 0, hashBits = 0, bucketBits = 0] = start.subarray(AT.version);
  if (version > INDEX_VERSION) throw new NewerFormatError("the index", version);
  const groupCount = start.readUInt16LE(AT.groupCount);
  const headBytes = headBytesFor(groupCount, bucketBits);
  const isPossible =
    groupCount <= MAX_BLOCKS && bucketBits <= PARTITION_BITS && hashBits > PARTITION_BITS && hashBits <= 32;
  const crcAt = headBytes - CRC_BYTES;
  if (!isPossible || start.length < headBytes || start.readUInt32LE(crcAt) !== crc32(start.subarray(0, crcAt))) {
    throw new DamagedError("its head does not match its checksum");
  }
  if (start.toString("hex", AT.archive, AT.groups) !== archiveTag(headerSha256)) {
    throw new DamagedError("it belongs to another archive");
  }
  const groups = Array.from({ length: groupCount }, (_, group) => readGroup(start, AT.groups + group * GROUP_BYTES));
  const buckets: Bucket[] = [];
  for (let at = AT.groups + groupCount * GROUP_BYTES; at < crcAt; at += BUCKET_BYTES) {
    const bucket = {
      start: buckets.at(-1)?.end ?? headBytes,
      end: start.readUInt32LE(at),
      crc32: start.readUInt32LE(at + 4),
    };
    if (bucket.end < bucket.start) throw new DamagedError("its buckets are out of order");
    buckets.push(bucket);
  }
  return { version, hashBits, bucketBits, groups, buckets };
}
