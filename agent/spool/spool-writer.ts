import fs from "node:fs";
import { basename, join } from "node:path";
import { syncFile, syncFolder, using, writeAll } from "../../core/base/fs/durable.ts";
import { type Lock, requireLock } from "../../core/base/fs/lock.ts";
import { MINUTE_MS } from "../../core/base/units.ts";
import { birthMsOf, inodeOf } from "../system/files/fingerprint.ts";
import { Ledger } from "../system/ledger/ledger.ts";
import { formatVersionOf } from "../system/ledger/transaction-log.ts";
import type { Reporter } from "../system/reporter.ts";
import type { Destination } from "./destinations/destinations.ts";
import { Queue } from "./queue.ts";
import type { Spool } from "./spool.ts";
import type { Staged } from "./stage.ts";

const LOCK_WAIT_MS = 10 * MINUTE_MS;
/** The ledger's table of single values. */
const SPOOL = "spool";
/** The ledger's table of the archives that were put in a queue, and for which the ledger has seen no receipt. */
const QUEUED = "queued";

/** A staged file that is now sealed, the queue and key that it belongs at, and the waiting object that it replaces. */
export type Publication = readonly [stagedName: string, queueSuffix: string, key: string, supersededKey?: string];

const publicationOf = (name: string, queueSuffix: string, key: string, superseded?: string): Publication =>
  superseded === undefined || superseded === key ? [name, queueSuffix, key] : [name, queueSuffix, key, superseded];

interface SpoolIdentity {
  readonly inode: string;
  readonly restoredMs?: number | undefined;
}

/**
 * The only writer of the ledger, and of archives to the queues. Archives are staged first, and then sealed by one ledger
 * transaction that also records where they came from. So whatever the moment of a crash, a file is sealed exactly once.
 */
export class SpoolWriter {
  readonly spool: Spool;
  readonly #reporter: Reporter;
  #ledger: Ledger | undefined;
  #lock: Lock | undefined;

  constructor(spool: Spool, reporter: Reporter) {
    this.spool = spool;
    this.#reporter = reporter;
  }

  /** Without the lock, the ledger may lack what another process is adding. */
  get ledger(): Ledger {
    this.#ledger ??= new Ledger(this.#ledgerPath, this.#reporter);
    return this.#ledger;
  }

