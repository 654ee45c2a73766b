/** Tells whether a sealed archive still exists, in the spool or in the store, as far as a host can know. */
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { CordwoodError, unless } from "../../core/base/errors.ts";
import { parseArchiveKey } from "../../core/storage/archive/keys.ts";
import { expiryRecordPrefix, REPLACED_ENDING } from "../../core/storage/catalog/expiry-keys.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { isSameStore } from "../spool/destinations/choose.ts";
import type { Destination } from "../spool/destinations/destinations.ts";
import { findStore, UNREACHABLE } from "../spool/destinations/find-store.ts";
import { Queue } from "../spool/queue.ts";
import type { SealedRange } from "../spool/records.ts";
import type { SpoolWriter } from "../spool/spool-writer.ts";
import { parseJsonLine } from "../system/ledger/transaction-log.ts";

/** A longer chain of replacements counts as lost, so that records that name each other cannot hold up a run. */
const MAX_REPLACEMENTS = 8;

/** Undefined for a record that is damaged. */
function replacementIn(record: Buffer | undefined): string | undefined {
  const key = (parseJsonLine(record?.toString() ?? "") as { replacedBy?: unknown } | undefined)?.replacedBy;
  return typeof key === "string" && parseArchiveKey(key) ? key : undefined;
}

/** True when the store has neither the archive nor its replacement, and no policy has expired it. */
export async function isGoneFrom(store: Store, key: string, replacements = 0): Promise<boolean> {
  if (await store.head(key)) return false;
  const { value: record } = await store.list(expiryRecordPrefix(key)).next();
  if (!record?.key.endsWith(REPLACED_ENDING)) return !record;
  const next = replacements < MAX_REPLACEMENTS && replacementIn((await store.get(record.key))?.body);
  return !next || isGoneFrom(store, next, replacements + 1);
}

/** What became of an archive, or of its replacement, in a directory store. */
function fateInDirectory(location: string, key: string, replacements = 0): "present" | "expired" | "lost" {
  if (fs.existsSync(join(location, key))) return "present";
  const prefix = expiryRecordPrefix(key);
  const folder = join(location, dirname(prefix));
  const record = unless(UNREACHABLE, () => fs.readdirSync(folder))?.find((name) => name.startsWith(basename(prefix)));
  if (!record?.endsWith(REPLACED_ENDING)) return record ? "expired" : "lost";
  const next = replacements < MAX_REPLACEMENTS && replacementIn(fs.readFileSync(join(folder, record)));
  return next ? fateInDirectory(location, next, replacements + 1) : "lost";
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

  /**
   * True when the store can be seen, and does not have the archive. An expired archive is not lost, because sealing its
   * file again would undo the policy.
   */
  isLostFromStore(key: string): boolean {
    if (!this.#canSeeDirectory()) return this.#absentFromBucket.has(key);
    return fateInDirectory(this.#destination.location, key) === "lost";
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
    return this.#canSeeDirectory() && fateInDirectory(this.#destination.location, key) === "expired";
  }
}
