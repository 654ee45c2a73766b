import fs from "node:fs";
import { join } from "node:path";
import { unless, unlessMissing } from "../../core/base/errors.ts";
import { makeFolder } from "../../core/base/fs/durable.ts";
import { compareText } from "../../core/base/text.ts";
import { ARCHIVES } from "../../core/storage/archive/keys.ts";
import type { Spool } from "./spool.ts";

/** An object that waits to be shipped. */
export interface QueueEntry {
  readonly key: string;
  readonly path: string;
  readonly sizeBytes: number;
  readonly spooledMs: number;
}

const fileNameOf = (key: string): string => key.replaceAll("/", "+");

function keysIn(folder: string): string[] {
  const names = unlessMissing(() => fs.readdirSync(folder)) ?? [];
  return names.filter((name) => !name.startsWith(".")).map((name) => name.replaceAll("+", "/"));
}

/**
 * The objects that wait for one destination. A file in the queue is complete, and its name is its key.
 *
 * An archive that leaves the queue on purpose leaves an empty file behind as a receipt, until the ledger has recorded
 * that the archive left. So an archive that is gone without a receipt is known to be lost, and its file is sealed
 * again.
 */
export class Queue {
  readonly folder: string;
  /** Held by the process that ships this queue. */
  readonly lockPath: string;
  readonly #spoolFolder: string;
  readonly #receiptFolder: string;

  /** `suffix` is empty for the first destination that a spool has. */
  constructor(spool: Spool, suffix: string) {
    this.folder = join(spool.folder, `ready${suffix}`);
    this.lockPath = join(spool.folder, `ship${suffix}.lock`);
    this.#spoolFolder = spool.folder;
    this.#receiptFolder = join(spool.folder, `shipped${suffix}`);
  }

  async prepare(): Promise<void> {
    await makeFolder(this.folder, 0o700);
    await makeFolder(this.#receiptFolder, 0o700);
  }

  pathOf(key: string): string {
    return join(this.folder, fileNameOf(key));
  }

  entry(key: string): QueueEntry | undefined {
    const path = this.pathOf(key);
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    return stats && { key, path, sizeBytes: stats.size, spooledMs: stats.mtimeMs };
  }

  /** Every object that waits in the queue, oldest first. */
  entries(): QueueEntry[] {
    return keysIn(this.folder)
      .flatMap((key) => this.entry(key) ?? [])
      .sort((a, b) => a.spooledMs - b.spooledMs || compareText(a.key, b.key));
  }

  /** The entries that are archives, without the reports and live objects. */
  archives(): QueueEntry[] {
    return this.entries().filter(({ key }) => key.startsWith(ARCHIVES));
  }

  /** Removes an entry that the store has confirmed, or that the user's settings say to drop. */
  remove({ key, path }: QueueEntry): void {
    const receipt = join(this.#receiptFolder, fileNameOf(key));
    if (key.startsWith(ARCHIVES)) {
      // On a full disk there may be no room for the receipt. The archive's file is then sealed again, to the same key.
      unless(["ENOSPC", "EDQUOT"], () => fs.closeSync(fs.openSync(receipt, "w", 0o600)));
    }
    fs.rmSync(path, { force: true });
  }

  hasReceipt(key: string): boolean {
    return fs.existsSync(join(this.#receiptFolder, fileNameOf(key)));
  }

  keysWithReceipts(): string[] {
    return keysIn(this.#receiptFolder);
  }

  removeReceipt(key: string): void {
    fs.rmSync(join(this.#receiptFolder, fileNameOf(key)), { force: true });
  }

  /** Moves an entry that failed its checksums out of the queue, with no receipt, and gives its new path. */
  setAsideDamaged({ key, path }: QueueEntry): string {
    const kept = join(this.#spoolFolder, `damaged+${fileNameOf(key)}`);
    unlessMissing(() => fs.renameSync(path, kept));
    return kept;
  }
}
