/**
 * The one rule for "is this sealed already?". It picks the records of sealed files whose content the given file may
 * start with. The caller then compares checksums. Equal content is never enough, because a job may write the same
 * output every night: there must also be evidence that the two are one file. Without that evidence, the file is
 * archived again.
 */
import { basename, dirname } from "node:path";
import { MINUTE_MS } from "../../core/base/units.ts";
import type { SealedRecord } from "../spool/records.ts";
import { birthMsOf, type Fingerprint } from "../system/files/fingerprint.ts";
import { dateInName, logPathOf, uncompressedPathOf } from "./log-path.ts";
import { memberName, packedFileOf } from "./member.ts";

/** Files that are created this close to the spool's folder are taken to have been restored along with it. */
const RESTORE_SPAN_MS = 10 * MINUTE_MS;
/** A zip keeps a time only to two seconds. */
const ZIP_TIME_STEP_MS = 2000;

/** What the caller knows about the rename or copy that produced a file. */
export type FilePast =
  /** This run has renamed the live log to this file. */
  | { readonly kind: "renamed" }
  /** Rotation copied the live log to this file. With `copy` the log keeps its content; with `copytruncate` it does not. */
  | {
      readonly kind: "copied";
      readonly isByThisRun: boolean;
      readonly logKeepsContent: boolean;
      readonly log: Fingerprint | undefined;
    }
  | { readonly kind: "unknown" };

export interface FileFacts extends Fingerprint {
  readonly path: string;
  readonly isCompressed: boolean;
  readonly past: FilePast;
  readonly origin: SealedRecord["origin"];
  readonly input: SealedRecord["input"];
  /** True if an import was told to put the file in this stream, so that a copy in another stream does not count. */
  readonly isStreamChosen: boolean;
  /**
   * Set when the file goes to this host under its present name. The function is true for that name and for the host's
   * earlier names.
   */
  readonly isOwnHost?: ((name: string) => boolean) | undefined;
  /**
   * True if the content starts with lines that have a date and a time, which a second run of a job would not repeat.
   */
  readonly isStamped?: boolean | undefined;
}

export interface SealedCandidate {
  readonly record: SealedRecord;
  /** The record's own file as it is now. Undefined when it is not among the caller's files, nor at its old path. */
  readonly original?: (Fingerprint & { readonly path: string; readonly isNeighbour: boolean }) | undefined;
}

/** Set when the spool was restored from a backup. */
export interface Restore {
  readonly noticedMs: number;
  readonly folderBirthMs: number;
}

/** `prefix` lets the file have grown since the record. `whole` needs the content to be the same to its end. */
export type Match = "prefix" | "whole" | undefined;

type Evidence = (file: FileFacts, candidate: SealedCandidate, restore: Restore | undefined) => Match;

/** tar, bzip2 and some file systems keep a time only to the second. */
function isSameTime(aMs: number, bMs: number): boolean {
  const isCut = (aMs % 1000 === 0 || bMs % 1000 === 0) && Math.floor(aMs / 1000) === Math.floor(bMs / 1000);
  return isCut || Math.abs(aMs - bMs) <= 1;
}

const isNewThisRun = ({ past }: FileFacts): boolean =>
  past.kind === "renamed" || (past.kind === "copied" && past.isByThisRun);
const hasGrown = (file: FileFacts, record: SealedRecord): boolean => file.isCompressed || file.size > record.bytes;
const isCompressedForm = (a: string, b: string): boolean => a !== b && uncompressedPathOf(a) === uncompressedPathOf(b);

function isOfSameLog(file: FileFacts, { origin }: SealedRecord): boolean {
  return origin.stream === file.origin.stream || basename(origin.source) === basename(file.origin.source);
}

function hasOtherDate(file: FileFacts, record: SealedRecord): boolean {
  const own = dateInName(file.path);
  const other = dateInName(record.path);
  return own !== undefined && other !== undefined && own !== other;
}

/** The inode that held the file's content before this run. For a copy that this run made, it is the live log's. */
function inodeBeforeThisRun({ past, inode }: FileFacts): string {
  return past.kind === "copied" && past.isByThisRun ? (past.log?.inode ?? "") : inode;
}

/** True when the file was created after its last write, and that time is exact enough to tell two files apart. */
function wasCopiedWithItsTime({ inode, writtenMs }: Fingerprint): boolean {
  return writtenMs % 1000 !== 0 && birthMsOf(inode) > writtenMs + 1;
}

