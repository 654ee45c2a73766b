import { Duration, RemovalPolicy, Validations } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import * as kms from "aws-cdk-lib/aws-kms";
import * as s3 from "aws-cdk-lib/aws-s3";
import type * as sqs from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { COLUMNS } from "../core/storage/columns/keys.ts";
import { ROLLUP_WORDS, ROLLUPS } from "../core/storage/rollups/keys.ts";
import { ruleId } from "../core/storage/store/tiering.ts";
import { EXPIRE, LIFECYCLE_RULES } from "../core/upkeep/retention/lifecycle.ts";
import { defaultLockRetention } from "./default-lock.ts";
import { acknowledgeNagRule } from "./nag.ts";
import type { ConstructOptions } from "./options.ts";

/** Longer than a month, at whose end the month's roll-ups are merged for the last time. */
const ROLLUPS_MOVE_AFTER = Duration.days(35);
/** By then, merges have replaced most small column files. */
const COLUMNS_MOVE_AFTER = Duration.days(7);
const DELETED_VERSION_RETENTION = Duration.days(30);
/**
 * The bucket outlives the stack, unless the deployment that creates it fails: a named bucket that was left behind would
 * block the next attempt. CloudFormation cannot delete a bucket that holds an object.
 */
const BUCKET_REMOVAL = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;

/**
 * The context key that leaves out the bucket's events, for `cdk import` of a kept bucket. An import cannot create the
 * queues that the events name. The next deployment adds the events, and so replaces those of the former stack.
 */
const IMPORT_CONTEXT = "cordwood:import";

/** The operator policy repeats the prefix about twenty times, and a managed policy may have 6,144 characters. */
const LONGEST_SAFE_PREFIX = 128;

/** Events of the objects under one of the store's folders, such as `archives/`. */
export interface BucketEvents {
  readonly folder: string;
  readonly types: readonly s3.EventType[];
}

function lifecycleRules(storePrefix: string): s3.LifecycleRule[] {
  const byTag = LIFECYCLE_RULES.map(({ id, prefix, tag, action, afterDays }): s3.LifecycleRule => {
    const after = Duration.days(afterDays);
    const transitions = [{ storageClass: new s3.StorageClass(action), transitionAfter: after }];
    const effect = action === EXPIRE ? { expiration: after } : { transitions };
    return {
      id: ruleId(id, storePrefix),
      prefix: storePrefix + prefix,
      tagFilters: { [tag.key]: tag.value },
      ...effect,
    };
  });
  const cleanUp = {
    id: "cordwood-deleted-versions",
    noncurrentVersionExpiration: DELETED_VERSION_RETENTION,
    expiredObjectDeleteMarker: true,
    abortIncompleteMultipartUploadAfter: Duration.days(1),
  };
  // Merges replace young roll-ups, so only roll-ups that last are moved to a cheaper tier. Search can still read that
  // tier at once.
  const oldRollups = {
    id: ruleId("cordwood-rollups-glacier-ir", storePrefix),
    prefix: storePrefix + ROLLUP_WORDS,
    transitions: [{ storageClass: s3.StorageClass.GLACIER_INSTANT_RETRIEVAL, transitionAfter: ROLLUPS_MOVE_AFTER }],
  };
  // In this tier, column files that nobody reads get cheaper. Unlike in GLACIER_IR, a chart pays no retrieval fee.
  const oldColumns = {
    id: ruleId("cordwood-columns-intelligent-tiering", storePrefix),
    prefix: storePrefix + COLUMNS,
    transitions: [{ storageClass: s3.StorageClass.INTELLIGENT_TIERING, transitionAfter: COLUMNS_MOVE_AFTER }],
  };
  // A replaced roll-up can be made again, and may hold the words of expired archives.
  const replacedRollups = {
    id: ruleId("cordwood-replaced-rollups", storePrefix),
    prefix: storePrefix + ROLLUPS,
    noncurrentVersionExpiration: Duration.days(1),
  };
  const replacedColumns = {
    ...replacedRollups,
    id: ruleId("cordwood-replaced-columns", storePrefix),
    prefix: storePrefix + COLUMNS,
  };
  return [...byTag, oldRollups, oldColumns, replacedRollups, replacedColumns, cleanUp];
}

/** S3 compares an event filter with the percent-encoded key. Lifecycle rules, IAM and Glue take the key as it is. */
function encodeForEventFilter(prefix: string): string {
  return prefix.split("/").map(encodeURIComponent).join("/");
}

function resolveKmsKey(scope: Construct, choice: ConstructOptions["key"]): kms.IKey | undefined {
  if (typeof choice === "string") return kms.Key.fromKeyArn(scope, "Key", choice);
  if (choice !== true) return choice || undefined;
  return new kms.Key(scope, "Key", {
    description: "Encrypts the Cordwood archive. Without it no archive can be read.",
    enableKeyRotation: true,
    // Kept even if the deployment that adds the key rolls back: archives may have been encrypted with it meanwhile.
    removalPolicy: RemovalPolicy.RETAIN,
  });
}

