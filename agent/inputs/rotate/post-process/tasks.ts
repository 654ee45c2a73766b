/** Decides which of a log's rotated files must be sealed, compressed or waited for. */
import type { BigIntStats } from "node:fs";
import { resolve } from "node:path";
import { CordwoodError } from "../../../../core/base/errors.ts";
import { builtInLevel, type LogrotateOptions } from "../../../logrotate/options.ts";
import type { Neighbours, PresentFile } from "../../../seal/find-sealed-start.ts";
import type { Staged } from "../../../spool/stage.ts";
import { inodeOf } from "../../../system/files/fingerprint.ts";
import { isHardLinkSafe } from "../../../system/files/hard-links.ts";
import type { Archiving } from "../archiving.ts";
import type { Log, RotatedFileOnDisk } from "../log.ts";
import type { PendingActions } from "../plan/plan.ts";
import type { Uses } from "../services.ts";
import type { WatchedFile } from "../wait-for-writers.ts";

/** The post-processing of one log. */
export interface PostProcessJob {
  readonly log: Log;
  readonly actions: PendingActions;
  /** The name of the file that this run has just rotated the log to. */
  readonly newName?: string | undefined;
  /** True if the job only makes room for a rotation that follows. It then does its listed actions and nothing more. */
  readonly isBeforeRotation?: boolean;
}

/** The work on one rotated file. */
export interface Task extends WatchedFile {
  readonly file: RotatedFileOnDisk;
  readonly neighbours: Neighbours;
  /** This run has just rotated the log to this file. */
  readonly isNew: boolean;
  readonly seals: boolean;
  readonly compresses: boolean;
}

/**
 * True when a `preremove` script, a mailer or an outside compressor sees the files. The files are then processed one at
 * a time, in logrotate's order.
 */
export function hasUserHooks(options: LogrotateOptions): boolean {
  const hasOwnCompressor = options.compress && builtInLevel(options) === undefined;
  return options.scripts.preremove !== undefined || options.mail !== undefined || hasOwnCompressor;
}

export function isSafeToRead({ options, oldFolder }: Log, stats: BigIntStats): boolean {
  return options.allowHardLink || isHardLinkSafe(oldFolder, stats);
}

/** A file that was skipped for its hard link is tried again once it is safe to read. */
export function needsSealing(archiving: Archiving, log: Log, stats: BigIntStats): boolean {
  const state = archiving.stateOf(log, stats);
  return state === "hard link" ? isSafeToRead(log, stats) : state !== "sealed" && state !== "damaged";
}

export function presentFilesOf({ oldFolder }: Log, files: readonly RotatedFileOnDisk[]): PresentFile[] {
  return files.map(({ name, stats }) => ({ path: resolve(oldFolder.pathOf(name)), stats }));
}

export function countSealed({ outcome }: Log, staged: readonly Staged[]): void {
  for (const part of staged.flatMap(({ parts }) => parts)) {
    outcome.sealedBytes += part.bytes;
    outcome.storedBytes += part.storedBytes;
  }
}

/** Maps each compressed file that a killed compression left behind to the plain file that it was made from. */
async function findRedundantCopies(
  archiving: Archiving,
  log: Log,
  files: readonly RotatedFileOnDisk[],
): Promise<Map<string, string>> {
  const byName = new Map(files.map((file) => [file.name, file]));
  const copies = new Map<string, string>();
  for (const { name, compression } of files) {
    const plain = compression ? byName.get(name.slice(0, -compression.length)) : undefined;
    if (!plain || (compression !== log.naming.compression && !needsSealing(archiving, log, plain.stats))) continue;
    const { isRedundantCompressedCopy } = await import("./redundant-copy.ts");
    if (await isRedundantCompressedCopy(log, name, plain.name)) copies.set(name, plain.name);
  }
  return copies;
}

/** Fails the log when the file that was just rotated is gone, and so cannot be compressed or was not archived. */
function checkNewFileExists({ log, actions }: PostProcessJob, name: string, files: readonly RotatedFileOnDisk[]): void {
  const path = log.oldFolder.pathOf(name);
  const found = files.find((file) => file.name === name + file.compression);
  if (found?.name !== name && actions.compress.includes(name)) {
    log.fail(new CordwoodError(`unable to open ${path} (read-only) for compression: No such file or directory`));
  }
  const isAtTmpName = log.options.renameCopy && log.folder.stat(`${log.name}.tmp`);
  if (found || !log.isArchived || isAtTmpName || log.sealedAfterMove.has(name) || log.outcome.sizeBytes === 0) return;
  if (log.outcome.failures.length > 0) return;
  const advice = "If it still exists under another name, archive it with `cordwood import`.";
  log.fail(new CordwoodError(`${path} was gone before it could be archived`, { advice }));
}

export async function prepareTasks(
  { archiving, backlog, sealsOnly }: Uses<"archiving" | "backlog" | "sealsOnly">,
  job: PostProcessJob,
): Promise<Task[]> {
  const { log, actions, newName, isBeforeRotation } = job;
  const { options, oldFolder } = log;
  if (!sealsOnly) for (const name of oldFolder.listing.startingWith(log.scratchName("part-"))) oldFolder.remove(name);
  const files = log.rotatedFiles();
  for (const { stats } of files) archiving.sealer?.sealed.noteFile(stats);
  backlog.watch(oldFolder.path);
  for (const { name } of files.slice(-1)) backlog.watch(oldFolder.pathOf(name));
  if (newName !== undefined) checkNewFileExists(job, newName, files);
  const redundantCopies = await findRedundantCopies(archiving, log, files);
  const toCompress = new Set([
    ...actions.compress,
    ...(options.compress && !sealsOnly ? redundantCopies.values() : []),
  ]);
  const toMailOrRemove = new Set([...actions.mail, ...actions.remove.map(({ name }) => name)]);
  let neighbours: Neighbours | undefined;
  return files.flatMap((file) => {
    const { name, stats } = file;
    const compresses = toCompress.has(name);
    const hasAction = compresses || toMailOrRemove.has(name);
    // An empty file gets a record too when it is compressed, because its compressed form would otherwise have to be
    // read later.
    const isUnsealed = needsSealing(archiving, log, stats) || (compresses && log.isArchived && stats.size === 0n);
    // With `copy`, files must be sealed oldest first, so none may be left for after the rotation.
    const isSealedNow = hasAction || !isBeforeRotation || log.isCumulative;
    const seals = isUnsealed && archiving.sealer !== undefined && !redundantCopies.has(name) && isSealedNow;
    if (!seals && !hasAction && !(file.isHeld && !isBeforeRotation)) return [];
    neighbours ??= new Map(presentFilesOf(log, files).map((each) => [inodeOf(each.stats), each]));
    const isNew = name === newName;
    return {
      log,
      folder: oldFolder,
      name,
      stats,
      file,
      neighbours,
      seals,
      compresses,
      isNew,
      wasJustLive: isNew && !log.isCopied,
    };
  });
}
