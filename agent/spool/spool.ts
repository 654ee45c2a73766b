import fs from "node:fs";
import { dirname, join } from "node:path";
import { CordwoodError, errorCode, reason } from "../../core/base/errors.ts";
import { makeFolder } from "../../core/base/fs/durable.ts";
import { makePublicFolder } from "../system/data-dir.ts";

/** The folder in the data directory that holds the ledger, and a queue for each destination. */
export class Spool {
  readonly folder: string;
  /** Holds archives while they are written, before they are sealed. */
  readonly stagedFolder: string;
  readonly destinationsFile: string;

  constructor(dataDir: string) {
    this.folder = join(dataDir, "spool");
    this.stagedFolder = join(this.folder, "staged");
    this.destinationsFile = join(this.folder, "destinations.json");
  }

  /** Makes the folders and keeps them private, because they hold logs, and because what is in them gets shipped. */
  async prepare(): Promise<void> {
    await makePublicFolder(dirname(this.folder));
    await makeFolder(this.stagedFolder, 0o700);
    const { uid, mode } = fs.statSync(this.folder);
    if (uid !== process.geteuid?.()) {
      throw new CordwoodError(`the spool ${this.folder} belongs to another user (uid ${uid})`, {
        advice: "Run as that user, or name a data directory of your own with --data-dir.",
      });
    }
    if (mode & 0o077) fs.chmodSync(this.folder, 0o700);
  }

  /** Turns a system error from a write to the spool into an error with advice. Other errors are given back. */
  explainWriteError(cause: unknown): unknown {
    const code = errorCode(cause);
    if (code === undefined) return cause;
    const advice = ["ENOSPC", "EDQUOT"].includes(code)
      ? `Free space on the disk of ${this.folder}, or run \`cordwood ship\` to empty the spool. No unsealed file is removed.`
      : "Check the data directory's disk and permissions, or name another with --data-dir.";
    return new CordwoodError(`cannot write to the spool ${this.folder}: ${reason(cause)}`, { advice, cause });
  }
}