/** The bucket and its key. If their construct ids changed, CloudFormation would replace both. */
export class Storage {
  readonly bucket: s3.Bucket;
  readonly key: kms.IKey | undefined;
  /** Empty, or ends in a slash. */
  readonly prefix: string;
  readonly #notifications: s3.CfnBucket.QueueConfigurationProperty[] = [];

  constructor(scope: Construct, options: ConstructOptions) {
    this.prefix = options.prefix;
    if (this.prefix.length > LONGEST_SAFE_PREFIX) {
      const warning = `the prefix has over ${LONGEST_SAFE_PREFIX} characters, so IAM may refuse the policies as too large`;
      Validations.of(scope).addWarning("cordwood-long-prefix", warning);
    }
    this.key = resolveKmsKey(scope, options.key);
    this.bucket = new s3.Bucket(scope, "Bucket", {
      bucketName: options.bucketName,
      removalPolicy: BUCKET_REMOVAL,
      versioned: true,
      enforceSSL: true,
      minimumTLSVersion: 1.2,
      blockPublicAccess: s3.BlockPublicAccess.BLOCK_ALL,
      objectOwnership: s3.ObjectOwnership.BUCKET_OWNER_ENFORCED,
      ...(this.key
        ? { encryptionKey: this.key, bucketKeyEnabled: true }
        : { encryption: s3.BucketEncryption.S3_MANAGED }),
      objectLockDefaultRetention: defaultLockRetention(options.settings),
      serverAccessLogsBucket: options.accessLogsBucket,
      lifecycleRules: lifecycleRules(this.prefix),
    });
    this.forbidReplacing("NeverReplaceAnArchive", "archives/*");
    this.#deny("NeverReplicateOverAnArchive", "s3:ReplicateObject", ["archives/*"]);
    // IAM's `*` matches slashes. With a deeper key, a confined host could write under another host's folder.
    this.#deny("KeepKeysToTheirDepth", "s3:PutObject", ["archives/*/*/*/*/*", "reports/*/*/*", "live/*/*/*"]);
    this.bucket.policy?.applyRemovalPolicy(BUCKET_REMOVAL);
    if (!options.accessLogsBucket) {
      acknowledgeNagRule(
        this.bucket,
        "S1",
        "Access logs need a second bucket; the accessLogsBucket prop turns them on.",
      );
    }
  }

  /** The s3:// address that hosts and readers are given. */
  get address(): string {
    return `s3://${this.bucket.bucketName}/${this.prefix}`.slice(0, -1);
  }

  /** The ARN of the keys that match a pattern under the store's prefix. */
  arnOf(pattern: string): string {
    return this.bucket.arnForObjects(this.prefix + pattern);
  }

  /** Avoids the CDK's `addEventNotification`, which deploys an extra function that is allowed to reconfigure buckets. */
  sendEventsTo(queue: sqs.Queue, events: readonly BucketEvents[]): void {
    if (this.bucket.node.tryGetContext(IMPORT_CONTEXT)) return;
    const resource = this.bucket.node.defaultChild as s3.CfnBucket;
    // S3 tests the queue as it creates the bucket, so the queue's policy comes first and cannot name the bucket.
    const { policyDependable } = queue.addToResourcePolicy(
      new iam.PolicyStatement({
        principals: [new iam.ServicePrincipal("s3.amazonaws.com")],
        actions: ["sqs:SendMessage"],
        resources: [queue.queueArn],
        conditions: { StringEquals: { "aws:SourceAccount": this.bucket.stack.account } },
      }),
    );
    if (policyDependable) resource.node.addDependency(policyDependable);
    for (const { folder, types } of events) {
      const filter = { s3Key: { rules: [{ name: "prefix", value: encodeForEventFilter(this.prefix + folder) }] } };
      this.#notifications.push(...types.map((event) => ({ event, filter, queue: queue.queueArn })));
    }
    resource.notificationConfiguration = { queueConfigurations: this.#notifications };
  }

  /** Refuses everyone a write that could replace an object whose key matches the pattern. */
  forbidReplacing(sid: string, pattern: string): void {
    this.#deny(sid, "s3:PutObject", [pattern], {
      Null: { "s3:if-none-match": "true" },
      // The start and the parts of a multipart upload cannot carry If-None-Match. Its completion still must.
      BoolIfExists: { "s3:ObjectCreationOperation": "true" },
    });
  }

  #deny(sid: string, action: string, patterns: readonly string[], conditions?: iam.Conditions): void {
    const resources = patterns.map((pattern) => this.arnOf(pattern));
    const principals = [new iam.AnyPrincipal()];
    this.bucket.addToResourcePolicy(
      new iam.PolicyStatement({ sid, effect: iam.Effect.DENY, principals, actions: [action], resources, conditions }),
    );
  }
}