/** The file was renamed, touched or added to. */
const sameInode: Evidence = (file, { record }) => {
  if (record.inode !== file.inode) return undefined;
  if (file.size > record.size || isSameTime(file.writtenMs, record.writtenMs)) return "prefix";
  // The file was written to but has not grown. A job may have emptied its log and written the same text again, so a
  // live log does not match. A rotated file is never rewritten, so it matches, if a birth time rules out a reused inode
  // number.
  const wasRotated = record.input === "rotation" || logPathOf(record.path) !== record.path;
  return wasRotated && birthMsOf(file.inode) > 0 ? "prefix" : undefined;
};

/** Rotation copied a log whose start had been sealed earlier, by an import or with the previous `copy`. */
const copyOfLog: Evidence = (file, { record }) => {
  if (file.past.kind !== "copied") return undefined;
  const { log, logKeepsContent, isByThisRun } = file.past;
  if (record.inode !== log?.inode && !(logKeepsContent && record.path === file.origin.source)) return undefined;
  const isUntouched = [file, log].some((each) => each && isSameTime(each.writtenMs, record.writtenMs));
  // A copy that another program made has the time of copying, and its truncation has changed the log's time too.
  const areTimesLost = !isByThisRun && !logKeepsContent && file.writtenMs >= record.writtenMs;
  return hasGrown(file, record) || isUntouched || areTimesLost ? "prefix" : undefined;
};

/**
 * An earlier `copy` sealed the log, and nothing has written to the log since. This holds without the log's own record,
 * which is lost with the ledger: the store describes only the copy, which has the log's last write. A log that has grown
 * does not match, because it may have been emptied and given the same output again.
 */
const unchangedSinceCopy: Evidence = (file, { record }) => {
  if (!isNewThisRun(file) || record.input !== "rotation" || record.origin.source !== file.origin.source)
    return undefined;
  const isPlainCopy = wasCopiedWithItsTime(record) && uncompressedPathOf(record.path) === record.path;
  const logBornMs = birthMsOf(inodeBeforeThisRun(file));
  const didLogExist = logBornMs > 0 && logBornMs <= record.writtenMs + 1;
  return isPlainCopy && didLogExist && Math.abs(file.writtenMs - record.writtenMs) <= 1 ? "whole" : undefined;
};

/** A program copied its own live log to a rotated name, and then emptied the log or is about to. */
const copyByProgram: Evidence = (file, { record, original }) => {
  if (isNewThisRun(file) || record.hasSuccessor || original?.path !== record.path) return undefined;
  const wasEmptied =
    original.size < record.size && dirname(file.path) === dirname(record.path) && isOfSameLog(file, record);
  const isRotatedName = file.path !== record.path && file.origin.source === record.path;
  const isLive = logPathOf(record.path) === record.path && file.path !== file.origin.source;
  return isLive && (isRotatedName || wasEmptied) && file.writtenMs >= record.writtenMs ? "prefix" : undefined;
};

/** The file was compressed, unpacked, moved to another disk or restored by a program that keeps the last write. */
const sameLastWrite: Evidence = (file, { record, original }) => {
  if (!isSameTime(file.writtenMs, record.writtenMs) || !isOfSameLog(file, record) || hasOtherDate(file, record))
    return undefined;
  if (isNewThisRun(file)) return undefined;
  if (!original) return "whole";
  // The original still exists. So this file is either a compressed copy of the original, a backup of it that is being
  // imported, or unrelated.
  const isLike =
    record.origin.stream === file.origin.stream || (wasCopiedWithItsTime(file) && record.input === "rotation");
  const isBackup = file.input === "import" && !original.isNeighbour && isLike;
  const isSetAside = [file.path, original.path].some((path) => path.endsWith(".backup"));
  return isCompressedForm(original.path, file.path) || isBackup || isSetAside ? "whole" : undefined;
};

/** A program compressed or unpacked the file and gave the result a new time, as Docker, kubelet and log4j do. */
const compressedByProgram: Evidence = (file, { record, original }) => {
  if (isNewThisRun(file) || record.hasSuccessor || file.writtenMs < record.writtenMs - 1000) return undefined;
  // A record that was rebuilt from the store does not say whether its file was compressed long ago. So it matches only
  // a file that existed when it was rebuilt.
  if (!original && birthMsOf(file.inode) > (record.recoveredMs ?? Infinity)) return undefined;
  if (isCompressedForm(original?.path ?? record.path, file.path)) return "prefix";
  // The compressed file may also have another name, if the plain file has vanished. That does not apply to files from
  // rotation, whose compressors keep the last write.
  const hasVanished = !original && !record.wasRemoved && uncompressedPathOf(record.path) === record.path;
  const isPlausible = record.input !== "rotation" && isOfSameLog(file, record) && !hasOtherDate(file, record);
  return file.isCompressed && hasVanished && isPlausible ? "prefix" : undefined;
};

