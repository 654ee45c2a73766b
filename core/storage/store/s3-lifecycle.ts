/** Reads and changes a bucket's lifecycle rules. Some servers accept a rule and store a different one. */
import {
  DeleteBucketLifecycleCommand,
  GetBucketLifecycleConfigurationCommand,
  type GetBucketLifecycleConfigurationOutput,
  type LifecycleRule,
  PutBucketLifecycleConfigurationCommand,
  type Tag,
} from "@aws-sdk/client-s3";
import type { S3Location } from "./location.ts";
import { describeFailure, isNotImplemented, isRejected, type S3Connection } from "./s3-connection.ts";
import { RulesRefusedError } from "./store.ts";
import { type Lifecycle, type RuleStatus, ruleId, type TagRule } from "./tiering.ts";

type Configuration = Pick<GetBucketLifecycleConfigurationOutput, "Rules" | "TransitionDefaultMinimumObjectSize">;

function toS3Rule({ id, prefix, tag, action, afterDays: Days }: TagRule, storePrefix: string): LifecycleRule {
  return {
    ID: ruleId(id, storePrefix),
    Status: "Enabled",
    Filter: { And: { Prefix: storePrefix + prefix, Tags: [{ Key: tag.key, Value: tag.value }] } },
    ...(action === "EXPIRE" ? { Expiration: { Days } } : { Transitions: [{ Days, StorageClass: action }] }),
  };
}

/**
 * Ceph returns a prefix and a tag without the And around them. If the rule were sent back in that form, the server
 * could ignore the prefix or the tag.
 */
function withAndFilter(rule: LifecycleRule): LifecycleRule {
  const { Prefix, Tag } = rule.Filter ?? {};
  return Prefix && Tag ? { ...rule, Filter: { And: { Prefix, Tags: [Tag] } } } : rule;
}

function tagsOf({ Filter }: LifecycleRule): Tag[] {
  return (Filter?.And?.Tags ?? (Filter?.Tag ? [Filter.Tag] : [])).filter(({ Key }) => Key);
}

/** The prefix and the actions of a rule as text, however the server spells them. */
function prefixAndActions({ Filter, Prefix, Expiration, Transitions = [] }: LifecycleRule): string {
  const moves = Transitions.map(({ Days = 0, StorageClass }) => [Days, StorageClass]);
  return JSON.stringify([Filter?.And?.Prefix ?? Filter?.Prefix ?? Prefix, Expiration?.Days, Expiration?.Date, moves]);
}

/** An expiry rule that lost its tag is recognised by its shape too, in case the server also gave it another id. */
function isCopyOf(wanted: LifecycleRule, found: LifecycleRule): boolean {
  if (found.ID === wanted.ID) return true;
  return !!wanted.Expiration && tagsOf(found).length === 0 && prefixAndActions(found) === prefixAndActions(wanted);
}

function statusOf(wanted: LifecycleRule, inBucket: readonly LifecycleRule[]): RuleStatus {
  const copies = inBucket.filter((found) => found.Status === "Enabled" && isCopyOf(wanted, found));
  const [copy] = copies;
  if (!copy) return "absent";
  if (copies.some((found) => tagsOf(found).length === 0)) return "unfiltered";
  const meaning = (rule: LifecycleRule): string =>
    JSON.stringify([prefixAndActions(rule), tagsOf(rule).map(({ Key, Value }) => [Key, Value])]);
  return meaning(copy) === meaning(wanted) ? "intact" : "changed";
}

export class S3Lifecycle implements Lifecycle {
  readonly #location: S3Location;
  readonly #connection: S3Connection;

  constructor(location: S3Location, connection: S3Connection) {
    this.#location = location;
    this.#connection = connection;
  }

  async statuses(rules: readonly TagRule[]): Promise<Map<TagRule, RuleStatus>> {
    const { Rules = [] } = await this.#read();
    return new Map(rules.map((rule) => [rule, statusOf(toS3Rule(rule, this.#location.prefix), Rules)]));
  }

  async update(added: readonly TagRule[], removed: readonly TagRule[]): Promise<void> {
    const { bucket: Bucket, prefix } = this.#location;
    const replaced = [...added, ...removed].map((rule) => toS3Rule(rule, prefix));
    // A PUT replaces the whole configuration, so every other rule of the bucket is sent again.
    const { Rules = [], TransitionDefaultMinimumObjectSize } = await this.#read();
    const kept = Rules.filter((found) => !replaced.some((rule) => isCopyOf(rule, found)));
    const put = (rules: LifecycleRule[]): PutBucketLifecycleConfigurationCommand =>
      new PutBucketLifecycleConfigurationCommand({
        Bucket,
        LifecycleConfiguration: { Rules: rules.map(withAndFilter) },
        TransitionDefaultMinimumObjectSize,
      });
    const wanted = [...kept, ...added.map((rule) => toS3Rule(rule, prefix))];
    await this.#connection.send<unknown>(`change the lifecycle rules of s3://${Bucket}`, (client) => {
      if (wanted.length > 0)
        return client.send(put(wanted)).catch((error: Error) => {
          if (added.length === 0 || !isRejected(error)) throw error;
          throw new RulesRefusedError(
            `the server refused the lifecycle rules of s3://${Bucket}: ${describeFailure(error)}`,
          );
        });
      // S3 refuses an empty configuration. Where it cannot be deleted either, its rules are switched off.
      return client.send(new DeleteBucketLifecycleCommand({ Bucket })).catch((error: unknown) => {
        if (!isNotImplemented(error)) throw error;
        return client.send(put(Rules.map((rule) => ({ ...rule, Status: "Disabled" }))));
      });
    });
  }

  #read(): Promise<Configuration> {
    const Bucket = this.#location.bucket;
    return this.#connection.send<Configuration>(`read the lifecycle rules of s3://${Bucket}`, (client) =>
      client.send(new GetBucketLifecycleConfigurationCommand({ Bucket })).catch((error: Error) => {
        if (error.name === "NoSuchLifecycleConfiguration" || isNotImplemented(error)) return {};
        throw error;
      }),
    );
  }
}
