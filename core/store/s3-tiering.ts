import {
  GetBucketLifecycleConfigurationCommand,
  type GetBucketLifecycleConfigurationOutput,
  GetObjectTaggingCommand,
  type LifecycleRule,
  PutBucketLifecycleConfigurationCommand,
  PutObjectTaggingCommand,
  RestoreObjectCommand,
  type S3Client,
} from "@aws-sdk/client-s3";
import { formatLocation, type S3Location } from "./location.ts";
import { isMissingKey, type S3Connection } from "./s3-connection.ts";
import { StoreError } from "./store.ts";
import { type RestoreSpeed, ruleId, type TagRule, type Tags, type Tiering } from "./tiering.ts";

const JOB_TIERS = { expedited: "Expedited", standard: "Standard", bulk: "Bulk" } as const;

function lifecycleRule({ id, prefix, tag, action, afterDays: Days }: TagRule, storePrefix: string): LifecycleRule {
  return {
    ID: ruleId(id, storePrefix),
    Status: "Enabled",
    Filter: { And: { Prefix: storePrefix + prefix, Tags: [{ Key: tag.key, Value: tag.value }] } },
    ...(action === "EXPIRE" ? { Expiration: { Days } } : { Transitions: [{ Days, StorageClass: action }] }),
  };
}

/** Ceph gives a prefix and a tag back without the And around them. A server that then read only one would delete more. */
function resendable(rule: LifecycleRule): LifecycleRule {
  const { Prefix, Tag } = rule.Filter ?? {};
  return Prefix && Tag ? { ...rule, Filter: { And: { Prefix, Tags: [Tag] } } } : rule;
}

/** Tags, restores and lifecycle rules in a bucket. */
export class S3Tiering implements Tiering {
  readonly #location: S3Location;
  readonly #connection: S3Connection;

  constructor(location: S3Location, connection: S3Connection) {
    this.#location = location;
    this.#connection = connection;
  }

  tags(key: string): Promise<Tags | undefined> {
    return this.#unlessMissing("read the tags of", key, async (client) => {
      const { TagSet = [] } = await client.send(new GetObjectTaggingCommand(this.#object(key)));
      return Object.fromEntries(TagSet.map(({ Key, Value }) => [Key, Value]));
    });
  }

  async setTags(key: string, tags: Tags): Promise<void> {
    const TagSet = Object.entries(tags).map(([Key, Value]) => ({ Key, Value }));
    // An empty set, not DeleteObjectTagging: after that call, Ceph lists the object as STANDARD whatever its class.
    const command = new PutObjectTaggingCommand({ ...this.#object(key), Tagging: { TagSet } });
    await this.#unlessMissing("tag", key, (client) => client.send(command));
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

  async missingRules(rules: readonly TagRule[]): Promise<TagRule[]> {
    const inForce = (await this.#lifecycle())?.Rules?.filter(({ Status }) => Status === "Enabled").map(({ ID }) => ID);
    return rules.filter((rule) => !inForce?.includes(lifecycleRule(rule, this.#location.prefix).ID));
  }

  async addRules(rules: readonly TagRule[]): Promise<void> {
    const { bucket: Bucket, prefix } = this.#location;
    const added = rules.map((rule) => lifecycleRule(rule, prefix));
    // A PUT replaces the whole configuration, so all that the bucket has is sent again.
    const { Rules = [], TransitionDefaultMinimumObjectSize } = (await this.#lifecycle()) ?? {};
    const kept = Rules.filter(({ ID }) => !added.some((rule) => rule.ID === ID)).map(resendable);
    const input = {
      Bucket,
      LifecycleConfiguration: { Rules: [...kept, ...added] },
      TransitionDefaultMinimumObjectSize,
    };
    await this.#connection.send(`add lifecycle rules to s3://${Bucket}`, (client) =>
      client.send(new PutBucketLifecycleConfigurationCommand(input)),
    );
  }

  #lifecycle(): Promise<GetBucketLifecycleConfigurationOutput | undefined> {
    const Bucket = this.#location.bucket;
    return this.#connection.send(`read the lifecycle rules of s3://${Bucket}`, (client) =>
      client.send(new GetBucketLifecycleConfigurationCommand({ Bucket })).catch((error: Error) => {
        if (error.name === "NoSuchLifecycleConfiguration") return undefined;
        throw error;
      }),
    );
  }

  #unlessMissing<T>(verb: string, key: string, request: (client: S3Client) => Promise<T>): Promise<T | undefined> {
    return this.#connection.send(`${verb} ${formatLocation(this.#location)}/${key}`, (client) =>
      request(client).catch((error: unknown) => {
        if (isMissingKey(error)) return undefined;
        throw error;
      }),
    );
  }

  #object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#location.bucket, Key: this.#location.prefix + key };
  }
}
