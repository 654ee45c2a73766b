/** Removes the start of a file in one system call, which the kernel never interleaves with an append. */

import fs from "node:fs";
import { NEWLINE } from "../../../../core/base/ascii.ts";
import { CordwoodError } from "../../../../core/base/errors.ts";
import { SYSTEM_ENV } from "../../../../core/base/fs/system-programs.ts";
import { runProgram } from "../../../system/programs.ts";

/** The file systems that can remove the start of a file: ext4, XFS, F2FS, and overlayfs, which passes the call down. */
const CAPABLE_FILE_SYSTEMS = [0xef53, 0x58465342, 0xf2f52010, 0x794c7630];
const UNSUPPORTED = /not supported|unsupported|Invalid argument|unrecognized option|invalid option/i;

/** The unit in which a file's head can be removed; undefined when its file system cannot do that. */
export function collapseUnit(fd: number): number | undefined {
  if (!fs.existsSync("/proc/self/fd")) return undefined;
  const { type, bsize } = fs.statfsSync(`/proc/self/fd/${fd}`);
  return CAPABLE_FILE_SYSTEMS.includes(type >>> 0) ? bsize : undefined;
}

/**
 * The last offset above `least`, up to `most`, where both a block and a line end. About one line in 4,096 ends on a
 * block boundary.
 */
export function lastCleanCut(fd: number, unit: number, least: number, most: number): number | undefined {
  const byte = Buffer.alloc(1);
  for (let at = most - (most % unit); at > least; at -= unit) {
    if (fs.readSync(fd, byte, 0, 1, at - 1) === 1 && byte[0] === NEWLINE) return at;
  }
  return undefined;
}

/** Removes the first `bytes`. False when it turns out that this cannot be done here, and nothing has changed. */
export async function collapse(fd: number, bytes: number, lockFd: number | undefined): Promise<boolean> {
  const args = ["--collapse-range", "--offset", "0", "--length", String(bytes), "/proc/self/fd/3"];
  const { hasStarted, failure, stderr } = await runProgram("fallocate", args, {
    // fallocate inherits the state file's lock. So if this process is killed, no later run starts before the cut is made.
    stdio: ["ignore", "ignore", "pipe", fd, ...(lockFd === undefined ? [] : [lockFd])],
    env: SYSTEM_ENV,
  });
  if (!failure) return true;
  if (!hasStarted || UNSUPPORTED.test(stderr)) return false;
  throw new CordwoodError(stderr.trim() || `fallocate: ${failure}`);
}
