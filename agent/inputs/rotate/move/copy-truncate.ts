/**
 * `copy`, `copytruncate` and `keep_tail`: the log's file stays where it is, and its content is copied to the "incoming"
 * file, a scratch file that later becomes the newest rotated file.
 */

import fs from "node:fs";
import { CordwoodError, failure } from "../../../../core/base/errors.ts";
import { syncFile, using } from "../../../../core/base/fs/durable.ts";
import { copyUpTo, lineStartInFile, sizeOf } from "../../../system/files/bytes.ts";
import { copyTimes, type ModelFile, openRegular } from "../../../system/files/new-file.ts";
import { appends, writerNames } from "../../../system/files/writers.ts";
import type { Log } from "../log.ts";
import { keepsNoCopy } from "../plan/plan.ts";
import type { Uses } from "../services.ts";
import { type WaitServices, writerWaitMs } from "../wait-for-writers.ts";
import { type Cut, chooseCut, chooseCutBeforeTail } from "./choose-cut.ts";
import { collapse, collapseUnit } from "./collapse.ts";
import { copyToIncoming, incomingName, removeRedundantIncoming } from "./incoming.ts";
import { giveTailBack } from "./keep-tail.ts";

export type CopyServices = WaitServices & Uses<"accessLists" | "lockFd">;

const { O_RDONLY, O_RDWR } = fs.constants;
const restBuffer = Buffer.allocUnsafeSlow(256 * 1024);

/**
 * False, with a warning, when a writer does not use O_APPEND. Such a writer keeps its offset when the log is shortened,
 * so its next write leaves a gap of NULs.
 */
function allWritersAppend(
  { writers, messages }: Uses<"writers" | "messages">,
  log: Log,
  stats: fs.BigIntStats,
): boolean {
  const others = writerNames(writers.of(stats).filter((writer) => !appends(writer)));
  if (others.length === 0) return true;
  messages.warn(
    `${others.join(", ")} writes to ${log.path} without O_APPEND, so after copytruncate the log starts with NUL bytes`,
    "Have it append (>> in a shell, not >), or use create and a postrotate script that makes it reopen the log.",
  );
  return false;
}

/** Copies the newest lines and truncates straight after the last read, so that only a line written in between is lost. */
async function copyRestAndTruncate(liveFd: number, copyFd: number): Promise<void> {
  let at = sizeOf(copyFd);
  let written = fs.fstatSync(liveFd, { bigint: true });
  if (written.size < at) throw new CordwoodError("something else truncated it while it was copied");
  for (let count = 1; count > 0; at += count) {
    count = fs.readSync(liveFd, restBuffer, 0, restBuffer.length, at);
    if (count === 0) fs.ftruncateSync(liveFd, 0);
    else written = fs.fstatSync(liveFd, { bigint: true });
    for (let done = 0; done < count; ) done += fs.writeSync(copyFd, restBuffer, done, count - done, at + done);
  }
  copyTimes(copyFd, written);
  await syncFile(copyFd);
  await syncFile(liveFd);
}

async function extendCopyTo(liveFd: number, copyFd: number, bytes: number): Promise<void> {
  if (sizeOf(liveFd) < sizeOf(copyFd)) throw new CordwoodError("something else truncated it while it was copied");
  if (bytes === sizeOf(copyFd)) return;
  await copyUpTo(liveFd, copyFd, bytes);
  copyTimes(copyFd, fs.fstatSync(liveFd, { bigint: true }));
  await syncFile(copyFd);
}

async function removeCopiedContent(
  { messages, lockFd }: Uses<"messages" | "lockFd">,
  log: Log,
  liveFd: number,
  copyFd: number,
  cut: Cut,
): Promise<void> {
  if (cut.kind === "collapse") {
    await extendCopyTo(liveFd, copyFd, cut.bytes);
    if (await collapse(liveFd, cut.bytes, lockFd)) {
      if (!cut.isClean)
        messages.warn(`${log.path} had no line end on a block boundary`, "It was cut inside a line; no byte is lost.");
      return;
    }
    messages.warn(
      `cannot remove the head of ${log.path} in place, so a line written as it is truncated may be lost`,
      "Install fallocate (util-linux), and keep the log on ext4 or XFS.",
    );
  }
  await extendCopyTo(liveFd, copyFd, sizeOf(liveFd));
  await copyRestAndTruncate(liveFd, copyFd);
  if (log.rule.keep_tail) await giveTailBack(log, log.rule.keep_tail, { onlyIfBegun: false });
}

async function copyAndCut(services: CopyServices, log: Log, live: ModelFile & { fd: number }): Promise<boolean> {
  const unit = allWritersAppend(services, log, live.stats) ? collapseUnit(live.fd) : undefined;
  const tailBytes = log.rule.keep_tail;
  if (tailBytes && lineStartInFile(live.fd, Math.max(sizeOf(live.fd) - tailBytes, 0)) === 0) return false;
  const tailCut = unit && tailBytes ? await chooseCutBeforeTail(live.fd, unit, tailBytes) : undefined;
  if (tailCut?.kind === "none") return false;
  const writer = { waitMs: writerWaitMs(services), isHeld: services.writers.of(live.stats).length > 0 };
  await using(
    await copyToIncoming(services, log, live, tailCut?.kind === "collapse" ? tailCut.bytes : undefined),
    async (copyFd) => {
      try {
        const cut = tailCut ?? (unit ? await chooseCut(live.fd, unit, copyFd, writer) : undefined);
        await removeCopiedContent(services, log, live.fd, copyFd, cut ?? { kind: "truncate" });
      } catch (cause) {
        await log.try(() => removeRedundantIncoming(log, log.name));
        throw failure(`error truncating ${log.path}`, cause);
      }
    },
  );
  return true;
}

/** True when the content is in the incoming file. False when there was nothing to take, or no copy is to be kept. */
export async function copyContent(services: CopyServices, log: Log): Promise<boolean> {
  const { options } = log;
  if (log.oldFolder.stat(incomingName(log)))
    throw new CordwoodError(`an earlier copy of ${log.path} is not in place yet`);
  const live = openRegular(log.folder, log.name, options.copyTruncate ? O_RDWR : O_RDONLY, options.allowHardLink);
  return using(live.fd, async () => {
    if (keepsNoCopy(options) && !log.isArchived && !log.rule.keep_tail) {
      if (options.copyTruncate) fs.ftruncateSync(live.fd, 0);
      return false;
    }
    if (options.copyTruncate) return copyAndCut(services, log, live);
    fs.closeSync(await copyToIncoming(services, log, live));
    return true;
  });
}
