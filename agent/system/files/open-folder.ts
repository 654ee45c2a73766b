/** Opening a folder by its path, which may lead through a link that a user has planted to mislead root. */
import fs from "node:fs";
import { join, resolve } from "node:path";
import { CordwoodError } from "../../../core/base/errors.ts";
import { fromBytes, osPath } from "../../../core/base/text.ts";

/** The flag for a descriptor that only refers to a file, which needs no read permission. Node does not name it. */
export const O_PATH = 0o10000000;
const HAS_PROC = fs.existsSync("/proc/self/fd");
/** The kernel's own limit. */
const MAX_LINKS = 40;

const linkTarget = (path: string): string => fromBytes(fs.readlinkSync(osPath(path), "buffer"));

/** Resolves a path, following only symbolic links that root owns. Throws at a link that another user owns. */
function followRootLinks(path: string): string {
  const names = path.split("/");
  let place = path.startsWith("/") ? "/" : process.cwd();
  let links = 0;
  for (let name = names.shift(); name !== undefined && links <= MAX_LINKS; name = names.shift()) {
    const next = join(place, name);
    const stats = fs.lstatSync(osPath(next));
    if (!stats.isSymbolicLink()) {
      place = next;
      continue;
    }
    if (stats.uid !== 0) {
      throw new CordwoodError(`${next} is a symbolic link of uid ${stats.uid} that leads to a folder of root's`, {
        advice: "If it is meant to, name that folder in the config, or give the link to root with `chown -h`.",
      });
    }
    const target = linkTarget(next);
    names.unshift(...target.split("/"));
    if (target.startsWith("/")) place = "/";
    links++;
  }
  return place;
}

export function replacedError(path: string): CordwoodError {
  return new CordwoodError(`${path} was replaced during the run`, { advice: "Find out what replaced it." });
}

/** Runs `work` with a descriptor of the folder. Throws when another user's link leads root to a folder of root's. */
export function withFolder<T>(path: string, work: (fd: number) => T): T {
  const fd = fs.openSync(osPath(path), O_PATH);
  try {
    if (HAS_PROC && process.geteuid?.() === 0 && fs.fstatSync(fd).uid === 0) {
      const reached = linkTarget(`/proc/self/fd/${fd}`);
      if (reached !== resolve(path) && reached !== followRootLinks(path)) throw replacedError(path);
    }
    return work(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** A path to a name in an open folder, which stays right even if `folderPath` has been replaced since. */
export function pathWithin(fd: number, folderPath: string, name: string): string | Buffer {
  return osPath(`${HAS_PROC ? `/proc/self/fd/${fd}` : folderPath}/${name}`);
}
