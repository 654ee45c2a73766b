import fs from "node:fs";
import { basename, dirname } from "node:path";
import { CordwoodError, unless, unlessMissing, withErrorContext } from "../../core/base/errors.ts";
import { osPath } from "../../core/base/text.ts";
import { pathWithin, withFolder } from "../system/files/open-folder.ts";
import { asAccount } from "../system/su.ts";
import type { LogrotateOptions } from "./options.ts";

const { O_RDONLY, O_DIRECTORY, O_NOFOLLOW } = fs.constants;

/** The folder of a log's rotated files. */
export function oldDirOf(logPath: string, { oldDir }: LogrotateOptions): string {
  if (oldDir === undefined) return dirname(logPath);
  return oldDir.startsWith("/") ? oldDir : `${dirname(logPath)}/${oldDir}`;
}

function createFolder(path: string, options: LogrotateOptions): void {
  if (unlessMissing(() => fs.statSync(osPath(path)))) return;
  createFolder(dirname(path), options);
  const { mode = 0o755, uid = -1, gid = -1 } = options.createOldDirAs;
  // The folder is made through its parent's descriptor, as the parent's owner could swap in a link meanwhile.
  const fd = withFolder(dirname(path), (parent) => {
    const place = pathWithin(parent, dirname(path), basename(path));
    unless(["EEXIST"], () => fs.mkdirSync(place, mode));
    return fs.openSync(place, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
  });
  try {
    if (uid >= 0 || gid >= 0) fs.fchownSync(fd, uid, gid);
    fs.fchmodSync(fd, mode);
  } finally {
    fs.closeSync(fd);
  }
}

/** Checks a block's `olddir` for each of its logs, and creates it when the block says to. */
export function checkOldDirs(logPaths: readonly string[], options: LogrotateOptions, mayCreate: boolean): void {
  if (options.oldDir === undefined) return;
  const oneLogOfFolder = new Map(logPaths.map((path) => [dirname(path), path]));
  for (const [folder, logPath] of oneLogOfFolder) {
    const statFolder = (): fs.Stats => fs.statSync(osPath(folder));
    const folderStats = withErrorContext(`error verifying log file path ${folder}`, () =>
      options.missingOk ? unless(["ENOENT", "ENOTDIR", "EACCES"], statFolder) : statFolder(),
    );
    if (!folderStats) continue;
    const oldDir = oldDirOf(logPath, options);
    if (options.createOldDir && !fs.existsSync(osPath(oldDir))) {
      if (!mayCreate) continue;
      withErrorContext(`error creating ${oldDir}`, () => asAccount(options.su, () => createFolder(oldDir, options)));
    }
    const advice = "Create the folder, or add createolddir.";
    const { dev } = withErrorContext(
      `error verifying olddir path ${oldDir}`,
      () => fs.statSync(osPath(oldDir)),
      advice,
    );
    if (dev !== folderStats.dev && !(options.copy || options.copyTruncate || options.renameCopy)) {
      throw new CordwoodError(`olddir ${options.oldDir} and log file ${logPath} are on different devices`, {
        advice: "Add renamecopy or copytruncate, or choose a folder on the log's file system.",
      });
    }
  }
}
