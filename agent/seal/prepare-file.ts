/** Finds out how much of one file is sealed already, and stages the rest. */

import { CordwoodError } from "../../core/base/errors.ts";
import { type ByteSource, take } from "../../core/base/fs/byte-source.ts";
import type { LogNames } from "../../core/intake/policy/names.ts";
import type { LogOrigin } from "../../core/intake/policy/origin.ts";
import type { LogPolicy } from "../../core/intake/policy/policy.ts";
import type { CompressedBlock } from "../../core/storage/archive/compress.ts";
import { entryKey } from "../../core/storage/catalog/keys.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import type { SealedRecord, SealedRecords } from "../spool/records.ts";
import type { SpoolWriter } from "../spool/spool-writer.ts";
import type { Staged } from "../spool/stage.ts";
import type { Context } from "../system/context.ts";
import { lineStartInFile } from "../system/files/bytes.ts";
import { type Fingerprint, fingerprint, fingerprintKey } from "../system/files/fingerprint.ts";
import { HEAD_BYTES, headCrc32Of, RunningChecksum } from "./checksum.ts";
import { type OpenFile, withContent } from "./content.ts";
import { recordOfUnemptiedLog, splitRecordOfCutLog } from "./copied-log.ts";
import { findSealedStart, type Neighbours } from "./find-sealed-start.ts";
import { matchLiveLines } from "./live-cover.ts";
import { type Protector, protectionOf } from "./protector.ts";
import type { SealedFiles } from "./sealed-files.ts";
import { type FileFacts, type FilePast, isImportedBackup, type SealedCandidate } from "./sealed-start.ts";
import { stageFile } from "./stage-file.ts";

interface MemberNames {
  /** The relative name inside the packed file. */
  readonly name: string;
  /** The path that the member would have if it were unpacked beside the packed file. It is only for naming. */
  readonly loosePath: string;
}

export interface SealRequest {
  readonly file: OpenFile;
  readonly path: string;
  readonly origin: LogOrigin;
  readonly input: SealedRecord["input"];
  readonly past: FilePast;
  readonly neighbours: Neighbours;
  /**
   * True if the file's program may still finish the last line, so that a last line with no newline waits for a later
   * run.
   */
  readonly mayGrow?: boolean | undefined;
  /** True if a program is writing to the file. Only the lines that were whole when the file was opened are sealed. */
  readonly isBeingWritten?: boolean | undefined;
  /** The live log, open for reading, when the file holds the start that rotation cut from that log. */
  readonly cutLogFd?: number | undefined;
  /** Takes the file's content as one log even if it is a tar, a zip or compressed again. */
  readonly keepsPacked?: boolean | undefined;
  /** Says which log a member of a packed file belongs to. Without it, every member belongs to the file's own log. */
  readonly originOfMember?: ((member: MemberNames) => LogOrigin) | undefined;
  /** The extension of a compressor whose format is not known. Such content can be sealed as it is, but not redacted. */
  readonly unknownCompression?: string | undefined;
  /**
   * Set when `file` is a scratch file with unpacked content. The records then identify the content by these facts, and
   * not by the scratch file's.
   */
  readonly unpacked?: Fingerprint & Pick<FileFacts, "isCompressed">;
  /** The lowest `repeat` that no earlier member of the same packed file has taken. */
  readonly leastRepeat?: number;
  /** `isWholeFile` is true when `content` is the file from its first byte to its last, unredacted. */
  compress(content: ByteSource, isWholeFile: boolean): AsyncIterable<CompressedBlock>;
}

export interface PreparedFile {
  /** The staged archives. They have no parts when all of the file was sealed before. */
  readonly staged: readonly Staged[];
  readonly record: SealedRecord;
  readonly policy: LogPolicy;
  /** For `Sealer.accept`. */
  saveRecords(): void;
  /** The logs in a tar or a zip. `staged` has the archives of them all. */
  readonly members?: readonly PreparedMember[];
  /** One error for each member that cannot be read. If there is any, the packed file does not count as sealed. */
  readonly unreadable?: readonly CordwoodError[];
  /** One error for each member that a rule keeps out of the archive. */
  readonly excluded?: readonly CordwoodError[];
}

