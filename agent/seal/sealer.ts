import type { BigIntStats } from "node:fs";
import { CordwoodError } from "../../core/base/errors.ts";
import type { ByteSource } from "../../core/base/fs/byte-source.ts";
import { manifestTime } from "../../core/base/manifest-time.ts";
import type { LogNames } from "../../core/intake/policy/names.ts";
import type { LogOrigin } from "../../core/intake/policy/origin.ts";
import type { CompressedBlock } from "../../core/storage/archive/compress.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { SpoolCap } from "../spool/cap.ts";
import { type OpenSpool, openSpool, type Purpose } from "../spool/destinations/open.ts";
import type { SealedRecord } from "../spool/records.ts";
import { discardStaged, type Staged } from "../spool/stage.ts";
import type { Context } from "../system/context.ts";
import { birthMsOf, fingerprint } from "../system/files/fingerprint.ts";
import type { PresentFile } from "./find-sealed-start.ts";
import type { PreparedFile, SealRequest } from "./prepare-file.ts";
import { Protector, protectionOf } from "./protector.ts";
import type { RecordRecovery } from "./recover-records.ts";
import { HomeGuard, SealedFiles } from "./sealed-files.ts";
import type { FileFacts } from "./sealed-start.ts";

/** Lines that are not in a file, such as entries of the journal. */
export interface ContentRequest {
  readonly origin: LogOrigin;
  readonly writtenMs: number;
  /** `isRedacted` lets the input choose a form of the lines that redaction can read. */
  read(isRedacted: boolean): ByteSource;
  compress(content: ByteSource): AsyncIterable<CompressedBlock>;
}

/**
 * The one way from a log to archives, for rotation, sources and `import` alike. An input takes the lock, prepares and
 * accepts some files, and commits them together. Only after the commit may it compress a file away or remove it. An
 * input gives an origin and bytes, and the sealer finds the policy and applies it.
 */
export class Sealer {
  readonly opened: OpenSpool;
  readonly sealed: SealedFiles;
  readonly homeGuard: HomeGuard;
  readonly protector: Protector;
  readonly #context: Context;
  readonly #cap: SpoolCap;
  readonly #mayAskBucket: boolean;
  readonly #accepted: Staged[] = [];
  #recovery: Promise<RecordRecovery> | undefined;

  private constructor(context: Context, opened: OpenSpool, protector: Protector, mayAskBucket: boolean) {
    this.protector = protector;
    this.#mayAskBucket = mayAskBucket;
    const { writer, destination, destinations, queue } = opened;
    this.#context = context;
    this.opened = opened;
    this.sealed = new SealedFiles(writer, destination, context.host);
    this.homeGuard = new HomeGuard(writer, destinations, destination, context.host);
    this.#cap = new SpoolCap(writer.spool, queue, context.settings.spool);
  }

  /** With `mayAskBucket`, the sealer may read the bucket to find out what a lost ledger knew. */
  static async open(context: Context, options: { purpose?: Purpose; mayAskBucket: boolean }): Promise<Sealer> {
    const opened = await openSpool(context, options.purpose);
    return new Sealer(context, opened, await Protector.open(context, opened, options.purpose), options.mayAskBucket);
  }

  close(): void {
    this.unlock();
    this.opened.writer.closeLedger();
  }

  get isLocked(): boolean {
    return this.opened.writer.isLocked;
  }

  lock(): Promise<void> {
    return this.opened.writer.lock();
  }

  /** Drops all that was accepted and not committed. */
  unlock(): void {
    this.#forgetAccepted();
    this.opened.writer.unlock();
  }

  /** Stages the content of a file that is not sealed yet. Nothing counts until the result is accepted and committed. */
  async prepareFile(request: SealRequest): Promise<PreparedFile> {
    this.#checkReady();
    const { file, keepsPacked } = request;
    const { packingOf } = await import("./packing.ts");
    const isPacked = !keepsPacked && (file.format?.ownCommand !== undefined || (await packingOf(file)) !== undefined);
    const prepare = isPacked
      ? (await import("./unpack/prepare-packed-file.ts")).preparePackedFile
      : (await import("./prepare-file.ts")).prepareFile;
    return prepare(
      {
        context: this.#context,
        writer: this.opened.writer,
        sealed: this.sealed,
        protector: this.protector,
        recoverRecords: (facts, otherNames) => this.recoverRecords(facts, otherNames),
      },
      request,
    );
  }

