import fs from "node:fs";
import { CordwoodError, withErrorContext } from "../../core/base/errors.ts";
import { lockDescriptor } from "../../core/base/fs/lock.ts";
import type { Messages } from "../system/messages.ts";

export const NO_STATE = "/dev/null";
export const NEW_STATE_MODE = 0o640;

export type LockMode = "try" | "wait" | "skip";

/** Another run holds the state file's lock. */
export class LockHeldError extends CordwoodError {}

/** Takes the lock that logrotate takes, creating the state file if need be. Gives the descriptor that holds it. */
export async function lockState(path: string, mode: LockMode, messages: Messages): Promise<number | undefined> {
  if (path === NO_STATE) return undefined;
  const advice = "Name a file that you can write with --state.";
  for (;;) {
    const isNew = !fs.existsSync(path);
    if (isNew) messages.debug(`Creating stub state file: ${path}`);
    const failure = isNew ? `error creating stub state file ${path}` : `error opening state file ${path}`;
    const fd = withErrorContext(
      failure,
      () => fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_CREAT, NEW_STATE_MODE),
      advice,
    );
    const opened = fs.fstatSync(fd);
    if (mode === "skip" || opened.mode & 0o004) {
      fs.closeSync(fd);
      const exposed = "is world-readable and thus can be locked from other unprivileged users";
      if (mode === "skip") messages.debug(`Skip locking state file ${path}`);
      else messages.warn(`state file ${path} ${exposed}. Skipping lock acquisition...`);
      return undefined;
    }
    if (mode === "wait") messages.debug(`waiting for lock on state file ${path}`);
    const isLocked = await lockDescriptor(fd, mode === "wait" ? Number.POSITIVE_INFINITY : 0);
    // The run that held the lock has usually replaced the file, and then the new file is the one to lock.
    if (isLocked && fs.statSync(path, { throwIfNoEntry: false })?.ino === opened.ino) {
      messages.debug(`acquired lock on state file ${path}`);
      return fd;
    }
    fs.closeSync(fd);
    if (!isLocked) {
      throw new LockHeldError(`state file ${path} is already locked`, {
        advice: "logrotate does not support parallel execution on the same set of logfiles.",
      });
    }
  }
}
