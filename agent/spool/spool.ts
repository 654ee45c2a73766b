import fs from "node:fs";
import { join } from "node:path";
import { CordwoodError, errorCode, reason, unlessMissing } from "../../core/errors.ts";
import { makeFolder } from "../../core/fs/durable.ts";
import { compareText } from "../../core/text.ts";

/** An object that waits to be shipped. */
export interface SpoolEntry {
  readonly key: string;
  readonly path: string;
  readonly sizeBytes: number;
  readonly spooledMs: number;
}

/** The spool's folders. A file in `ready` is complete, and its name is its key, so shipping needs no other record. */
export class Spool {
  readonly folder: string;
  readonly readyFolder: string;
  readonly stagedFolder: string;

  constructor(dataDir: string) {
    this.folder = join(dataDir, "spool");
    this.readyFolder = join(this.folder, "ready");
    this.stagedFolder = join(this.folder, "staged");
  }

  /** Makes the folders, and keeps them private: they hold logs, and what is in them gets shipped. */
  async prepare(): Promise<void> {
    await makeFolder(this.readyFolder, 0o700);
    await makeFolder(this.stagedFolder, 0o700);
    const { uid, mode } = fs.statSync(this.folder);
    if (uid !== process.geteuid?.()) {
      throw new CordwoodError(`the spool ${this.folder} belongs to another user (uid ${uid})`, {
        advice: "Run as that user, or name a data directory of your own with --data-dir.",
      });
    }
    if (mode & 0o077) fs.chmodSync(this.folder, 0o700);
  }

  readyPath(key: string): string {
    return join(this.readyFolder, key.replaceAll("/", "+"));
  }

  entry(key: string): SpoolEntry | undefined {
    const path = this.readyPath(key);
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    return stats && { key, path, sizeBytes: stats.size, spooledMs: stats.mtimeMs };
  }

  /** All that waits, oldest first. */
  entries(): SpoolEntry[] {
    return (unlessMissing(() => fs.readdirSync(this.readyFolder)) ?? [])
      .filter((name) => !name.startsWith("."))
      .flatMap((name) => this.entry(name.replaceAll("+", "/")) ?? [])
      .sort((a, b) => a.spooledMs - b.spooledMs || compareText(a.key, b.key));
  }

  /** Explains a failed write to the spool. */
  failure(cause: unknown): unknown {
    const code = errorCode(cause);
    if (code === undefined) return cause;
    const advice = ["ENOSPC", "EDQUOT"].includes(code)
      ? `Free space on the disk of ${this.folder}, or run \`cordwood ship\` to empty the spool. No unsealed file is removed.`
      : "Check the data directory's disk and permissions, or name another with --data-dir.";
    return new CordwoodError(`cannot write to the spool ${this.folder}: ${reason(cause)}`, { advice, cause });
  }
}
