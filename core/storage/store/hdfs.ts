import { createHash } from "node:crypto";
import { type Capabilities, capabilitiesOf } from "./capabilities.ts";
import { type FolderItem, folderNames, walkFolders } from "./folder-walk.ts";
import { HdfsConnection, type HdfsOptions } from "./hdfs-connection.ts";
import { HdfsFailure, isException } from "./hdfs-errors.ts";
import { type FileStatus, HdfsFiles } from "./hdfs-files.ts";
import { bodyOf, chunksOf } from "./hdfs-http.ts";
import { formatHdfsLocation, type HdfsLocation } from "./hdfs-location.ts";
import { folderOf, HdfsWriter } from "./hdfs-writer.ts";
import { withKeyLock } from "./key-lock.ts";
import type { Download } from "./retry.ts";
import {
  type ByteRange,
  checkKeyStaysInside,
  MissingError,
  type ObjectInfo,
  type Store,
  type StoredObject,
  type Upload,
  type WriteCondition,
} from "./store.ts";

function infoOf(key: string, { length, modificationTime }: FileStatus): ObjectInfo {
  return { key, sizeBytes: length, modifiedMs: modificationTime, tier: "STANDARD" };
}

/** HDFS has no versions of a file, so the content's hash serves as one. Most readers never ask for it. */
function storedObject(body: Buffer): StoredObject {
  return {
    body,
    get version(): string {
      return createHash("sha256").update(body).digest("hex");
    },
  };
}

/** A store in a folder of HDFS, reached through WebHDFS. Each key is a file. */
export class HdfsStore implements Store {
  readonly location: string;
  readonly capabilities: Capabilities;
  readonly #connection: HdfsConnection;
  readonly #files: HdfsFiles;
  readonly #writer: HdfsWriter;

  constructor(location: HdfsLocation, options: HdfsOptions) {
    this.location = formatHdfsLocation(location);
    this.capabilities = capabilitiesOf(location);
    this.#connection = new HdfsConnection(location, options);
    this.#files = new HdfsFiles(this.#connection, location.path);
    this.#writer = new HdfsWriter(this.#connection, this.#files, this.location);
  }

  /** A rename can refuse a name that is taken, but cannot compare versions, so only `ifVersion` needs a lock. */
  async put(key: string, body: Buffer | Upload, condition?: WriteCondition): Promise<boolean> {
    checkKeyStaysInside(key, this.location);
    return this.#writer.write(key, body, (publish) => {
      if (!condition || "ifAbsent" in condition) return publish(!condition);
      return withKeyLock(
        this,
        key,
        async (checkHeld) => (await this.get(key))?.version === condition.ifVersion && publish(true, checkHeld),
      );
    });
  }

  get(key: string, range?: ByteRange): Promise<StoredObject | undefined> {
    const start = range?.start ?? 0;
    const length = range && Math.max(range.end - range.start, 0);
    return this.#retry("read", key, async () => {
      try {
        const reply = await this.#files.open(key, start, length === 0 ? 1 : length);
        return reply && storedObject((await bodyOf(reply)).subarray(0, length));
      } catch (error) {
        // HDFS refuses an offset at or past the end of the file, with an exception that has many other causes.
        const mayBePastEnd = start > 0 && error instanceof HdfsFailure && error.exception !== "";
        const status = mayBePastEnd ? await this.#files.status(key) : undefined;
        if (status && start >= status.length) return storedObject(Buffer.alloc(0));
        throw error;
      }
    });
  }

  async *read(key: string): AsyncGenerator<Buffer> {
    checkKeyStaysInside(key, this.location);
    yield* this.#connection.retrier.download(`read ${this.location}/${key}`, (position) => this.#open(key, position));
  }

  async head(key: string): Promise<ObjectInfo | undefined> {
    const status = await this.#retry("read", key, () => this.#files.status(key));
    return status?.type === "FILE" ? infoOf(key, status) : undefined;
  }

  async exists(): Promise<boolean> {
    return (await this.#retry("read", "", () => this.#files.status("")))?.type === "DIRECTORY";
  }

  list(prefix: string, startAfter?: string): AsyncGenerator<ObjectInfo> {
    return walkFolders((folder) => this.#readFolder(folder), prefix, startAfter);
  }

  async *folders(prefix: string, from?: string): AsyncGenerator<string> {
    yield* folderNames(await this.#readFolder(prefix), prefix, from);
  }

  /**
   * As in a bucket, a folder lasts only while it has something in it. The top-level folders stay, with their
   * permissions.
   */
  delete(key: string): Promise<void> {
    return this.#retry("delete", key, async () => {
      let isGone = await this.#files.remove(key);
      for (let folder = folderOf(key); isGone && folder.includes("/"); folder = folderOf(folder))
        isGone = await this.#removeEmptyFolder(folder);
    });
  }

  /**
   * HDFS does not say which version of a file a download is reading. The version is read before the first download
   * opens and after a resumed one has opened, so that any replacement between the two shows.
   */
  async #open(key: string, position: number): Promise<Download> {
    const missing = (): MissingError => new MissingError(`${this.location}/${key} does not exist`);
    const readVersion = async (): Promise<string> => {
      const status = await this.#files.status(key);
      if (status?.type !== "FILE") throw missing();
      return `${status.fileId} ${status.modificationTime}`;
    };
    const versionBefore = position === 0 ? await readVersion() : undefined;
    const reply = await this.#files.open(key, position);
    if (!reply) throw missing();
    const discard = (): void => void reply.response.destroy();
    try {
      return { chunks: chunksOf(reply), version: versionBefore ?? (await readVersion()), discard };
    } catch (error) {
      discard();
      throw error;
    }
  }

  /** The status is read first, because the same request would remove a file that has the folder's name. */
  async #removeEmptyFolder(folder: string): Promise<boolean> {
    const status = await this.#files.status(folder);
    if (status?.type !== "DIRECTORY" || status.childrenNum) return false;
    return this.#files
      .remove(folder)
      .catch((error: unknown) => (isException(error, "AccessControlException") ? false : Promise.reject(error)));
  }

  async #readFolder(folder: string): Promise<FolderItem[]> {
    const statuses = (await this.#retry("list", folder, () => this.#files.list(folder))) ?? [];
    return statuses
      .filter(({ pathSuffix }) => !pathSuffix.startsWith("."))
      .map((status): FolderItem => {
        const key = folder + status.pathSuffix;
        return status.type === "DIRECTORY" ? { key: `${key}/` } : { key, object: infoOf(key, status) };
      });
  }

  async #retry<T>(verb: string, key: string, work: () => Promise<T>): Promise<T> {
    checkKeyStaysInside(key, this.location);
    return this.#connection.retrier.run(`${verb} ${this.location}/${key}`, work);
  }
}