export const UNREADABLE_MEMBER_ADVICE =
  "The other members are archived, and the packed file is never removed. Unpack this member, and `cordwood import` it.";

export type PreparedMember = PreparedFile & Pick<SealRequest, "path" | "origin">;

export interface SealServices {
  readonly context: Context;
  readonly writer: SpoolWriter;
  readonly sealed: SealedFiles;
  readonly protector: Protector;
  recoverRecords(facts: FileFacts, otherNames: LogNames | undefined): Promise<void>;
}

/**
 * Updates the record that the file was found to start with. The record is removed if its content has moved to this
 * file. Otherwise it is marked as having a successor, unless this file is only a backup, because the original may then
 * still be compressed or restored.
 */
function retireMatchedRecord(records: SealedRecords, start: SealedCandidate, facts: FileFacts): void {
  const { record, original } = start;
  if (fingerprintKey(record) === fingerprintKey(facts)) return;
  const wasEmptied = original !== undefined && original.size < record.size;
  if (record.inode === facts.inode || wasEmptied) records.remove(record);
  else if (!isImportedBackup(facts, start)) records.update({ ...record, hasSuccessor: true });
}

/**
 * Maps the keys of lost archives to the keys that they got when they were sealed again. With `copy`, other files'
 * records name the old keys too.
 */
function newKeysOf(before: SealedRecord, after: SealedRecord): Map<string, string> {
  const pairs = before.ranges.flatMap(({ from, to, keys, isMissing }) => {
    const now = after.ranges.find((range) => range.from === from && range.to === to)?.keys ?? [];
    return isMissing || now.length !== keys.length ? [] : keys.map((key, at) => [key, now[at] ?? key] as const);
  });
  return new Map(pairs.filter(([old, key]) => old !== key));
}

function saveRecords(
  records: SealedRecords,
  facts: FileFacts,
  start: SealedCandidate | undefined,
  record: SealedRecord,
): void {
  const { past } = facts;
  if (start) retireMatchedRecord(records, start, facts);
  for (const old of records.of(facts)) if (old.skipped) records.remove(old);
  if (past.kind === "copied" && past.log) {
    // The log was copied, so remove its old record. Otherwise new content that starts the same way would be skipped.
    const isOutdated = (old: SealedRecord): boolean =>
      past.isByThisRun || (start !== undefined && fingerprintKey(old) === fingerprintKey(start.record));
    for (const old of records.ofInode(past.log.inode).filter(isOutdated)) records.remove(old);
  }
  records.add(record);
  if (start) records.renameKeys(newKeysOf(start.record, record));
  for (const range of record.ranges.slice(-1)) records.markRepeatUsed(record.origin, range);
  if (past.kind === "copied" && past.logKeepsContent) records.add(recordOfUnemptiedLog(facts, record));
}

/** A replacement has a new header, so the catalog entry of the lost archive would make `verify` call it altered. */
async function forgetCatalogEntries(context: Context, sealed: SealedFiles, staged: readonly Staged[]): Promise<void> {
  const keys = staged.flatMap(({ parts, isReplacement }) => (isReplacement ? parts.map(({ key }) => key) : []));
  for (const key of keys.filter((each) => sealed.presence.isLostFromStore(each)))
    await (await context.openStore()).delete(entryKey(key));
}

/**
 * A record that was recovered from redacted or encrypted archives has no checksums. It gets them from its own unchanged
 * file, so that the file is still recognized once it has grown or been copied.
 */
async function withChecksums(record: SealedRecord, file: OpenFile, head: Buffer): Promise<SealedRecord> {
  if (record.crc32 !== undefined || record.recoveredMs === undefined) return record;
  const { crc32 } = await withContent(file, (content) => new RunningChecksum().readUpTo(content, record.bytes));
  return { ...record, crc32, headCrc32: headCrc32Of(head, record.bytes) };
}

