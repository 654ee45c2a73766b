/** The optional cap on the size of a queue. Reports do not count: their number has a limit of its own. */
import fs from "node:fs";
import { join } from "node:path";
import { CordwoodError } from "../../core/base/errors.ts";
import { syncFile, using } from "../../core/base/fs/durable.ts";
import { formatExactSize } from "../../core/base/units.ts";
import type { Settings } from "../../core/settings/schema.ts";
import type { Reporter } from "../system/reporter.ts";
import type { Queue } from "./queue.ts";
import type { Spool } from "./spool.ts";

const DROP_RECORD = "dropped.jsonl";

export class SpoolCap {
  readonly #spool: Spool;
  readonly #queue: Queue;
  readonly #maxBytes: number | undefined;
  readonly #dropsOldest: boolean;
  #usedBytes: number | undefined;

  constructor(spool: Spool, queue: Queue, settings: Settings["spool"]) {
    this.#spool = spool;
    this.#queue = queue;
    this.#maxBytes = settings?.max_size;
    this.#dropsOldest = settings?.when_full === "drop_oldest";
  }

  /** Throws while the queue is at its cap, unless the user chose to drop old archives instead. */
  checkRoom(): void {
    if (this.#maxBytes === undefined || this.#dropsOldest) return;
    this.#usedBytes ??= this.#queue.archives().reduce((sum, entry) => sum + entry.sizeBytes, 0);
    if (this.#usedBytes < this.#maxBytes) return;
    const message = `the spool ${this.#spool.folder} has reached spool.max_size (${formatExactSize(this.#maxBytes)})`;
    throw new CordwoodError(message, {
      advice: "Run `cordwood ship` to empty it, or raise the cap. No unsealed file is removed.",
    });
  }

  /**
   * With `drop_oldest`, drops archives until the rest fit. Archives that were just sealed are kept, so that they get a
   * chance to be shipped.
   */
  async enforce(justSealed: ReadonlySet<string>, reporter: Reporter): Promise<void> {
    this.#usedBytes = undefined;
    if (this.#maxBytes === undefined || !this.#dropsOldest) return;
    const entries = this.#queue.archives();
    let excess = entries.reduce((sum, entry) => sum + entry.sizeBytes, -this.#maxBytes);
    for (const entry of entries) {
      const { key, sizeBytes } = entry;
      if (excess <= 0) return;
      if (justSealed.has(key)) continue;
      const record = join(this.#spool.folder, DROP_RECORD);
      await using(fs.openSync(record, "a", 0o600), async (fd) => {
        fs.writeFileSync(fd, `${JSON.stringify({ version: 1, droppedAt: new Date(), key, storedBytes: sizeBytes })}\n`);
        await syncFile(fd);
      });
      this.#queue.remove(entry);
      excess -= sizeBytes;
      reporter.warn(`dropped ${key} from the spool, which is over spool.max_size`, `Drops are recorded in ${record}.`);
    }
  }
}
