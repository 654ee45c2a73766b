/** The programs that a config names for its rotated files: a compressor, a mailer and `shred`. */

import fs from "node:fs";
import { CordwoodError } from "../../../../core/base/errors.ts";
import { using } from "../../../../core/base/fs/durable.ts";
import { SYSTEM_ENV } from "../../../../core/base/fs/system-programs.ts";
import type { Account } from "../../../system/accounts.ts";
import { openRegular } from "../../../system/files/new-file.ts";
import { runProgram, startProgram } from "../../../system/programs.ts";
import { mailingLine } from "../describe.ts";
import type { Log } from "../log.ts";
import { withoutAsideSuffix } from "../plan/naming.ts";
import type { Uses } from "../services.ts";

/** The account for a program that reads or writes a log's content. */
export function runAs({ options: { su } }: Log): Account | undefined {
  return su?.uid === process.geteuid?.() && su?.gid === process.getegid?.() ? undefined : su;
}

export async function compressWithProgram(
  { messages }: Uses<"messages">,
  log: Log,
  name: string,
  fromFd: number,
  toFd: number,
): Promise<void> {
  const { compressCommand, compressOptions } = log.options;
  const path = log.oldFolder.pathOf(name);
  const { failure, stderr } = await runProgram(compressCommand, compressOptions, {
    stdio: [fromFd, toFd, "pipe"],
    env: { ...process.env, LOGROTATE_COMPRESSED_FILENAME: path },
    ...runAs(log),
  });
  if (stderr) {
    messages.complain(`Compressing program wrote following message to stderr when compressing log ${path}:`);
    messages.relay(stderr);
  }
  if (failure)
    throw new CordwoodError(`${compressCommand}: ${failure}`, { advice: "The file is kept; check compresscmd." });
}

export async function mailFile(
  { messages, mailCommand }: Uses<"messages" | "mailCommand">,
  log: Log,
  name: string,
): Promise<void> {
  const { options, naming, oldFolder } = log;
  const address = options.mail;
  if (address === undefined) return;
  messages.debug(mailingLine(log, name));
  const path = oldFolder.pathOf(name);
  const isCompressed = naming.compression !== "" && naming.parse(name)?.compression === naming.compression;
  await using(openRegular(oldFolder, name, fs.constants.O_RDONLY, options.allowHardLink).fd, async (fd) => {
    const reader = isCompressed
      ? startProgram(options.uncompressCommand, [], { stdio: [fd, "pipe", "inherit"], ...runAs(log) })
      : undefined;
    const body = reader?.child.stdout;
    if (reader && !reader.child.pid)
      throw new CordwoodError(`uncompress command failed mailing ${path}`, { advice: (await reader.ended).failure });
    const subject = options.mailFirst && isCompressed && !options.delayCompress ? log.path : withoutAsideSuffix(path);
    const mailing = runProgram(mailCommand, ["-s", subject, address], {
      stdio: [body ?? fd, "ignore", "inherit"],
    });
    body?.destroy();
    const [mailed, read] = await Promise.all([mailing, reader?.ended]);
    if (mailed.failure)
      throw new CordwoodError(`mail command failed for ${path}`, { advice: `${mailCommand}: ${mailed.failure}.` });
    if (read?.failure) {
      throw new CordwoodError(`uncompress command failed mailing ${path}`, {
        advice: `${options.uncompressCommand}: ${read.failure}.`,
      });
    }
  });
}

/** Unlinks a rotated file, after overwriting it if the config says `shred`. */
export async function destroyFile({ messages }: Uses<"messages">, log: Log, name: string): Promise<void> {
  const { options, oldFolder } = log;
  const path = oldFolder.pathOf(name);
  if (options.shred && oldFolder.stat(name)?.isFile()) {
    messages.debug(`Using shred to remove the file ${path}`);
    // The file is renamed first, so that a half-shredded file is never taken for a log.
    const scratchName = log.scratchName("part-shred");
    await using(openRegular(oldFolder, name, fs.constants.O_RDWR, options.allowHardLink).fd, async (fd) => {
      oldFolder.rename(name, oldFolder, scratchName);
      const args = [...(options.shredCycles > 0 ? ["-n", String(options.shredCycles)] : []), "-u", "-"];
      const { failure } = await runProgram("shred", args, {
        stdio: ["ignore", fd, "inherit"],
        env: SYSTEM_ENV,
        ...runAs(log),
      });
      if (failure)
        log.fail(new CordwoodError(`Failed to shred ${path}, trying unlink`, { advice: `shred: ${failure}.` }));
    });
    oldFolder.remove(scratchName);
  } else {
    oldFolder.remove(name);
  }
}
