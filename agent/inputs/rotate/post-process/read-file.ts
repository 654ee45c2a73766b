/** Reads one rotated file, once if possible, into staged archives and a compressed scratch file. */
import fs from "node:fs";
import { resolve } from "node:path";
import { CordwoodError, DamagedError, errorCode, failure, reason } from "../../../../core/base/errors.ts";
import { syncFile, using } from "../../../../core/base/fs/durable.ts";
import type { Compressor } from "../../../../core/storage/archive/compress.ts";
import { builtInLevel } from "../../../logrotate/options.ts";
import { formatByContent, type OpenFile, withContent } from "../../../seal/content.ts";
import type { PreparedFile, SealRequest } from "../../../seal/prepare-file.ts";
import type { Sealer } from "../../../seal/sealer.ts";
import type { SealedRecord } from "../../../spool/records.ts";
import { isUnchanged } from "../../../system/files/fingerprint.ts";
import { HARD_LINK_ADVICE } from "../../../system/files/hard-links.ts";
import { copyTimes, createScratch, hardLinkError, openRegular } from "../../../system/files/new-file.ts";
import type { ProgressMeter } from "../../../system/reporter.ts";
import { compressingLine, sealingLine } from "../describe.ts";
import type { Uses } from "../services.ts";
import { LocalGzip } from "./local-gzip.ts";
import { compressWithProgram } from "./outside-programs.ts";
import { prepareRotatedFile } from "./prepare-rotated-file.ts";
import { sealRequestFor } from "./seal-request.ts";
import { isSafeToRead, type Task } from "./tasks.ts";

export interface ReadServices extends Uses<"context" | "messages" | "archiving" | "accessLists"> {
  readonly compressor: Compressor;
  readonly progress: ProgressMeter;
}

/**
 * The result of reading a file. Nothing is final yet: the archives are only staged, and the `.gz` has a scratch name.
 */
export interface ReadResult {
  readonly task: Task;
  /** As the file was when it was read. */
  readonly stats: fs.BigIntStats;
  prepared?: PreparedFile;
  /** True when the file has been recorded as one that cannot be sealed. */
  isSkipped?: boolean;
  compressed?: { readonly scratchName: string; readonly stats: fs.BigIntStats; readonly isReadable: boolean };
}

let scratchCount = 0;

function markSkipped(sealer: Sealer, result: ReadResult, why: SealedRecord["skipped"]): void {
  const { log, name } = result.task;
  const path = resolve(log.oldFolder.pathOf(name));
  sealer.markSkipped({ path, stats: result.stats, input: "rotation", origin: log.origin }, why);
  result.isSkipped = true;
}

/**
 * Prepares a rotated file for sealing. If `copytruncate` has cut the file from the log, the sealer also gets the
 * log, because lines that were sealed earlier may now lie partly in each.
 */
function prepareWithLiveLog(
  { messages }: Uses<"messages">,
  sealer: Sealer,
  { log, isNew, file }: Task,
  request: SealRequest,
): Promise<PreparedFile> {
  const prepare = (cutLogFd?: number): Promise<PreparedFile> =>
    prepareRotatedFile(sealer, messages, { log, isNew, compression: file.compression }, { ...request, cutLogFd });
  if (!log.options.copyTruncate || !log.folder.stat(log.name)?.isFile()) return prepare();
  return using(log.folder.open(log.name, fs.constants.O_RDONLY), prepare);
}

/** Stages the file's archives. True if the same pass also wrote all of the content to `gzip`, the local `.gz`. */
async function stage(
  services: ReadServices,
  sealer: Sealer,
  result: ReadResult,
  file: OpenFile,
  gzip?: LocalGzip,
): Promise<boolean> {
  const { messages, compressor } = services;
  const { task } = result;
  const { log, name } = task;
  const path = log.oldFolder.pathOf(name);
  let isShared = false;
  const compress: SealRequest["compress"] = (content, isWholeFile) => {
    isShared = isWholeFile && gzip !== undefined;
    return gzip && isShared
      ? gzip.passing(compressor.blocks(content, builtInLevel(log.options)))
      : compressor.blocks(content);
  };
  messages.debug(sealingLine(log, name));
  try {
    const request = sealRequestFor(task, file, compressor);
    result.prepared = await prepareWithLiveLog(services, sealer, task, { ...request, compress });
    if (task.file.isBackup)
      messages.warn(
        `${path} was left by an interrupted rotation, and is now archived`,
        "No rotation removes it. You can.",
      );
    return isShared;
  } catch (cause) {
    if (cause instanceof DamagedError) {
      const advice =
        "It is never removed. Decompress what can be saved of it to a plain file, and `cordwood import` that.";
      messages.warn(`cannot archive ${path}: ${reason(cause)}`, cause.advice ?? advice);
      markSkipped(sealer, result, "damaged");
    } else {
      log.fail(failure(`cannot seal ${path}`, cause, "It is kept, and the next run tries again."));
    }
    return false;
  }
}