  /**
   * Adds the records that the store has of a file, if the ledger may not know them. They are looked for under the
   * file's own host and stream, and under `otherNames`. Call it with the lock.
   */
  async recoverRecords(facts: FileFacts, otherNames?: LogNames): Promise<void> {
    const { past } = facts;
    // A bucket is not asked about a file that this run has just rotated, so that a new host sends it only uploads.
    const isJustRotated = past.kind === "renamed" || (past.kind === "copied" && past.isByThisRun);
    const mayAsk = !capabilitiesOf(this.#context.archive).usesNetwork || (this.#mayAskBucket && !isJustRotated);
    if (!mayAsk || !this.#mayPredateLedger(facts)) return;
    this.#recovery ??= import("./recover-records.ts").then(
      async ({ RecordRecovery }) => new RecordRecovery(await this.#context.openStore()),
    );
    for (const names of otherNames ? [facts.origin, otherNames] : [facts.origin])
      await (await this.#recovery).recoverFor(facts, names, this.sealed.records);
  }

  /** True when the file was there before the ledger was made or restored. */
  #mayPredateLedger(facts: FileFacts): boolean {
    const sinceMs = Math.max(this.sealed.destination.createdMs, this.opened.writer.restored?.noticedMs ?? 0);
    const inode = (facts.past.kind === "copied" && facts.past.log?.inode) || facts.inode;
    const isOld = Math.min(birthMsOf(inode), birthMsOf(facts.inode), facts.writtenMs) <= sinceMs;
    return isOld && !this.sealed.records.ofInode(inode).some(({ sealedMs }) => sealedMs > sinceMs);
  }

  accept({ staged, saveRecords }: PreparedFile): void {
    saveRecords();
    for (const each of staged) this.#acceptStaged(each);
  }

  discard({ staged }: PreparedFile): void {
    for (const { parts } of staged) discardStaged(this.opened.writer.spool, parts);
  }

  /** Stages and accepts content in one step. */
  async acceptContent({ origin, writtenMs, read, compress }: ContentRequest): Promise<Staged> {
    this.#checkReady();
    const policy = this.protector.policyFor(origin);
    const { redactor, recipients } = await protectionOf(this.#context, policy);
    const provenance = { ...policy.provenance, lastWrite: manifestTime(writtenMs), repeat: 0 };
    const blocks = compress(redactor ? redactor(read(true)) : read(false));
    const { stageContent } = await import("../spool/stage.ts");
    const staged = await stageContent(this.opened.writer.spool, { provenance, recipients, blocks });
    this.#acceptStaged(staged);
    return staged;
  }

  /** The position that an input has saved for this destination, such as the journal's cursor. */
  checkpoint<T>(table: string, name: string): T | undefined {
    return this.opened.writer.ledger.get(table, `${this.opened.destination.id} ${name}`);
  }

  setCheckpoint(table: string, name: string, value: unknown): void {
    this.opened.writer.ledger.set(table, `${this.opened.destination.id} ${name}`, value);
  }

  /**
   * Copies a plain file's records to the compressed file that rotation made of it. Without the lock, it does nothing.
   */
  recordCompressedCopy(plain: BigIntStats, copy: PresentFile): void {
    const { records } = this.sealed;
    for (const record of this.isLocked ? records.of(fingerprint(plain)) : []) {
      records.update({ ...record, hasSuccessor: true });
      records.add({
        ...record,
        ...fingerprint(copy.stats),
        path: copy.path,
        hasSuccessor: undefined,
        input: record.input === "import" ? "import" : "rotation",
      });
    }
  }

  /** Records that an input has removed a sealed file, so that no later file is taken for that file under a new name. */
  recordRemoval(stats: BigIntStats): void {
    const { records } = this.sealed;
    for (const record of records.of(fingerprint(stats))) records.update({ ...record, wasRemoved: true });
  }

  /** Records that a file cannot be sealed as it is, so that it is neither read again nor deleted. */
  markSkipped(
    file: Pick<SealRequest, "path" | "origin" | "input"> & { stats: BigIntStats },
    skipped: SealedRecord["skipped"],
  ): void {
    const { path, input, origin } = file;
    const { host, stream, source } = this.#context.policies.policyFor(origin).provenance;
    const nothing = { bytes: 0, crc32: undefined, headCrc32: undefined, ranges: [] };
    this.sealed.records.update({
      ...fingerprint(file.stats),
      ...nothing,
      path,
      input,
      origin: { host, stream, source },
      sealedMs: Date.now(),
      skipped,
    });
  }

  /** Seals all that was accepted, with the records that say where it came from: all or none, and durably. */
  async commit(): Promise<void> {
    const { writer, destination } = this.opened;
    if (!writer.isLocked && !this.homeGuard.hasNewLogs && this.sealed.dueForRenewal.size === 0) return;
    await writer.lock();
    this.homeGuard.saveNewLogs();
    const { records } = this.sealed;
    for (const old of this.sealed.dueForRenewal) for (const record of records.of(old)) records.update(record);
    this.sealed.dueForRenewal.clear();
    try {
      await writer.commit(destination, this.#accepted);
    } catch (error) {
      this.#forgetAccepted();
      throw error;
    }
    if (this.#accepted.splice(0).length === 0) return;
    await this.#cap.enforce(this.sealed.presence.justSealed, this.#context.reporter).catch((error: unknown) => {
      throw writer.spool.explainWriteError(error);
    });
  }

  #checkReady(): void {
    const { writer } = this.opened;
    if (!writer.isLocked) throw new CordwoodError(`the spool ${writer.spool.folder} could not be locked`);
    this.#cap.checkRoom();
  }

  #acceptStaged(staged: Staged): void {
    this.#accepted.push(staged);
    for (const { key } of staged.parts) this.sealed.presence.justSealed.add(key);
  }

  #forgetAccepted(): void {
    for (const { parts } of this.#accepted.splice(0))
      for (const { key } of parts) this.sealed.presence.justSealed.delete(key);
  }
}

/** Runs `work` with the spool's lock. */
export async function whileLocked<T>(sealer: Sealer, work: () => Promise<T>): Promise<T> {
  try {
    await sealer.lock();
    return await work();
  } finally {
    sealer.unlock();
  }
}
