import fs from "node:fs";
import { CordwoodError, withErrorContext } from "../../../core/base/errors.ts";
import type { Ownership } from "../accounts.ts";
import { asAccount } from "../su.ts";
import type { AccessLists } from "./access-lists.ts";
import type { Folder } from "./folder.ts";

const { O_RDWR, O_CREAT, O_EXCL } = fs.constants;

export interface ModelFile {
  /** The open file whose owner, mode, ACL and label the new one gets. */
  readonly fd: number | undefined;
  readonly stats: fs.BigIntStats;
  /** The owner or mode that the config names, in place of the model's. */
  readonly except?: Ownership;
}

export function copyOwnerModeAndAcl(
  fd: number,
  folder: Folder,
  name: string,
  model: ModelFile,
  lists: AccessLists,
): void {
  const { stats, except = {} } = model;
  const { uid = Number(stats.uid), gid = Number(stats.gid), mode = Number(stats.mode) & 0o7777 } = except;
  const path = folder.pathOf(name);
  asAccount(folder.account, () => {
    const now = fs.fstatSync(fd);
    if (now.uid !== uid || now.gid !== gid) {
      const advice = "The user who rotates this log (see su) must be able to give files that owner and group.";
      withErrorContext(
        `error setting owner of ${path} to uid ${uid} and gid ${gid}`,
        () => fs.fchownSync(fd, uid, gid),
        advice,
      );
    }
    withErrorContext(`error setting mode of ${path}`, () => fs.fchmodSync(fd, mode));
  });
  const modelFd = model.fd;
  if (modelFd === undefined) return;
  const wanted = { withAcl: except.mode === undefined, always: lists.hasAcl(folder.stats) };
  withErrorContext(`error setting attributes of ${path}`, () => lists.copy(modelFd, fd, wanted));
}

/** Creates a temporary file in a log folder. A file that a killed run left under that name is replaced. */
export function createScratch(folder: Folder, name: string, model: ModelFile, lists: AccessLists): number {
  if (folder.stat(name)) folder.remove(name);
  const fd = folder.open(name, O_RDWR | O_CREAT | O_EXCL);
  try {
    copyOwnerModeAndAcl(fd, folder, name, model, lists);
    return fd;
  } catch (error) {
    fs.closeSync(fd);
    folder.remove(name);
    throw error;
  }
}

/** Adds half a microsecond, so that floating-point rounding cannot move the time into the previous millisecond. */
const seconds = (nanoseconds: bigint): number => (Number(nanoseconds / 1000n) + 0.5) / 1e6;

export function copyTimes(fd: number, stats: fs.BigIntStats): void {
  const timeOf = (ns: bigint, ms: bigint): number | Date => (ns < 0n ? new Date(Number(ms)) : seconds(ns));
  fs.futimesSync(fd, timeOf(stats.atimeNs, stats.atimeMs), timeOf(stats.mtimeNs, stats.mtimeMs));
}

export function hardLinkError(path: string, { nlink }: fs.BigIntStats): CordwoodError {
  return new CordwoodError(`error opening ${path}: it has multiple (${nlink}) hard links`, {
    advice: "Remove the other links, or add allowhardlink.",
  });
}

/** Opens a regular file. A file with hard links is refused unless allowed, as it could be another user's private file. */
export function openRegular(
  folder: Folder,
  name: string,
  flags: number,
  allowHardLink: boolean,
): ModelFile & { fd: number } {
  const fd = folder.open(name, flags);
  const stats = fs.fstatSync(fd, { bigint: true });
  if (stats.isFile() && (allowHardLink || stats.nlink <= 1n)) return { fd, stats };
  fs.closeSync(fd);
  if (stats.isFile()) throw hardLinkError(folder.pathOf(name), stats);
  throw new CordwoodError(`error opening ${folder.pathOf(name)}: it is not a regular file`, {
    advice: "Move it out of the way.",
  });
}
