/**
 * Adds records to the copies, and commits them together with the checkpoint. Only the process that holds the lock may
 * use it.
 */
import fs from "node:fs";
import { join } from "node:path";
import { unlessMissing } from "../../../../core/base/errors.ts";
import { replaceFile, syncFile, syncFolder } from "../../../../core/base/fs/durable.ts";
import { type CopiesCheckpoint, checkpointPath, copiesFolder, encodeCheckpoint, type OpenCopy } from "./checkpoint.ts";
import { copyName, copyNamesIn } from "./copy-files.ts";

/** A copy of this size is closed, and so becomes an archive. */
const FULL_COPY_BYTES = 32 << 20;

interface Copy extends OpenCopy {
  readonly fd: number;
  bytes: number;
  syncedBytes: number;
}

export class CopyWriter {
  /** The size of all the copies that this writer has closed. */
  closedBytes = 0;
  readonly #dataDir: string;
  readonly #folder: string;
  readonly #open = new Map<string, Copy>();
  /** Records that a full disk has refused wait here, because the read positions have already moved past their lines. */
  readonly #unwritten: Array<readonly [log: string, records: string]> = [];
  #nextNumber: number;
  #committedText = "";

  /** Removes from the copies what was written after the checkpoint. Without a checkpoint, every whole line is kept. */
  constructor(dataDir: string, saved: CopiesCheckpoint | undefined) {
    this.#dataDir = dataDir;
    this.#folder = copiesFolder(dataDir);
    const present = copyNamesIn(this.#folder);
    this.#nextNumber = saved?.nextNumber ?? (present.at(-1)?.number ?? 0) + 1;
    const uncommitted = present.filter(({ number }) => number >= this.#nextNumber).map(({ name }) => name);
    const temporary = fs.readdirSync(this.#folder).filter((name) => name.endsWith(".tmp"));
    for (const name of [...uncommitted, ...temporary]) fs.unlinkSync(join(this.#folder, name));
    for (const copy of saved?.open ?? []) {
      const fd = unlessMissing(() => fs.openSync(join(this.#folder, copyName(copy.log, copy.number)), "r+"));
      if (fd === undefined) continue;
      const { size } = fs.fstatSync(fd);
      if (size > copy.bytes) fs.ftruncateSync(fd, copy.bytes);
      this.#open.set(copy.log, { ...copy, fd, bytes: Math.min(size, copy.bytes), syncedBytes: 0 });
    }
  }

  /** How long ago the oldest open copy was begun. 0 when none is open. */
  get oldestAgeMs(): number {
    return Math.max(0, ...[...this.#open.values()].map(({ openedMs }) => Math.abs(Date.now() - openedMs)));
  }

  /** `records` is Latin-1. */
  add(log: string, records: string): void {
    if (records) this.#unwritten.push([log, records]);
  }

  /** Writes what was added. If this throws, the next call writes the same bytes to the same place. */
  write(): void {
    for (let next = this.#unwritten[0]; next; next = this.#unwritten[0]) {
      const [log, records] = next;
      const copy = this.#open.get(log) ?? this.#begin(log);
      for (let done = 0; done < records.length; )
        done += fs.writeSync(copy.fd, records.slice(done), copy.bytes + done, "latin1");
      copy.bytes += records.length;
      this.#unwritten.shift();
    }
  }

  /** Makes the records and the positions durable, both or neither. With `closesAll`, every copy can then be sealed. */
  async commit(rest: Omit<CopiesCheckpoint, "nextNumber" | "open">, closesAll: boolean): Promise<void> {
    this.write();
    const copies = [...this.#open.values()];
    const closing = copies.filter(({ bytes }) => closesAll || bytes >= FULL_COPY_BYTES);
    const open = copies
      .filter((copy) => !closing.includes(copy))
      .map(({ log, number, bytes, openedMs }) => ({ log, number, bytes, openedMs }));
    const text = encodeCheckpoint({ nextNumber: this.#nextNumber, open, ...rest });
    if (text === this.#committedText) return;
    const grown = copies.filter(({ bytes, syncedBytes }) => bytes > syncedBytes);
    const hasNewName = grown.some(({ syncedBytes }) => syncedBytes === 0);
    await Promise.all([...grown.map(({ fd }) => syncFile(fd)), hasNewName && syncFolder(this.#folder)]);
    for (const copy of grown) copy.syncedBytes = copy.bytes;
    await replaceFile(checkpointPath(this.#dataDir), text, 0o600);
    this.#committedText = text;
    for (const { log, fd, bytes } of closing) {
      this.#open.delete(log);
      fs.closeSync(fd);
      this.closedBytes += bytes;
    }
  }

  close(): void {
    for (const { fd } of this.#open.values()) fs.closeSync(fd);
    this.#open.clear();
  }

  #begin(log: string): Copy {
    const fd = fs.openSync(join(this.#folder, copyName(log, this.#nextNumber)), "wx", 0o600);
    const copy = { log, number: this.#nextNumber++, bytes: 0, syncedBytes: 0, openedMs: Date.now(), fd };
    this.#open.set(log, copy);
    return copy;
  }
}
