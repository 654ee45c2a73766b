/** `renamecopy`: the log is renamed beside itself, and moves to its rotated name once its writer has closed it. */

import fs from "node:fs";
import { CordwoodError, errorCode } from "../../../../core/base/errors.ts";
import { using } from "../../../../core/base/fs/durable.ts";
import { isUnchanged } from "../../../system/files/fingerprint.ts";
import { openRegular } from "../../../system/files/new-file.ts";
import type { Log } from "../log.ts";
import type { Uses } from "../services.ts";
import { findBusyFiles, type WaitServices } from "../wait-for-writers.ts";
import { createLog } from "./create.ts";
import { copyToIncoming, incomingName } from "./incoming.ts";

export const tmpName = (log: Log): string => `${log.name}.tmp`;

export function renameToTmp(services: Uses<"accessLists">, log: Log): void {
  const { folder, name } = log;
  if (folder.stat(tmpName(log)) || log.oldFolder.stat(incomingName(log))) {
    throw new CordwoodError(`${folder.pathOf(tmpName(log))} from an earlier rotation is not in place yet`, {
      advice: "The log is rotated again once that file has been moved.",
    });
  }
  folder.rename(name, folder, tmpName(log));
  try {
    createLog(services, log, folder, tmpName(log));
  } catch (error) {
    if (!folder.stat(name)) folder.rename(tmpName(log), folder, name);
    throw error;
  }
}

/** Makes LOG.tmp the incoming file. False when that needs a copy to another disk, and a process still writes to it. */
export async function moveTmpToIncoming(services: WaitServices & Uses<"accessLists">, log: Log): Promise<boolean> {
  const { folder, oldFolder } = log;
  const name = tmpName(log);
  try {
    folder.rename(name, oldFolder, incomingName(log));
    return true;
  } catch (error) {
    if (errorCode((error as Error).cause) !== "EXDEV") throw error;
  }
  const tmpFile = openRegular(folder, name, fs.constants.O_RDONLY, log.options.allowHardLink);
  return using(tmpFile.fd, async (fd) => {
    const watched = { log, folder, name, stats: tmpFile.stats, wasJustLive: true };
    if ((await findBusyFiles(services, [watched])).size > 0) return false;
    const stats = fs.fstatSync(fd, { bigint: true });
    fs.closeSync(await copyToIncoming(services, log, { fd, stats }));
    const isWhole = isUnchanged(stats, folder.stat(name));
    if (isWhole) folder.remove(name);
    else oldFolder.remove(incomingName(log));
    return isWhole;
  });
}
