/** The folder of an export. It appears whole or not at all, and has a checksum for each of its files. */
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { CordwoodError, errorCode, failure, unlessMissing } from "../../base/errors.ts";
import { makeFolder, syncFile, syncFolder, using, writeAll } from "../../base/fs/durable.ts";
import { sha256 } from "../../base/sha256.ts";
import { hashStored } from "../../storage/notary/stored-hash.ts";
import type { Store } from "../../storage/store/store.ts";

export class ExportFolder {
  readonly #path: string;
  readonly #checksums = new Map<string, string>();

  constructor(path: string) {
    this.#path = path;
  }

  /** `fill` writes the file and gives its SHA-256. */
  async #create(name: string, fill: (fd: number) => Promise<string>): Promise<string> {
    const path = join(this.#path, name);
    await makeFolder(dirname(path), 0o755);
    const checksum = await using(fs.openSync(path, "wx"), async (fd) => {
      const written = await fill(fd);
      await syncFile(fd);
      return written;
    });
    await syncFolder(dirname(path));
    this.#checksums.set(name, checksum);
    return checksum;
  }

  async write(name: string, text: string): Promise<void> {
    await this.#create(name, async (fd) => {
      await writeAll(fd, Buffer.from(text), 0);
      return sha256(text);
    });
  }

  /** Copies an object's stored bytes, and gives their SHA-256. */
  copy(store: Store, key: string, name: string = key): Promise<string> {
    let position = 0;
    return this.#create(name, (fd) =>
      hashStored(store, key, async (chunk) => {
        await writeAll(fd, chunk, position);
        position += chunk.length;
      }),
    );
  }

  writeChecksums(): Promise<void> {
    const names = [...this.#checksums.keys()].sort();
    return this.write("SHA256SUMS", names.map((name) => `${this.#checksums.get(name)}  ${name}\n`).join(""));
  }
}

export function assertIsFree(path: string): void {
  const stats = unlessMissing(() => fs.statSync(path));
  if (!stats || (stats.isDirectory() && fs.readdirSync(path).length === 0)) return;
  throw new CordwoodError(`cannot export to ${path}: it exists, and is not an empty folder`, {
    advice: "Name a new folder.",
  });
}

/** Only the owner can open the new folder, because it holds logs. */
export async function writeFolder<T>(path: string, fill: (folder: ExportFolder) => Promise<T>): Promise<T> {
  let temporary: string | undefined;
  try {
    const target = unlessMissing(() => fs.realpathSync(path)) ?? path;
    await makeFolder(dirname(target), 0o755);
    temporary = fs.mkdtempSync(join(dirname(target), `.${basename(target)}.partial-`));
    const folder = new ExportFolder(temporary);
    const result = await fill(folder);
    await folder.writeChecksums();
    fs.renameSync(temporary, target);
    await syncFolder(dirname(target));
    return result;
  } catch (cause) {
    if (temporary) fs.rmSync(temporary, { recursive: true, force: true });
    if (errorCode(cause) === undefined) throw cause;
    throw failure(`cannot export to ${path}`, cause, "Name a new folder, inside one that you may write to.");
  }
}
