/**
 * Handles the "incoming" file: a copy of a log's content on its way to becoming a rotated file. The copy gets the name
 * "incoming" only when it is whole and synced, and the original is cut or removed only after that. So after a crash, an
 * incoming file that the original still starts with is redundant, and any other incoming file is the only copy.
 */

import fs from "node:fs";
import { failure } from "../../../../core/base/errors.ts";
import { fileSource } from "../../../../core/base/fs/byte-source.ts";
import { syncFile, using } from "../../../../core/base/fs/durable.ts";
import { copyUpTo, sharedStart } from "../../../system/files/bytes.ts";
import { copyTimes, createScratch, type ModelFile, openRegular } from "../../../system/files/new-file.ts";
import type { Log } from "../log.ts";
import type { Uses } from "../services.ts";

export const incomingName = (log: Log): string => log.scratchName("incoming");

/** Copies an open file to the incoming name, and gives the copy's descriptor. */
export async function copyToIncoming(
  { accessLists }: Uses<"accessLists">,
  log: Log,
  source: ModelFile & { fd: number },
  bytes = Number(source.stats.size),
): Promise<number> {
  const { oldFolder } = log;
  const part = log.scratchName("part-copy");
  const fd = createScratch(oldFolder, part, source, accessLists);
  try {
    await copyUpTo(source.fd, fd, bytes);
    copyTimes(fd, source.stats);
    await syncFile(fd);
    oldFolder.rename(part, oldFolder, incomingName(log));
    await oldFolder.sync();
    return fd;
  } catch (cause) {
    fs.closeSync(fd);
    for (const name of [part, incomingName(log)]) oldFolder.remove(name);
    throw failure(`error copying ${log.path} to ${oldFolder.path}`, cause);
  }
}

/** Removes the incoming file if `originalName` still starts with it. True when an incoming file remains. */
export async function removeRedundantIncoming(log: Log, originalName: string): Promise<boolean> {
  const { folder, oldFolder } = log;
  if (!oldFolder.stat(incomingName(log))) return false;
  if (!folder.stat(originalName)?.isFile()) return true;
  const { isAll } = await using(openRegular(oldFolder, incomingName(log), fs.constants.O_RDONLY, false).fd, (copy) =>
    using(folder.open(originalName, fs.constants.O_RDONLY), (original) =>
      sharedStart(fileSource(copy), fileSource(original)),
    ),
  );
  if (isAll) oldFolder.remove(incomingName(log));
  return !isAll;
}
