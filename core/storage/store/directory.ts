import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { CordwoodError, errorCode, reason, unless, unlessMissing } from "../../base/errors.ts";
import { fileSource, take } from "../../base/fs/byte-source.ts";
import { makeFolder, syncFolder, using } from "../../base/fs/durable.ts";
import { withLock } from "../../base/fs/lock.ts";
import { compareText } from "../../base/text.ts";
import { DAY_MS, MINUTE_MS } from "../../base/units.ts";
import { type Capabilities, capabilitiesOf } from "./capabilities.ts";
import { ArrivalNotes } from "./directory-arrivals.ts";
import { linkIfAbsent, openFile, removeEmptyFolders, versionOf, writeBody } from "./directory-files.ts";
import { ABSENT, mayBeListed, WORK_FOLDER } from "./directory-layout.ts";
import {
  type ByteRange,
  checkKeyStaysInside,
  MissingError,
  type ObjectInfo,
  type Store,
  type StoredObject,
  StoreError,
  type Upload,
  type WriteCondition,
} from "./store.ts";

/**
 * The error codes with which a file system without hard links, such as exFAT or some network shares, refuses a link.
 */
const NO_LINKS = ["EPERM", "ENOTSUP", "ENOSYS"];

/** A store in a directory: each key is a file. New files are as open to others as the directory itself is. */
export class DirectoryStore implements Store {
  readonly location: string;
  readonly capabilities: Capabilities;
  readonly arrivals: ArrivalNotes;
  #folderMode: Promise<number> | undefined;

  constructor(path: string) {
    this.location = path;
    this.capabilities = capabilitiesOf({ kind: "directory", path });
    this.arrivals = new ArrivalNotes(join(path, WORK_FOLDER));
  }

  async put(key: string, body: Buffer | Upload, condition?: WriteCondition): Promise<boolean> {
    const path = this.#path(key);
    const temporary = join(this.location, WORK_FOLDER, `${randomUUID()}.tmp`);
    try {
      this.#folderMode ??= this.#prepare();
      const mode = await this.#folderMode;
      try {
        await using(fs.openSync(temporary, "wx", mode & 0o666), (fd) => writeBody(fd, body));
        const isWritten = await this.#publish(temporary, path, mode, condition);
        this.arrivals.note(key, mode);
        return isWritten;
      } finally {
        fs.rmSync(temporary, { force: true });
      }
    } catch (error) {
      this.#folderMode = undefined;
      throw this.#failure("write", key, error);
    }
  }

