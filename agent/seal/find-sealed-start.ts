/** Gathers the records that a file could start with, filters them with `matchOf`, and compares their checksums. */

import fs from "node:fs";
import { basename } from "node:path";
import { unless } from "../../core/base/errors.ts";
import { take } from "../../core/base/fs/byte-source.ts";
import { osPath } from "../../core/base/text.ts";
import { UNREACHABLE } from "../spool/destinations/find-store.ts";
import { recordKey, type SealedRecord, type SealedRecords } from "../spool/records.ts";
import { fingerprint, fingerprintKey, inodeOf } from "../system/files/fingerprint.ts";
import { possibleHeadCrc32s, RunningChecksum } from "./checksum.ts";
import { type OpenFile, withContent } from "./content.ts";
import { uncompressedPathOf } from "./log-path.ts";
import { packedFileOf } from "./member.ts";
import { type FileFacts, isForSamePlace, matchOf, type Restore, type SealedCandidate } from "./sealed-start.ts";

/** A day of the month and a time to the second, close together, or seconds since 1970. */
const DATE_AND_TIME = /\d.{1,12}\d\d:\d\d:\d\d|\b1\d{9}(?:\d{3})?\b/;

export interface PresentFile {
  readonly path: string;
  readonly stats: fs.BigIntStats;
}

/**
 * The files that an input has found side by side, by inode. These neighbours show which sealed files still exist, and
 * where.
 */
export type Neighbours = ReadonlyMap<string, PresentFile>;

export function neighboursOf(files: readonly PresentFile[]): Neighbours {
  return new Map(files.map((file) => [inodeOf(file.stats), file]));
}

function candidateOf(record: SealedRecord, neighbours: Neighbours): SealedCandidate {
  const packedFile = packedFileOf(record.inode);
  if (packedFile) {
    // A member of a tar or a zip has no path on disk. It still exists if its packed file is among the neighbours,
    // unchanged.
    const stats = neighbours.get(packedFile.inode)?.stats;
    const isThere = stats && fingerprintKey(fingerprint(stats)) === fingerprintKey(packedFile);
    return isThere ? { record, original: { ...record, isNeighbour: true } } : { record };
  }
  const neighbour = neighbours.get(record.inode);
  const stats =
    neighbour?.stats ??
    unless(UNREACHABLE, () => fs.lstatSync(osPath(record.path), { bigint: true, throwIfNoEntry: false }));
  if (!stats || inodeOf(stats) !== record.inode) return { record };
  return {
    record,
    original: { ...fingerprint(stats), path: neighbour?.path ?? record.path, isNeighbour: !!neighbour },
  };
}

function recordsNear(records: SealedRecords, file: FileFacts, head: Buffer): SealedRecord[] {
  const heads = possibleHeadCrc32s(head);
  const logInode = file.past.kind === "copied" ? file.past.log?.inode : undefined;
  const found = [
    ...[file.inode, logInode].flatMap((inode) => (inode ? records.ofInode(inode) : [])),
    ...[...new Set([file.path, uncompressedPathOf(file.path), file.origin.source])].flatMap((path) =>
      records.lastAt(path),
    ),
    ...[...heads, undefined].flatMap((headCrc32) => records.withHead(headCrc32, file.writtenMs)),
    ...heads.flatMap((headCrc32) => records.withHead(headCrc32)),
  ];
  return [...new Map(found.map((record) => [recordKey(record), record])).values()];
}

/**
 * A record that was recovered from encrypted or redacted archives has no checksum. Without a checksum, a file counts as
 * a compressed or moved form of the record's file only if it belongs to the same log, and has the same last write to
 * the millisecond. The caller checks the length. Otherwise a host that lost its ledger would archive all of its
 * compressed files again.
 */
function isKnownByLastWrite(record: SealedRecord, file: FileFacts): boolean {
  const isRecovered = record.recoveredMs !== undefined;
  const isSameTime = file.writtenMs % 1000 !== 0 && Math.abs(file.writtenMs - record.writtenMs) <= 1;
  return (
    isRecovered &&
    record.crc32 === undefined &&
    isSameTime &&
    basename(record.origin.source) === basename(file.origin.source) &&
    record.origin.stream === file.origin.stream
  );
}

/** Finds the record that covers the longest already sealed start of the file. The file is read once at most. */
export async function findSealedStart(
  records: SealedRecords,
  subject: {
    readonly file: OpenFile;
    readonly facts: FileFacts;
    readonly head: Buffer;
    readonly neighbours: Neighbours;
  },
  restore: Restore | undefined,
): Promise<SealedCandidate | undefined> {
  const { file, head, neighbours } = subject;
  const facts = { ...subject.facts, isStamped: DATE_AND_TIME.test(head.toString("latin1")) };
  const unchanged = records.of(facts).find((record) => !record.skipped && isForSamePlace(facts, record));
  if (unchanged) return { record: unchanged };
  const matches = recordsNear(records, facts, head)
    .filter((record) => record.crc32 !== undefined || isKnownByLastWrite(record, facts))
    .filter((record) => facts.isCompressed || record.bytes <= facts.size)
    .map((record) => candidateOf(record, neighbours))
    .flatMap((candidate) =>
      [matchOf(facts, candidate, restore)].flatMap((match) => (match ? { ...candidate, match } : [])),
    )
    .sort((a, b) => a.record.bytes - b.record.bytes);
  if (matches.length === 0) return undefined;
  return withContent(file, async (source) => {
    const checksum = new RunningChecksum();
    const confirmed: typeof matches = [];
    for (const candidate of matches) {
      await checksum.readUpTo(source, candidate.record.bytes);
      const { bytes, crc32 } = candidate.record;
      if (checksum.bytes === bytes && crc32 === undefined) confirmed.push({ ...candidate, match: "whole" });
      else if (checksum.bytes === bytes && checksum.crc32 === crc32) confirmed.push(candidate);
    }
    const contentBytes = (await take(source, 1)).length > 0 ? Infinity : checksum.bytes;
    const usable = confirmed.filter(({ match, record }) => match === "prefix" || record.bytes === contentBytes);
    // Take the longest match. Among equally long matches, the first has the strongest evidence.
    return usable.find(({ record }) => record.bytes === usable.at(-1)?.record.bytes);
  });
}
