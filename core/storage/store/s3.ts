import type { IncomingMessage } from "node:http";
import { DeleteObjectCommand, GetObjectCommand, HeadObjectCommand, type S3Client } from "@aws-sdk/client-s3";
import { type Capabilities, capabilitiesOf } from "./capabilities.ts";
import { withKeyLock } from "./key-lock.ts";
import { CHECK_PAGE_KEYS, checkListings } from "./listing-check.ts";
import { formatLocation, type S3Location } from "./location.ts";
import type { Download } from "./retry.ts";
import { httpStatus, isMissingKey, S3Connection, type S3Options } from "./s3-connection.ts";
import { S3Lister } from "./s3-lister.ts";
import { S3Probe } from "./s3-probe.ts";
import { S3Tiering } from "./s3-tiering.ts";
import { NO_SUCH_VERSION, S3Writer, type Write } from "./s3-writer.ts";
import {
  type ByteRange,
  HOST_FOLDERS,
  type ListingReport,
  MissingError,
  type ObjectInfo,
  type Store,
  type StoredObject,
  type Upload,
  type WriteCondition,
} from "./store.ts";
import type { Tiering } from "./tiering.ts";

/** An empty object, on which conditional writes are tried out. */
const CONDITION_TEST_KEY = "state/condition-test";

/** SeaweedFS answers a request for a folder's name as if there were an object, which has this empty ETag. */
const FOLDER_ETAG = '""';

/** Reads the x-amz-restore header. */
function thawOf(header: string | undefined): Pick<ObjectInfo, "thaw"> {
  if (!header) return {};
  return { thaw: header.includes('ongoing-request="true"') ? "under way" : "ready" };
}

/** A store in an S3 bucket, on AWS or a compatible server. */
export class S3Store implements Store {
  readonly location: string;
  readonly capabilities: Capabilities;
  readonly uploadProbe: S3Probe;
  readonly tiering: Tiering;
  readonly #address: S3Location;
  readonly #connection: S3Connection;
  readonly #writer: S3Writer;
  readonly #lister: S3Lister;
  #enforcesConditions: Promise<boolean> | undefined;

  constructor(location: S3Location, options: S3Options = {}) {
    this.location = formatLocation(location);
    this.capabilities = capabilitiesOf(location);
    this.#address = location;
    this.#connection = new S3Connection(options);
    this.#writer = new S3Writer(location, this.#connection);
    this.#lister = new S3Lister(location, this.#connection);
    this.tiering = new S3Tiering(location, this.#connection);
    this.uploadProbe = new S3Probe(location, this.#connection);
  }

  async put(key: string, body: Buffer | Upload, condition?: WriteCondition): Promise<boolean> {
    const write = { key, body, condition };
    // A key that a host adds always gets the same bytes, so a repeated write that replaces the object loses nothing.
    if (!condition || HOST_FOLDERS.some((folder) => key.startsWith(folder)))
      return this.#write({ ...write, mayDropCondition: true });
    if (await this.enforcesConditions()) {
      // MinIO ignores If-Match when the key is missing, and would bring a deleted object back.
      if ("ifVersion" in condition && (await this.#connection.needsProbing()) && !(await this.head(key))) return false;
      return this.#write(write);
    }
    return withKeyLock(this, key, async (checkHeld) => {
      const version = (await this.get(key))?.version;
      if (version !== ("ifVersion" in condition ? condition.ifVersion : undefined)) return false;
      // The version was just compared under the lock. In a versioned bucket, Ceph 16 fails even a correct If-Match.
      const sentCondition = "ifVersion" in condition ? undefined : condition;
      return this.#write({ key, body, condition: sentCondition, mayDropCondition: true }, checkHeld);
    });
  }

  /** False for a server that refuses or ignores conditions, where `put` uses a lock instead. Needs to write state/. */
  enforcesConditions(): Promise<boolean> {
    this.#enforcesConditions ??= this.#testConditions().catch((error: unknown) => {
      this.#enforcesConditions = undefined;
      throw error;
    });
    return this.#enforcesConditions;
  }

  get(key: string, range?: ByteRange): Promise<StoredObject | undefined> {
    return this.#connection.send(`read ${this.location}/${key}`, async (client) => {
      try {
        const last = range && Math.max(range.end - 1, range.start);
        const { chunks, version } = await this.#open(client, key, range && `bytes=${range.start}-${last}`);
        const parts: Buffer[] = [];
        for await (const chunk of chunks) parts.push(chunk);
        return { body: Buffer.concat(parts).subarray(0, range && range.end - range.start), version };
      } catch (error) {
        if (httpStatus(error) === 416) return { body: Buffer.alloc(0), version: "" };
        if (error instanceof MissingError) return undefined;
        throw error;
      }
    });
  }