  async get(key: string, range?: ByteRange): Promise<StoredObject | undefined> {
    try {
      const fd = openFile(this.#path(key));
      if (fd === undefined) return undefined;
      return await using(fd, async () => {
        const stats = fs.fstatSync(fd, { bigint: true });
        const start = range?.start ?? 0;
        const end = Math.min(range?.end ?? Number.POSITIVE_INFINITY, Number(stats.size));
        return { body: await take(fileSource(fd, start), Math.max(end - start, 0)), version: versionOf(stats) };
      });
    } catch (error) {
      throw this.#failure("read", key, error);
    }
  }

  async *read(key: string): AsyncGenerator<Buffer> {
    try {
      const fd = openFile(this.#path(key));
      if (fd === undefined) throw new MissingError(`${this.#path(key)} does not exist`);
      yield* fs.createReadStream("", { fd, highWaterMark: 256 * 1024 });
    } catch (error) {
      throw this.#failure("read", key, error);
    }
  }

  async head(key: string): Promise<ObjectInfo | undefined> {
    try {
      const stats = unless(ABSENT, () => fs.statSync(this.#path(key)));
      return stats?.isFile() ? { key, sizeBytes: stats.size, modifiedMs: stats.mtimeMs, tier: "STANDARD" } : undefined;
    } catch (error) {
      throw this.#failure("read", key, error);
    }
  }

  async *list(prefix: string, startAfter = ""): AsyncGenerator<ObjectInfo> {
    for (const key of this.keys(prefix, startAfter)) {
      const info = await this.head(key);
      if (info) yield info;
    }
  }

  *keys(prefix: string, startAfter = ""): Generator<string> {
    // The keys and folders that are still to come, last first.
    const pending = [prefix.slice(0, prefix.lastIndexOf("/") + 1)];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      if (next !== "" && !next.endsWith("/")) {
        yield next;
        continue;
      }
      for (const name of this.#names(next).reverse()) {
        const key = next + name;
        if (mayBeListed(key, prefix, startAfter)) pending.push(key);
      }
    }
  }

  async *folders(prefix: string, from = ""): AsyncGenerator<string> {
    for (const name of this.#names(prefix)) if (name.endsWith("/") && name > from) yield name.slice(0, -1);
  }

  async exists(): Promise<boolean> {
    return fs.existsSync(this.location);
  }

  async delete(key: string): Promise<void> {
    try {
      unless([...ABSENT, "EISDIR"], () => fs.unlinkSync(this.#path(key)));
      removeEmptyFolders(this.location, dirname(key));
    } catch (error) {
      throw this.#failure("delete", key, error);
    }
  }

  /** A folder's files and folders in key order, with a slash after each folder. */
  #names(folder: string): string[] {
    try {
      const path = this.#path(folder);
      const names: string[] = [];
      for (const entry of unless(ABSENT, () => fs.readdirSync(path, { withFileTypes: true })) ?? []) {
        if (entry.name.startsWith(".")) continue;
        const target = entry.isSymbolicLink() ? unless(ABSENT, () => fs.statSync(join(path, entry.name))) : entry;
        if (target?.isDirectory()) names.push(`${entry.name}/`);
        else if (target?.isFile()) names.push(entry.name);
      }
      return names.sort(compareText);
    } catch (error) {
      throw this.#failure("list", folder, error);
    }
  }

  /**
   * Moves a finished file to its key. Another process may delete the empty folder just before, so the move is retried.
   */
  async #publish(
    temporary: string,
    path: string,
    mode: number,
    condition: WriteCondition | undefined,
  ): Promise<boolean> {
    for (let attempt = 1; ; attempt++) {
      try {
        await makeFolder(dirname(path), mode);
        const written = await this.#move(temporary, path, condition);
        // The folder is synced even when the key was already taken, because the writer that took it may have died
        // before this step.
        await syncFolder(dirname(path));
        return written;
      } catch (error) {
        if (errorCode(error) !== "ENOENT" || attempt === 3) throw error;
      }
    }
  }

  async #move(temporary: string, path: string, condition: WriteCondition | undefined): Promise<boolean> {
    if (!condition) {
      fs.renameSync(temporary, path);
      return true;
    }
    if ("ifAbsent" in condition) {
      const linked = unless(NO_LINKS, () => linkIfAbsent(temporary, path));
      if (linked !== undefined) return linked;
    }
    return withLock(join(this.location, WORK_FOLDER, "lock"), MINUTE_MS, async () => {
      const stats = unlessMissing(() => fs.statSync(path, { bigint: true }));
      const expected = "ifVersion" in condition ? condition.ifVersion : undefined;
      return (stats && versionOf(stats)) === expected && this.#move(temporary, path, undefined);
    });
  }

  /**
   * Makes the directory, private at first, and removes the temporary files of writers that were killed. Gives the mode
   * for new folders.
   */
  async #prepare(): Promise<number> {
    await makeFolder(this.location, 0o700);
    const mode = fs.statSync(this.location).mode & 0o777;
    const work = join(this.location, WORK_FOLDER);
    await makeFolder(work, mode);
    for (const name of fs.readdirSync(work).filter((entry) => entry.endsWith(".tmp"))) {
      const stats = unlessMissing(() => fs.statSync(join(work, name)));
      if (stats && stats.mtimeMs < Date.now() - DAY_MS) fs.rmSync(join(work, name), { force: true });
    }
    return mode;
  }

  #path(key: string): string {
    checkKeyStaysInside(key, this.location);
    // `join` would take longer than the system call that follows, in a listing of many small folders.
    return `${this.location}/${key}`;
  }

  #failure(action: string, key: string, cause: unknown): CordwoodError {
    if (cause instanceof CordwoodError) return cause;
    return new StoreError(`cannot ${action} ${join(this.location, key)}: ${reason(cause)}`, {
      advice: `Check the permissions and the free space of ${this.location}.`,
      cause,
    });
  }
}