export async function prepareFile(services: SealServices, request: SealRequest): Promise<PreparedFile> {
  const { context, writer, sealed } = services;
  const { file, path, origin, input, past, neighbours, cutLogFd } = request;
  const policy = services.protector.policyFor(origin);
  const { provenance } = policy;
  const { host, stream, source } = provenance;
  const facts: FileFacts = {
    ...fingerprint(file.stats),
    path,
    input,
    past,
    origin: { host, stream, source },
    isCompressed: file.format !== undefined,
    isStreamChosen: input === "import" && origin.chosen?.stream !== undefined,
    isOwnHost: host === context.host && !origin.chosen?.host ? (name) => sealed.isOwnHost(name) : undefined,
    ...request.unpacked,
  };
  // An import names a file's stream after its path, but a source may have archived the file in a stream of its own.
  await services.recoverRecords(facts, input === "import" ? context.policies.namesFromSource(origin) : undefined);

  const split = cutLogFd === undefined ? undefined : await splitRecordOfCutLog(sealed.records, facts, file, cutLogFd);
  const matchLive = (sealedBytes: number): ReturnType<typeof matchLiveLines> =>
    matchLiveLines(sealed.liveCursors, { file, facts, sealedBytes });
  if (split) {
    const live = await matchLive(facts.size);
    const saveSplit = (): void => {
      live?.save();
      sealed.records.remove(split.whole);
      for (const half of [split.ofCopy, split.ofLog]) sealed.records.add(half);
    };
    return { staged: [], record: split.ofCopy, policy, saveRecords: saveSplit };
  }
  const head = await withContent({ ...file, onRead: undefined }, (content) => take(content, HEAD_BYTES));
  const start = await findSealedStart(sealed.records, { file, facts, head, neighbours }, writer.restored);
  const startRanges = start?.record.ranges ?? [];
  if (input === "import" && capabilitiesOf(context.archive).usesNetwork)
    await sealed.presence.lookInBucket(
      await context.openStore(),
      startRanges.flatMap(({ keys }) => keys),
    );
  const isSealedAsItIs = start && fingerprintKey(start.record) === fingerprintKey(facts) && !start.record.hasOpenLine;
  if (isSealedAsItIs && !startRanges.some((range) => sealed.presence.needsSealing(range))) {
    // An import under another host's name counts as sealed only once a run has given the file that same host.
    const isAdopted = start.record.input === "import" && host !== context.host;
    const kept = {
      ...(await withChecksums(start.record, file, head)),
      recoveredMs: undefined,
      ...(isAdopted && { input }),
    };
    return {
      staged: [],
      record: start.record,
      policy,
      saveRecords: () => saveRecords(sealed.records, facts, start, kept),
    };
  }

  const lastLineStart = request.mayGrow && !file.format ? lineStartInFile(file.fd, facts.size) : facts.size;
  const endBytes = lastLineStart < facts.size || request.isBeingWritten ? lastLineStart : Infinity;
  const { redactor, recipients } = await protectionOf(context, policy);
  if (redactor && request.unknownCompression)
    throw new CordwoodError("it is compressed in a way that cannot be redacted", { advice: "Unpack it in place." });
  const isWholeFile = !start && !redactor && endBytes === Infinity;
  const live = await matchLive(start?.record.bytes ?? 0);
  const { staged, record } = await stageFile(writer.spool, sealed.presence, {
    file,
    facts,
    head,
    provenance,
    redactor,
    recipients,
    endBytes,
    start: start?.record,
    live: live?.cover,
    repeat: Math.max(sealed.records.nextRepeat(facts.origin, facts.writtenMs), request.leastRepeat ?? 0),
    compress: (content) => request.compress(content, isWholeFile),
  });
  await forgetCatalogEntries(context, sealed, staged);
  const saveAll = (): void => {
    live?.save();
    saveRecords(sealed.records, facts, start, record);
  };
  return { staged, record, policy, saveRecords: saveAll };
}
