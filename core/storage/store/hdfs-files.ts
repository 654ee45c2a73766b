/** The WebHDFS operations that the store is built from. Each makes one attempt, and throws HdfsFailure. */
import * as z from "zod/mini";
import type { HdfsConnection, HdfsOperation } from "./hdfs-connection.ts";
import { type HdfsFailure, hdfsFailure, isException, isMissingPath, NOT_WEBHDFS } from "./hdfs-errors.ts";
import { bodyOf, type HdfsReply } from "./hdfs-http.ts";
import type { Upload } from "./store.ts";

const statusSchema = z.object({
  pathSuffix: z._default(z.string(), ""),
  type: z.string(),
  length: z.number(),
  modificationTime: z.number(),
  /** In octal. */
  permission: z._default(z.string(), "700"),
  /** Stays the same when the file is renamed. */
  fileId: z.optional(z.number()),
  childrenNum: z.optional(z.number()),
});

export type FileStatus = z.output<typeof statusSchema>;

const STATUS_REPLY = z.object({ FileStatus: statusSchema });
const LIST_REPLY = z.object({ FileStatuses: z.object({ FileStatus: z.array(statusSchema) }) });
const BOOLEAN_REPLY = z.object({ boolean: z.boolean() });

const notWebHdfs = ({ url }: HdfsReply): HdfsFailure =>
  hdfsFailure(`${url.host} does not answer as WebHDFS does`, { advice: NOT_WEBHDFS });

function decode<T>(schema: z.ZodMiniType<T>, body: Buffer, reply: HdfsReply): T {
  try {
    return z.parse(schema, JSON.parse(body.toString()));
  } catch {
    throw notWebHdfs(reply);
  }
}

/** Gives undefined when the path does not exist. */
function unlessAbsent<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => (isMissingPath(error) ? undefined : Promise.reject(error)));
}

export class HdfsFiles {
  readonly #connection: HdfsConnection;
  readonly #root: string;

  constructor(connection: HdfsConnection, root: string) {
    this.#connection = connection;
    this.#root = root;
  }

  async status(key: string): Promise<FileStatus | undefined> {
    return (await unlessAbsent(this.#ask(STATUS_REPLY, { method: "GET", op: "GETFILESTATUS", key })))?.FileStatus;
  }

  /** Undefined when there is no such folder. */
  async list(key: string): Promise<FileStatus[] | undefined> {
    const reply = await unlessAbsent(this.#ask(LIST_REPLY, { method: "GET", op: "LISTSTATUS", key }));
    // The listing of a file is that file, without a name.
    return reply?.FileStatuses.FileStatus.filter(({ pathSuffix }) => pathSuffix !== "");
  }

  /** Undefined when there is no such file. */
  async open(key: string, offset: number, length?: number): Promise<HdfsReply | undefined> {
    const parameters = { offset, ...(length !== undefined && { length }) };
    const reply = await unlessAbsent(this.#connection.send({ method: "GET", op: "OPEN", key, parameters }));
    if (!reply?.response.headers["content-type"]?.startsWith("text/html")) return reply;
    reply.response.destroy();
    throw notWebHdfs(reply);
  }

  /** With SYNC_BLOCK, the data nodes sync each block to their disks as they close it. */
  async create(key: string, body: Buffer | Upload, mode: number): Promise<void> {
    const parameters = { permission: mode.toString(8), createflag: "CREATE,SYNC_BLOCK" };
    await bodyOf(await this.#connection.send({ method: "PUT", op: "CREATE", key, parameters, body }));
  }

  async makeFolder(key: string, mode: number): Promise<void> {
    await this.#ask(BOOLEAN_REPLY, { method: "PUT", op: "MKDIRS", key, parameters: { permission: mode.toString(8) } });
  }

  /** Renames atomically. False when the file or the new folder is missing, or the new name is taken and must stay. */
  async rename(key: string, to: string, mayReplace: boolean): Promise<boolean> {
    // Without `renameoptions`, HDFS moves the file into a folder that has the new name.
    const parameters = { destination: `${this.#root}/${to}`, renameoptions: mayReplace ? "OVERWRITE" : "NONE" };
    try {
      const reply = await this.#connection.send({ method: "PUT", op: "RENAME", key, parameters });
      const body = await bodyOf(reply);
      return body.length === 0 || decode(BOOLEAN_REPLY, body, reply).boolean;
    } catch (error) {
      if (isException(error, "FileAlreadyExistsException", "FileNotFoundException")) return false;
      throw error;
    }
  }

  /** Removes a file or an empty folder. False when a folder is there that still holds something. */
  async remove(key: string): Promise<boolean> {
    const operation = { method: "DELETE", op: "DELETE", key, parameters: { recursive: "false" } } as const;
    try {
      await unlessAbsent(this.#ask(BOOLEAN_REPLY, operation));
      return true;
    } catch (error) {
      if (isException(error, "PathIsNotEmptyDirectoryException")) return false;
      throw error;
    }
  }

  async #ask<T>(schema: z.ZodMiniType<T>, operation: HdfsOperation): Promise<T> {
    const reply = await this.#connection.send(operation);
    return decode(schema, await bodyOf(reply), reply);
  }
}
