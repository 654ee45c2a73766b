/** Keeps the record of a live log right when rotation copies the log, and perhaps empties it. */
import fs from "node:fs";
import { fileSource, take } from "../../core/base/fs/byte-source.ts";
import type { SealedRecord, SealedRecords } from "../spool/records.ts";
import { fingerprint } from "../system/files/fingerprint.ts";
import { HEAD_BYTES, headCrc32Of, RunningChecksum } from "./checksum.ts";
import { type OpenFile, withContent } from "./content.ts";
import type { FileFacts } from "./sealed-start.ts";

/**
 * With `copy`, the live log still starts with everything that its copy holds. This record of the live log lets a later
 * rotation skip that sealed start.
 */
export function recordOfUnemptiedLog({ past, origin }: FileFacts, copy: SealedRecord): SealedRecord {
  const inode = (past.kind === "copied" && past.log?.inode) || `copy of ${copy.inode}`;
  const writtenMs = past.kind === "copied" && past.log?.size === copy.bytes ? past.log.writtenMs : copy.writtenMs;
  return { ...copy, inode, writtenMs, size: copy.bytes, path: origin.source, input: "source" };
}

export interface SplitSealedRecord {
  /** The record of the log before it was cut. */
  readonly whole: SealedRecord;
  readonly ofCopy: SealedRecord;
  readonly ofLog: SealedRecord;
}

/**
 * `keep_tail`, and `copytruncate` of a busy log, take only the head of the log. If more than that head was sealed
 * earlier, as by an import, the sealed bytes now lie partly in the copy and partly at the start of the log.
 */
export async function splitRecordOfCutLog(
  records: SealedRecords,
  { past, inode, size, writtenMs, path, origin }: FileFacts,
  copy: OpenFile,
  logFd: number,
): Promise<SplitSealedRecord | undefined> {
  if (past.kind !== "copied" || !past.log || past.logKeepsContent || copy.format) return undefined;
  // A restore gives the log a new inode. The checksum below decides.
  const whole = [...records.ofInode(past.log.inode), ...records.lastAt(origin.source)].find(
    (record) => record.bytes > size && (past.isByThisRun || record.writtenMs <= writtenMs + 1),
  );
  if (!whole || whole.ranges.some(({ isMissing }) => isMissing)) return undefined;
  const checksum = await withContent(copy, (source) => new RunningChecksum().readUpTo(source, size));
  const copyCrc32 = checksum.crc32;
  await checksum.readUpTo(fileSource(logFd), whole.bytes);
  if (checksum.bytes !== whole.bytes || checksum.crc32 !== whole.crc32) return undefined;

  // Sealing either half again would give other archive keys than the whole had, so the halves' records list no keys.
  const half = async (fd: number, bytes: number, crc32: number): Promise<SealedRecord> => {
    const headCrc32 = headCrc32Of(await take(fileSource(fd), HEAD_BYTES), bytes);
    const ranges = [{ from: 0, to: bytes, writtenMs: whole.writtenMs, repeat: 0, keys: [] }];
    return { ...whole, size: bytes, bytes, crc32, headCrc32, ranges, hasOpenLine: undefined };
  };
  const rest = await new RunningChecksum().readUpTo(fileSource(logFd), whole.bytes - size);
  const logStats = fs.fstatSync(logFd, { bigint: true });
  return {
    whole,
    ofCopy: { ...(await half(copy.fd, size, copyCrc32)), inode, writtenMs, path, input: "rotation" },
    // Cutting the log has changed its last-write time. With the earlier time in its record, the log would seem to have
    // been rewritten.
    ofLog: { ...(await half(logFd, rest.bytes, rest.crc32)), writtenMs: fingerprint(logStats).writtenMs },
  };
}
