import {
  GetObjectTaggingCommand,
  HeadObjectCommand,
  PutObjectTaggingCommand,
  RestoreObjectCommand,
  type S3Client,
} from "@aws-sdk/client-s3";
import { formatLocation, type S3Location } from "./location.ts";
import { httpStatus, isMissingKey, isNotImplemented, type S3Connection } from "./s3-connection.ts";
import { S3Lifecycle } from "./s3-lifecycle.ts";
import { StoreError, UnavailableError } from "./store.ts";
import type { Lifecycle, RestoreSpeed, Tags, Tiering } from "./tiering.ts";

const JOB_TIERS = { expedited: "Expedited", standard: "Standard", bulk: "Bulk" } as const;
/** No object ever has this key, so it never has a delete marker either. */
const TAG_PROBE_KEY = "archives/tag-probe";

/** Tags, restores and lifecycle rules in a bucket. */
export class S3Tiering implements Tiering {
  readonly lifecycle: Lifecycle;
  #supportsTags = true;
  readonly #location: S3Location;
  readonly #connection: S3Connection;

  constructor(location: S3Location, connection: S3Connection) {
    this.#location = location;
    this.#connection = connection;
    this.lifecycle = new S3Lifecycle(location, connection);
  }

  async supportsTags(): Promise<boolean> {
    // Any answer but "not implemented", even a refusal, comes from a server that has tags.
    await this.tags(TAG_PROBE_KEY).catch((error: unknown) => {
      if (!(error instanceof StoreError) || error instanceof UnavailableError) throw error;
    });
    return this.#supportsTags;
  }

  async tags(key: string): Promise<Tags | undefined> {
    if (!this.#supportsTags) return undefined;
    return this.#unlessMissing("read the tags of", key, async (client) => {
      try {
        const { TagSet = [] } = await client.send(new GetObjectTaggingCommand(this.#object(key)));
        return Object.fromEntries(TagSet.map(({ Key, Value }) => [Key, Value]));
      } catch (error) {
        if (!isNotImplemented(error)) throw error;
        if (!(await this.#isDeleteMarker(key, error))) this.#supportsTags = false;
        return undefined;
      }
    });
  }

  async setTags(key: string, tags: Tags): Promise<void> {
    const TagSet = Object.entries(tags).map(([Key, Value]) => ({ Key, Value }));
    // An empty set, not DeleteObjectTagging: after that call, Ceph lists the object as STANDARD whatever its class.
    const command = new PutObjectTaggingCommand({ ...this.#object(key), Tagging: { TagSet } });
    await this.#unlessMissing("tag", key, (client) =>
      client.send(command).catch(async (error: unknown) => {
        if (!(await this.#isDeleteMarker(key, error))) throw error;
      }),
    );
  }

  restore(key: string, speed: RestoreSpeed, days: number): Promise<void> {
    const RestoreRequest = { Days: days, GlacierJobParameters: { Tier: JOB_TIERS[speed] } };
    const action = `restore ${formatLocation(this.#location)}/${key}`;
    return this.#connection.send(action, async (client) => {
      await client.send(new RestoreObjectCommand({ ...this.#object(key), RestoreRequest })).catch((error: Error) => {
        if (error.name === "InvalidObjectState") throw new StoreError(`cannot ${action}: it is not frozen`);
        if (error.name !== "RestoreAlreadyInProgress") throw error;
      });
    });
  }

  /** S3 answers 405 for the tags of a deleted object in a versioned bucket. A server without tags may do so for any key. */
  async #isDeleteMarker(key: string, error: unknown): Promise<boolean> {
    return httpStatus(error) === 405 && key !== TAG_PROBE_KEY && (await this.supportsTags());
  }

  #unlessMissing<T>(verb: string, key: string, request: (client: S3Client) => Promise<T>): Promise<T | undefined> {
    return this.#connection.send(`${verb} ${formatLocation(this.#location)}/${key}`, (client) =>
      request(client).catch(async (error: unknown) => {
        if (isMissingKey(error)) return undefined;
        // In a bucket without versioning, SeaweedFS answers 500 for the tags of a missing key.
        if (httpStatus(error) === 500 && (await this.#isAbsent(client, key))) return undefined;
        throw error;
      }),
    );
  }

  /** False also if the server cannot say, which leaves the caller's own error to be retried or reported. */
  #isAbsent(client: S3Client, key: string): Promise<boolean> {
    return client.send(new HeadObjectCommand(this.#object(key))).then(() => false, isMissingKey);
  }

  #object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#location.bucket, Key: this.#location.prefix + key };
  }
}