async function compressWithoutSealing(
  services: ReadServices,
  { log, name }: Task,
  file: OpenFile,
  toFd: number,
): Promise<void> {
  const level = builtInLevel(log.options);
  fs.ftruncateSync(toFd, 0);
  if (level === undefined) return compressWithProgram(services, log, name, file.fd, toFd);
  const gzip = new LocalGzip(toFd);
  await withContent(file, async (source) => {
    for await (const _ of gzip.passing(services.compressor.blocks(source, level))) if (gzip.hasFailed) break;
  });
  await gzip.finish();
}

async function stageAndCompress(services: ReadServices, result: ReadResult, file: OpenFile): Promise<void> {
  const { task } = result;
  const { log, folder, name } = task;
  // With `copy`, each file contains the one before it. If an older file failed to seal, this file is skipped too, or
  // the lines that they share would be archived twice.
  const sealer = task.seals && !(log.isCumulative && log.hasFailedToSeal) ? services.archiving.sealer : undefined;
  const scratchName = log.scratchName(`part-${++scratchCount}`);
  const createOutput = (): number => {
    services.messages.debug(compressingLine(log));
    if (file.stats.nlink > 1n && !log.options.allowHardLink) throw hardLinkError(folder.pathOf(name), file.stats);
    return createScratch(folder, scratchName, file, services.accessLists);
  };
  const toFd = task.compresses ? await log.try(createOutput) : undefined;
  const gzip = toFd !== undefined && builtInLevel(log.options) !== undefined ? new LocalGzip(toFd) : undefined;
  const isShared = sealer !== undefined && (await stage(services, sealer, result, file, gzip));
  if (toFd === undefined) return;
  try {
    await (isShared ? gzip?.finish() : compressWithoutSealing(services, task, file, toFd));
    // The compressed file is read before its times are set, because a read may change the access time.
    const isReadable = formatByContent(toFd) !== undefined;
    copyTimes(toFd, file.stats);
    await syncFile(toFd);
    result.compressed = { scratchName, stats: fs.fstatSync(toFd, { bigint: true }), isReadable };
  } catch (cause) {
    log.fail(failure(`failed to compress log ${folder.pathOf(name)}`, cause));
    await log.try(() => folder.remove(scratchName));
  } finally {
    fs.closeSync(toFd);
  }
}

function open({ log, folder, name, stats }: Task): ReturnType<typeof openRegular> {
  try {
    return openRegular(folder, name, fs.constants.O_RDONLY, stats.nlink > 1n && isSafeToRead(log, stats));
  } catch (error) {
    if (!(error instanceof CordwoodError) || errorCode(error.cause) !== "EACCES") throw error;
    const who = log.options.su ? "the user that su names" : "this user";
    const advice = `It is kept until it is archived. Let ${who} read it (chown or chmod), \`cordwood import\` it as root, or remove it.`;
    throw new CordwoodError(error.message, { advice, cause: error.cause });
  }
}

/** Undefined when the file changed while it was read, which means that a writer that we cannot see still has it open. */
export async function readFile(services: ReadServices, task: Task): Promise<ReadResult | undefined> {
  const { messages, archiving, progress } = services;
  const { log, folder, name } = task;
  if (archiving.sealer && !task.compresses && !isSafeToRead(log, task.stats)) {
    messages.warn(
      `${folder.pathOf(name)} is not archived, because it has a second hard link`,
      `${HARD_LINK_ADVICE} Or add su or allowhardlink to its block.`,
    );
    const result = { task, stats: task.stats };
    markSkipped(archiving.sealer, result, "hard link");
    return result;
  }
  const { fd, stats } = open(task);
  return using(fd, async () => {
    const result: ReadResult = { task, stats };
    if (isUnchanged(task.stats, stats))
      await stageAndCompress(services, result, { fd, stats, format: undefined, onRead: progress.advance });
    if (isUnchanged(task.stats, fs.fstatSync(fd, { bigint: true }))) return result;
    if (result.prepared) archiving.sealer?.discard(result.prepared);
    if (result.compressed) folder.remove(result.compressed.scratchName);
    messages.warn(`${folder.pathOf(name)} changed while it was read`, "It is kept as it is, for a later run.");
    return undefined;
  });
}