  read(key: string): AsyncGenerator<Buffer> {
    return this.#connection.download(`read ${this.location}/${key}`, (client, position) =>
      this.#open(client, key, position > 0 ? `bytes=${position}-` : undefined),
    );
  }

  head(key: string): Promise<ObjectInfo | undefined> {
    return this.#connection.send(`read ${this.location}/${key}`, async (client) => {
      try {
        const { ContentLength, LastModified, StorageClass, Restore, ETag } = await client.send(
          new HeadObjectCommand(this.#object(key)),
        );
        if (ETag === FOLDER_ETAG) return undefined;
        return {
          key,
          sizeBytes: ContentLength ?? 0,
          modifiedMs: Number(LastModified),
          tier: StorageClass ?? "STANDARD",
          ...thawOf(Restore),
        };
      } catch (error) {
        if (isMissingKey(error)) return undefined;
        throw error;
      }
    });
  }

  list(prefix: string, startAfter?: string): AsyncGenerator<ObjectInfo> {
    return this.#lister.list(prefix, startAfter);
  }

  folders(prefix: string, from?: string): AsyncGenerator<string> {
    return this.#lister.folders(prefix, from);
  }

  async checkListings(): Promise<ListingReport | undefined> {
    if (await this.#connection.isAws()) return undefined;
    return checkListings(this, new S3Lister(this.#address, this.#connection, CHECK_PAGE_KEYS));
  }

  async exists(): Promise<boolean> {
    return true;
  }

  async delete(key: string): Promise<void> {
    const command = new DeleteObjectCommand(this.#object(key));
    await this.#connection.send(`delete ${this.location}/${key}`, (client) => client.send(command));
  }

  #write(write: Write, beforeAttempt?: () => void): Promise<boolean> {
    return this.#connection.send(`write ${this.location}/${write.key}`, (client) => {
      beforeAttempt?.();
      return this.#writer.attempt(client, write);
    });
  }

  /** The answer is not kept between commands, because it can change: Ceph's does when versioning is turned on. */
  async #testConditions(): Promise<boolean> {
    if (!(await this.#connection.needsProbing())) return true;
    const isWritten = (condition: WriteCondition): Promise<boolean> =>
      this.#write({ key: CONDITION_TEST_KEY, body: Buffer.alloc(0), condition, mayDropCondition: true });
    // The first write may rightly succeed, as it creates the object.
    if ((await isWritten({ ifAbsent: true })) && (await isWritten({ ifAbsent: true }))) return false;
    return !(await isWritten({ ifVersion: NO_SUCH_VERSION }));
  }

  async #open(client: S3Client, key: string, range?: string): Promise<Download> {
    const missing = (): MissingError => new MissingError(`${this.location}/${key} does not exist`);
    try {
      const { Body, ETag = "" } = await client.send(new GetObjectCommand({ ...this.#object(key), Range: range }));
      const body = Body as IncomingMessage;
      if (ETag === FOLDER_ETAG) {
        body.resume();
        throw missing();
      }
      body.setTimeout(this.#connection.timeoutMs, () => body.destroy(new Error("the download stalled")));
      // Ceph compares If-Match with the tag's text alone, and S3 takes either form.
      return { chunks: body, version: ETag.replaceAll('"', ""), discard: () => body.destroy() };
    } catch (error) {
      throw isMissingKey(error) ? missing() : error;
    }
  }

  #object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#address.bucket, Key: this.#address.prefix + key };
  }
}