/** The file was put back from a copy that has another inode, and perhaps another time. */
const restoredCopy: Evidence = (file, { record, original }, restore) => {
  if (original || record.wasRemoved) return undefined;
  // A name with a date in it is not used for a second file.
  const isSameDatedName = dateInName(file.path) !== undefined && basename(file.path) === basename(record.path);
  if (isSameDatedName && !isNewThisRun(file) && isOfSameLog(file, record)) return "prefix";
  const bornMs = birthMsOf(inodeBeforeThisRun(file));
  if (
    !restore ||
    record.hasSuccessor ||
    record.recoveredMs ||
    record.sealedMs > restore.noticedMs ||
    bornMs > restore.noticedMs
  )
    return undefined;
  const wasRestoredTogether = Math.abs(bornMs - restore.folderBirthMs) < RESTORE_SPAN_MS;
  const isSamePlace =
    record.path === file.origin.source ? record.input !== "rotation" : record.path === file.path && !isNewThisRun(file);
  return wasRestoredTogether && isSamePlace ? "prefix" : undefined;
};

/**
 * A mirror has put a longer copy of the log in the old copy's place, or beside it under a rotated name, as rsync does. A
 * job that starts its log anew may begin with the same text, so the file must be a copy or have timestamps.
 */
const mirroredCopy: Evidence = (file, { record, original }) => {
  if (original || record.wasRemoved || record.hasSuccessor || [file.input, record.input].includes("rotation"))
    return undefined;
  const was = record.origin;
  const now = file.origin;
  // Once the log's folder has moved, only its names and its timestamps say that it is the same log.
  const isSameHost = was.host === now.host || file.isOwnHost?.(was.host) === true;
  const hasSameNames = isSameHost && was.stream === now.stream && basename(was.source) === basename(now.source);
  const isSameLog = (was.source === now.source || (hasSameNames && file.isStamped)) && !hasOtherDate(file, record);
  const isCopy = birthMsOf(file.inode) > file.writtenMs + 1000 || wasCopiedWithItsTime(file) || file.isStamped;
  return isSameLog && isCopy && hasGrown(file, record) && file.writtenMs >= record.writtenMs ? "prefix" : undefined;
};

/**
 * One of the file and the record is a member of a tar or a zip. The other is the ordinary file that the member was
 * packed from, or unpacked to.
 */
const packedCopy: Evidence = (file, { record }) => {
  const [member, loose] = packedFileOf(file.inode) ? [file, record] : [record, file];
  if (!packedFileOf(member.inode) || packedFileOf(loose.inode) || isNewThisRun(file)) return undefined;
  const isSameName =
    logPathOf(loose.path).endsWith(`/${logPathOf(memberName(member.path))}`) && !hasOtherDate(file, record);
  return isSameName && Math.abs(file.writtenMs - record.writtenMs) <= ZIP_TIME_STEP_MS ? "whole" : undefined;
};

const EVIDENCE: readonly Evidence[] = [
  sameInode,
  copyOfLog,
  copyByProgram,
  compressedByProgram,
  restoredCopy,
  sameLastWrite,
  unchangedSinceCopy,
  packedCopy,
  mirroredCopy,
];

/** True when the file is an imported backup, in another folder, of a file that is still in its place. */
export function isImportedBackup(file: FileFacts, { record, original }: SealedCandidate): boolean {
  if (file.input !== "import" || !original || original.isNeighbour || original.size < record.size) return false;
  return dirname(file.path) !== dirname(original.path) && isSameTime(file.writtenMs, record.writtenMs);
}

/** False when the record's lines went to a host or stream that an import chose, and this file's lines go to another. */
export function isForSamePlace(
  file: Pick<FileFacts, "origin" | "input" | "isStreamChosen" | "isOwnHost">,
  record: SealedRecord,
): boolean {
  const isImport = file.input === "import" || record.input === "import";
  if (isImport && record.origin.host !== file.origin.host && !file.isOwnHost?.(record.origin.host)) return false;
  return !file.isStreamChosen || record.origin.stream === file.origin.stream;
}

export function matchOf(file: FileFacts, candidate: SealedCandidate, restore?: Restore): Match {
  const { record } = candidate;
  if (record.skipped || record.bytes === 0 || !isForSamePlace(file, record)) return undefined;
  const isSameFile = record.inode === file.inode;
  for (const evidence of isSameFile ? [sameInode] : EVIDENCE) {
    const match = evidence(file, candidate, restore);
    if (match) return match;
  }
  return undefined;
}
