import type { BigIntStats } from "node:fs";
import { CordwoodError, errorCode } from "../../../core/base/errors.ts";
import type { Log } from "./log.ts";
import { formatDate } from "./plan/date-format.ts";
import { decideDue } from "./plan/due.ts";
import type { Uses } from "./services.ts";

/** Refuses a folder in which other users could swap files while root works on them, unless `su` names a user. */
function checkFolderIsPrivate({ folder, options, path }: Log): void {
  const { gid, mode } = folder.stats;
  const othersMayWrite = (mode & 0o002n) !== 0n || (gid !== 0n && (mode & 0o020n) !== 0n);
  if (!othersMayWrite || options.su || process.getuid?.() !== 0) return;
  throw new CordwoodError(
    `skipping "${path}" because parent directory has insecure permissions (It's world writable or writable by group ` +
      'which is not "root") Set "su" directive in config file to tell logrotate which user/group should be used for rotation.',
  );
}

/** False when the log's folder is missing and the config allows that. Throws when a folder cannot be used. */
export function checkFolders(log: Log, isDryRun: boolean): boolean {
  try {
    checkFolderIsPrivate(log);
    // Opening the folder now, before any script runs, lets a later replacement of it be noticed.
    return log.oldFolder !== undefined;
  } catch (error) {
    const isMissing = errorCode((error as Error).cause) === "ENOENT";
    if (isMissing && (log.options.missingOk || (isDryRun && log.options.createOldDir))) return false;
    throw error;
  }
}

/**
 * Like `checkFolders`, for a log of which only rotated files are left. A problem with that log's folders gives false,
 * and does not fail the run.
 */
export function hasUsableFolders(log: Log): boolean {
  try {
    return checkFolders(log, false);
  } catch (error) {
    if (error instanceof CordwoodError) return false;
    throw error;
  }
}

/** logrotate's reason for not rotating a symbolic link or a file with hard links; undefined for any other file. */
export function reasonToSkipLink({ path, options }: Log, stats: BigIntStats): string | undefined {
  if (stats.isSymbolicLink()) {
    return `log ${path} is symbolic link. Rotation of symbolic links is not allowed to avoid security issues`;
  }
  if (options.allowHardLink || stats.nlink === 1n) return undefined;
  const rule = "Rotation of files with multiple hard links is not allowed for this configuration";
  return `log ${path} has multiple (${stats.nlink}) hard links. ${rule}`;
}

/** The stats of a log that can be rotated. For any other path, this reports why it is skipped, and gives undefined. */
function statOrSkip({ messages, state }: Uses<"messages" | "state">, log: Log): BigIntStats | undefined {
  const { path, options } = log;
  const stats = log.folder.stat(log.name);
  if (!stats && !options.missingOk) {
    throw new CordwoodError(`stat of ${path} failed: No such file or directory`, {
      advice: `Check the path at ${log.set.place}, or add missingok.`,
    });
  }
  if (stats) state.markUsed(path);
  const refusal = stats ? reasonToSkipLink(log, stats) : `log ${path} does not exist`;
  if (!stats || refusal) {
    messages.debug(`  ${refusal} -- skipping`);
    if (stats?.isFile() && log.isArchived) {
      messages.warn(
        `${path} has a second hard link, so it is neither rotated nor archived`,
        `Remove the other link, or add allowhardlink at ${log.set.place}.`,
      );
    }
    return undefined;
  }
  if (!stats.isFile()) {
    // Not thrown, as that would stop the other logs of a block with sharedscripts.
    log.fail(
      new CordwoodError(`log ${path} is not a regular file`, {
        advice: `It is not rotated. Narrow the pattern at ${log.set.place}.`,
      }),
    );
    return undefined;
  }
  return stats;
}

/**
 * The "considering log" step: examines the log, notes it in the state file and in its outcome, and prints the
 * decision, which `decideDue` makes. Gives true if the log is to be rotated.
 */
export function considerLog(services: Uses<"messages" | "state" | "nowMs" | "isForced">, log: Log): boolean {
  const { messages, state, nowMs, isForced } = services;
  const { path, options } = log;
  const lastRotatedMs = state.lastRotatedMs(path, nowMs);
  const stats = statOrSkip(services, log);
  if (!stats) return false;

  const sizeBytes = Number(stats.size);
  log.outcome.sizeBytes = sizeBytes;
  const facts = { sizeBytes, writtenMs: Number(stats.mtimeMs), lastRotatedMs };
  const fitsTail = sizeBytes <= (log.rule.keep_tail || -1);
  const decision = fitsTail
    ? { isDue: false, reason: "log is no larger than keep_tail" }
    : decideDue(options, facts, nowMs, isForced);
  if (decision.isFromFuture) messages.complain(`log ${path} last rotated in the future -- rotation forced`);
  if (messages.wantsDebug) {
    const minute = (ms: number): string => formatDate("%Y-%m-%d %H:%M", new Date(ms));
    const line = decision.isDue ? "log needs rotating" : `log does not need rotating (${decision.reason})`;
    messages.debug(`  Now: ${minute(nowMs)}`, `  Last rotated at ${minute(lastRotatedMs)}`, `  ${line}`);
  }
  return decision.isDue;
}
