/** The data directory. Every user may enter it, for the textfile and the public status; all else in it is private. */
import fs from "node:fs";
import { dirname, join } from "node:path";
import { errorCode, unless } from "../../core/base/errors.ts";
import { makeFolder } from "../../core/base/fs/durable.ts";

export const SYSTEM_DATA_DIR = "/var/lib/cordwood";

/** Creates a folder and its missing parents with mode 755, whatever the umask. An existing folder keeps its mode. */
export async function makePublicFolder(path: string): Promise<void> {
  if (fs.existsSync(path)) return;
  await makePublicFolder(dirname(path));
  await makeFolder(path, 0o755);
  fs.chmodSync(path, 0o755);
}

/**
 * The first release made the data directory private. This lets every user enter the default data directory, unless that
 * would expose a file.
 */
export function openSystemDataDir(publicNames: readonly string[]): void {
  const isPrivate = (name: string): boolean =>
    publicNames.includes(name) ||
    ((fs.lstatSync(join(SYSTEM_DATA_DIR, name), { throwIfNoEntry: false })?.mode ?? 0) & 0o077) === 0;
  if ((fs.statSync(SYSTEM_DATA_DIR).mode & 0o777) === 0o700 && fs.readdirSync(SYSTEM_DATA_DIR).every(isPrivate))
    fs.chmodSync(SYSTEM_DATA_DIR, 0o755);
}

/** The first private folder of a data directory that this user may not read, if there is one. */
export function deniedFolderIn(dataDir: string): string | undefined {
  return [join(dataDir, "spool"), join(dataDir, "report")].find((folder) => {
    try {
      unless(["ENOENT", "ENOTDIR"], () => fs.accessSync(folder, fs.constants.R_OK | fs.constants.X_OK));
      return false;
    } catch (error) {
      if (errorCode(error) !== "EACCES") throw error;
      return true;
    }
  });
}
