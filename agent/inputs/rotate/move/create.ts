import fs from "node:fs";
import type { Folder } from "../../../system/files/folder.ts";
import { copyOwnerModeAndAcl } from "../../../system/files/new-file.ts";
import { O_PATH } from "../../../system/files/open-folder.ts";
import type { Log } from "../log.ts";
import type { Uses } from "../services.ts";

const { O_RDWR, O_CREAT } = fs.constants;

/** Creates the new, empty log with the owner and mode of the old one, which is now `oldName` in `oldFolder`. */
export function createLog({ accessLists }: Uses<"accessLists">, log: Log, oldFolder: Folder, oldName: string): void {
  const { folder, name, options } = log;
  const present = folder.stat(name);
  // A writer that opens the log for each line may have created the new log already. What that writer wrote stays where
  // it is.
  if (!options.create || (present && !(present.isFile() && present.size === 0n))) return;
  const modelFd = oldFolder.open(oldName, O_PATH);
  let fd: number | undefined;
  try {
    const stats = fs.fstatSync(modelFd, { bigint: true });
    if (stats.isSymbolicLink()) return;
    fd = folder.open(name, O_RDWR | O_CREAT);
    const made = fs.fstatSync(fd);
    if (made.size > 0 || made.nlink !== 1 || !made.isFile()) return;
    copyOwnerModeAndAcl(
      fd,
      folder,
      name,
      { fd: stats.isFile() ? modelFd : undefined, stats, except: options.createAs },
      accessLists,
    );
  } catch (error) {
    // Frees the name, so that the old log can have it back.
    if (fd !== undefined && !present && fs.fstatSync(fd).size === 0) folder.remove(name);
    throw error;
  } finally {
    fs.closeSync(modelFd);
    if (fd !== undefined) fs.closeSync(fd);
  }
}
