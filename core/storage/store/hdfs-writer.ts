/** Makes a file appear whole or not at all: it is written under a temporary name, checked, and then renamed. */
import { randomUUID } from "node:crypto";
import { DAY_MS } from "../../base/units.ts";
import { WORK_FOLDER } from "./directory-layout.ts";
import type { HdfsConnection } from "./hdfs-connection.ts";
import { HdfsFailure, hdfsFailure, isException } from "./hdfs-errors.ts";
import type { HdfsFiles } from "./hdfs-files.ts";
import { StoreError, type Upload } from "./store.ts";

/** Another writer's delete may take the empty folder away just before a rename. */
const MOST_RENAMES = 10;

/** Gives the written file its key. False when the key is taken and `mayReplace` is false. */
type Publish = (mayReplace: boolean, beforeRename?: () => void) => Promise<boolean>;

interface Temporary {
  readonly key: string;
  readonly fileId: number | undefined;
}

export const folderOf = (key: string): string => key.slice(0, Math.max(key.lastIndexOf("/"), 0));

export class HdfsWriter {
  readonly #connection: HdfsConnection;
  readonly #files: HdfsFiles;
  readonly #location: string;
  #folderMode: Promise<number> | undefined;

  constructor(connection: HdfsConnection, files: HdfsFiles, location: string) {
    this.#connection = connection;
    this.#files = files;
    this.#location = location;
  }

  /** Uploads `body` and calls `decide`, which may publish the file. The file is removed unless `decide` gives true. */
  async write(key: string, body: Buffer | Upload, decide: (publish: Publish) => Promise<boolean>): Promise<boolean> {
    const retry = <T>(work: () => Promise<T>): Promise<T> =>
      this.#connection.retrier.run(`write ${this.#location}/${key}`, work);
    this.#folderMode ??= retry(() => this.#prepare()).catch((error: unknown) => {
      this.#folderMode = undefined;
      throw error;
    });
    const mode = await this.#folderMode;
    const temporary = await retry(() => this.#upload(body, mode & 0o666));
    let isPublished = false;
    try {
      isPublished = await decide((mayReplace, beforeRename) =>
        retry(() => this.#publish(temporary, key, mode, mayReplace, beforeRename)),
      );
      return isPublished;
    } finally {
      if (!isPublished) await this.#discard(temporary.key);
    }
  }

  /** Each attempt takes a new name, because a data node may still hold the lease on the last one. */
  async #upload(body: Buffer | Upload, mode: number): Promise<Temporary> {
    const key = `${WORK_FOLDER}/${randomUUID()}.tmp`;
    try {
      await this.#files.create(key, body, mode);
      const status = await this.#files.status(key);
      const sizeBytes = Buffer.isBuffer(body) ? body.length : body.sizeBytes;
      if (status?.length === sizeBytes) return { key, fileId: status.fileId };
      throw hdfsFailure(`the cluster holds ${status?.length ?? "none"} of the ${sizeBytes} bytes that were sent`);
    } catch (error) {
      // If no name node answered, a request to remove the temporary file would only double the wait.
      if (!(error instanceof HdfsFailure && error.isFromEveryNameNode)) await this.#discard(key);
      throw error;
    }
  }

  async #publish(
    temporary: Temporary,
    key: string,
    mode: number,
    mayReplace: boolean,
    beforeRename?: () => void,
  ): Promise<boolean> {
    for (let round = 0; round < MOST_RENAMES; round++) {
      await this.#files.makeFolder(folderOf(key), mode);
      beforeRename?.();
      if (await this.#files.rename(temporary.key, key, mayReplace)) return true;
      const found = await this.#files.status(key);
      // An earlier rename worked, and its reply was lost.
      if (found?.fileId !== undefined && found.fileId === temporary.fileId) return true;
      if (found?.type === "FILE" && !mayReplace) return false;
    }
    throw new StoreError(`cannot write ${this.#location}/${key}: the cluster would not rename the finished file`, {
      advice: "Check that no folder has that name, and use a name node's address: HttpFS cannot replace a file.",
    });
  }

  /** A failure here must not hide the write's own result. A later writer removes the file, once it is a day old. */
  async #discard(key: string): Promise<void> {
    await this.#files.remove(key).catch((error: unknown) => {
      if (!(error instanceof HdfsFailure)) throw error;
    });
  }

  /**
   * Makes the archive's folder, private at first, and removes the temporary files of writers that were killed. Gives
   * the mode for new folders.
   */
  async #prepare(): Promise<number> {
    const [root, left] = await Promise.all([this.#files.status(""), this.#listWorkFolder()]);
    const mode = Number.parseInt(root?.permission ?? "700", 8) & 0o777;
    if (!root) await this.#files.makeFolder("", mode);
    if (!left) await this.#files.makeFolder(WORK_FOLDER, mode);
    for (const { pathSuffix, modificationTime } of left ?? []) {
      if (pathSuffix.endsWith(".tmp") && modificationTime < Date.now() - DAY_MS)
        await this.#discard(`${WORK_FOLDER}/${pathSuffix}`);
    }
    return mode;
  }

  /** A user who may only add files cannot list the folder, so other users have to remove the abandoned files in it. */
  #listWorkFolder(): ReturnType<HdfsFiles["list"]> {
    return this.#files
      .list(WORK_FOLDER)
      .catch((error: unknown) => (isException(error, "AccessControlException") ? [] : Promise.reject(error)));
  }
}