  get #ledgerPath(): string {
    return join(this.spool.folder, "ledger.jsonl");
  }

  /** True when the ledger is of version 1. Finding that out does not load the ledger. */
  get needsMigration(): boolean {
    return formatVersionOf(this.#ledgerPath) === 1;
  }

  get isLocked(): boolean {
    return this.#lock !== undefined;
  }

  /** True when a killed writer may have left work, which `lock` finishes or undoes. */
  get hasStagedFiles(): boolean {
    return fs.readdirSync(this.spool.stagedFolder).length > 0;
  }

  /** Waits for any other writer, and keeps the others out until `unlock`. Staging and changes to the ledger need it. */
  async lock(): Promise<void> {
    if (this.#lock) return;
    try {
      this.#lock = await requireLock(join(this.spool.folder, "seal.lock"), LOCK_WAIT_MS);
      if (this.#ledger?.isStale()) this.closeLedger();
      // A ledger of version 1 is migrated first, and the migration then calls `recover`.
      if (!this.ledger.version1Changes) await this.recover();
    } catch (error) {
      this.unlock();
      throw this.spool.explainWriteError(error);
    }
  }

  /** Drops the changes that were not committed. */
  unlock(): void {
    if (this.#ledger?.hasUncommittedChanges) this.closeLedger();
    this.#lock?.release();
    this.#lock = undefined;
  }

  closeLedger(): void {
    this.#ledger?.close();
    this.#ledger = undefined;
  }

  /** When the spool was last found to be a restored copy, and when its folder was made. Call it with the lock. */
  get restored(): { readonly noticedMs: number; readonly folderBirthMs: number } | undefined {
    const { inode = "", restoredMs } = this.ledger.get<SpoolIdentity>(SPOOL, "identity") ?? {};
    return restoredMs === undefined ? undefined : { noticedMs: restoredMs, folderBirthMs: birthMsOf(inode) };
  }

  /** True when the archive was put in the queue, and the ledger has seen no receipt for it since. */
  wasLeftInQueue({ id }: Destination, key: string): boolean {
    return this.ledger.get(QUEUED, `${id} ${key}`) !== undefined;
  }

  markQueued({ id }: Destination, key: string): void {
    this.ledger.set(QUEUED, `${id} ${key}`, 1);
  }

  setPublications(publications: readonly Publication[]): void {
    this.ledger.set(SPOOL, "publish", publications);
  }

  /** Seals staged archives for a destination, together with the ledger's changes: all or none, and durably. */
  commit(destination?: Destination, staged: readonly Staged[] = []): Promise<void> {
    const hasArchives = destination && staged.some(({ parts }) => parts.length > 0);
    return this.#committing(() => (hasArchives ? this.#seal(destination, staged) : this.ledger.commit()));
  }

  /** Queues objects that are not archives, together with the ledger's changes: all or none, and durably. */
  commitObjects(
    { queueSuffix }: Destination,
    objects: ReadonlyArray<{ key: string; body: Buffer; supersedes?: string }>,
  ): Promise<void> {
    return this.#committing(async () => {
      for (const { key, body } of objects) {
        await using(fs.openSync(join(this.spool.stagedFolder, basename(key)), "wx", 0o600), async (fd) => {
          await writeAll(fd, body, 0);
          await syncFile(fd);
        });
      }
      await syncFolder(this.spool.stagedFolder);
      const publications = [
        ...this.#unpublished(),
        ...objects.map(({ key, supersedes }) => publicationOf(basename(key), queueSuffix, key, supersedes)),
      ];
      this.setPublications(publications);
      await this.ledger.commit();
      await this.#publish(publications);
    });
  }

  async #committing(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      // The staged files stay, because only the ledger on disk can tell whether the transaction reached it.
      this.closeLedger();
      throw this.spool.explainWriteError(error);
    }
  }

  /** Moves the staged files that a killed writer had sealed into their queues, and deletes the other staged files. */
  async recover(): Promise<void> {
    await this.#publish(this.#unpublished());
    for (const name of fs.readdirSync(this.spool.stagedFolder)) fs.unlinkSync(join(this.spool.stagedFolder, name));
    const inode = inodeOf(fs.statSync(this.spool.folder, { bigint: true }));
    const known = this.ledger.get<SpoolIdentity>(SPOOL, "identity");
    const isRestored = known !== undefined && (known.inode !== inode || this.ledger.takeRestoredFlag());
    if (!known || isRestored)
      this.ledger.set(SPOOL, "identity", { inode, restoredMs: isRestored ? Date.now() : undefined });
  }

  async #seal(destination: Destination, staged: readonly Staged[]): Promise<void> {
    const { id, queueSuffix } = destination;
    const queue = new Queue(this.spool, queueSuffix);
    const parts = staged.flatMap((each) => each.parts);
    const { linkIntoChains } = await import("./chain.ts");
    await linkIntoChains(this.ledger, id, this.spool.stagedFolder, staged);
    await syncFolder(this.spool.stagedFolder);
    const receipts = queue.keysWithReceipts();
    for (const key of receipts) this.ledger.set(QUEUED, `${id} ${key}`, null);
    for (const { supersedes } of staged) if (supersedes) this.ledger.set(QUEUED, `${id} ${supersedes}`, null);
    for (const { key } of parts) this.markQueued(destination, key);
    const publications = [
      ...this.#unpublished(),
      ...staged.flatMap(({ parts, supersedes }) =>
        parts.map(({ name, key }) => publicationOf(name, queueSuffix, key, supersedes)),
      ),
    ];
    this.setPublications(publications);
    await this.ledger.commit();
    for (const key of receipts) queue.removeReceipt(key);
    await this.#publish(publications);
  }

  #unpublished(): Publication[] {
    const publications = this.ledger.get<Publication[]>(SPOOL, "publish") ?? [];
    return publications.filter(([name]) => fs.existsSync(join(this.spool.stagedFolder, name)));
  }

  async #publish(publications: readonly Publication[]): Promise<void> {
    for (const suffix of new Set(publications.map(([, queueSuffix]) => queueSuffix))) {
      const queue = new Queue(this.spool, suffix);
      await queue.prepare();
      for (const [name, queueSuffix, key, superseded] of publications) {
        if (queueSuffix !== suffix) continue;
        if (superseded) fs.rmSync(queue.pathOf(superseded), { force: true });
        fs.renameSync(join(this.spool.stagedFolder, name), queue.pathOf(key));
      }
      await syncFolder(queue.folder);
    }
  }
}
