/** What the ledger remembers of sealed files, so that none is archived twice however it is renamed or compressed. */
import type { BigIntStats } from "node:fs";
import type { Change, Ledger } from "../spool/ledger.ts";

const SEALED = "sealed";
/** Some compressors keep a file's time only to the second. */
export const COMPRESSED_TIME_SLACK_MS = 1000;

export interface SealedRecord {
  /** The file's identity, size and last write. It is sealed for as long as they stay the same. */
  readonly inode: string;
  readonly size: number;
  readonly writtenMs: number;
  /** Its content, once decompressed. */
  readonly bytes: number;
  readonly crc32: number;
  readonly repeat: number;
  /** Stands for the archive, host and stream that it went to. */
  readonly scope: number;
  /** For an imported file, the key of its first part. */
  readonly importedAs?: string | undefined;
  /** It is cut or corrupt, so it is not sealed and must be kept. */
  readonly damaged?: true;
}

export type Fingerprint = Pick<SealedRecord, "inode" | "size" | "writtenMs">;

/** The birth time tells a reused inode apart. The device is left out, as its number can change at a reboot. */
export function fingerprint(stats: BigIntStats): Fingerprint {
  return { inode: `${stats.ino}@${stats.birthtimeNs}`, size: Number(stats.size), writtenMs: Number(stats.mtimeMs) };
}

export function recordOf(records: readonly SealedRecord[], stats: BigIntStats): SealedRecord | undefined {
  const { inode, size, writtenMs } = fingerprint(stats);
  return records.findLast((each) => each.inode === inode && each.size === size && each.writtenMs === writtenMs);
}

export function sealedRecords(ledger: Ledger, logPath: string): readonly SealedRecord[] {
  return ledger.table<SealedRecord[]>(SEALED).get(logPath) ?? [];
}

export function setSealedRecords(logPath: string, records: readonly SealedRecord[]): Change {
  return [SEALED, logPath, records.length > 0 ? records : null];
}

/** Forgets the logs that `isGone` picks, given the last write that was sealed of each. */
export function forgetLogs(ledger: Ledger, isGone: (logPath: string, writtenMs: number) => boolean): Change[] {
  return [...ledger.table<SealedRecord[]>(SEALED)]
    .filter(([path, records]) => records.every((record) => !record.importedAs && isGone(path, record.writtenMs)))
    .map(([path]) => setSealedRecords(path, []));
}

/** The records that may still stand for one of a log's present files, and the newest, which the next may repeat. */
export function stillNeeded(records: readonly SealedRecord[], present: readonly BigIntStats[]): SealedRecord[] {
  const prints = present.map(fingerprint);
  const inodes = new Set(prints.map((print) => print.inode));
  const newestMs = records.reduce((most, record) => Math.max(most, record.writtenMs), Number.NEGATIVE_INFINITY);
  const unrecorded = prints.filter((print) => !records.some((record) => record.inode === print.inode));
  return records.filter(
    ({ importedAs, inode, writtenMs }) =>
      importedAs !== undefined ||
      inodes.has(inode) ||
      writtenMs === newestMs ||
      prints.some((print) => print.writtenMs === writtenMs) ||
      unrecorded.some((print) => Math.abs(print.writtenMs - writtenMs) <= COMPRESSED_TIME_SLACK_MS),
  );
}
