/** Tells whether a sealed archive still exists, in the spool or in the store, as far as a host can know. */
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { CordwoodError, unless } from "../../core/base/errors.ts";
import { expiryRecordPrefix } from "../../core/storage/catalog/expiry-keys.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { isSameStore } from "../spool/destinations/choose.ts";
import type { Destination } from "../spool/destinations/destinations.ts";
import { findStore, UNREACHABLE } from "../spool/destinations/find-store.ts";
import { Queue } from "../spool/queue.ts";
import type { SealedRange } from "../spool/records.ts";
import type { SpoolWriter } from "../spool/spool-writer.ts";

/** True when the store does not have the archive, and no policy has expired it. */
export async function isGoneFrom(store: Store, key: string): Promise<boolean> {
  return !(await store.head(key)) && (await store.list(expiryRecordPrefix(key)).next()).done === true;
}

export class ArchivePresence {
  readonly queue: Queue;
  /** The archives that this process has staged or sealed, and so need not look for. */
  readonly justSealed = new Set<string>();
  readonly #writer: SpoolWriter;
  readonly #destination: Destination;
  readonly #absentFromBucket = new Set<string>();
  #isDirectoryVisible: boolean | undefined;
  #mayReadBucket = true;

  constructor(writer: SpoolWriter, destination: Destination) {
    this.#writer = writer;
    this.#destination = destination;
    this.queue = new Queue(writer.spool, destination.queueSuffix);
  }

  /** True when the range must be sealed, or sealed again, for this destination. */
  needsSealing(range: SealedRange): boolean {
    return range.isMissing === true || range.keys.some((key) => this.isLost(key));
  }

  /**
   * A shipped archive leaves the queue, leaves a receipt there, and is then in the store. Looking in those three places
   * in that order cannot miss it.
   */
  isLost(key: string): boolean {
    if (this.justSealed.has(key)) return false;
    const wasLeftInQueue = this.#writer.wasLeftInQueue(this.#destination, key);
    if (wasLeftInQueue && this.queue.entry(key)) return false;
    return this.isLostFromStore(key) || (!this.#canSeeDirectory() && wasLeftInQueue && !this.queue.hasReceipt(key));
  }

  /** True when the store can be seen, and does not have the archive. */
  isLostFromStore(key: string): boolean {
    return this.#canSeeDirectory() ? !this.#isInDirectory(key) : this.#absentFromBucket.has(key);
  }

  /** Reads an archive that waits in the spool or lies in a directory. Throws when it has been damaged there. */
  async checkIntact(key: string): Promise<void> {
    if (this.justSealed.has(key)) return;
    const entry = this.queue.entry(key);
    if (!entry && !this.#canSeeDirectory()) return;
    const { checkSpooled, checkShipped } = await import("../spool/read-spooled.ts");
    await (entry ? checkSpooled(this.queue, entry) : checkShipped(this.#destination.location, key));
  }

  /**
   * Notes which of the archives a bucket lacks. If the credentials may not read, as a host's usually may not, the
   * ledger is trusted.
   */
  async lookInBucket(store: Store, keys: readonly string[]): Promise<void> {
    for (const key of keys) {
      if (!this.#mayReadBucket || this.justSealed.has(key) || this.queue.entry(key)) continue;
      try {
        if (await isGoneFrom(store, key)) this.#absentFromBucket.add(key);
      } catch (error) {
        if (!(error instanceof CordwoodError)) throw error;
        this.#mayReadBucket = false;
      }
    }
  }

  /** False for a bucket, and for a directory whose disk is not mounted. */
  #canSeeDirectory(): boolean {
    const { location, storeId } = this.#destination;
    this.#isDirectoryVisible ??= storeId !== undefined && isSameStore(this.#destination, findStore(location));
    return this.#isDirectoryVisible;
  }

  /** True when the store is a directory, and a retention policy has removed the archive from it. */
  hasExpired(key: string): boolean {
    return this.#canSeeDirectory() && !fs.existsSync(join(this.#destination.location, key)) && this.#isInDirectory(key);
  }

  /** An archive that a policy expired counts as being there: sealing its file again would undo the policy. */
  #isInDirectory(key: string): boolean {
    const { location } = this.#destination;
    if (fs.existsSync(join(location, key))) return true;
    const prefix = expiryRecordPrefix(key);
    const records = unless(UNREACHABLE, () => fs.readdirSync(join(location, dirname(prefix)))) ?? [];
    return records.some((name) => name.startsWith(basename(prefix)));
  }
}
