/** IAM statements for the hosts, readers, operators and functions that use the bucket. */
import { Aws } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import { EXPIRE, RETENTION_TAG } from "../core/upkeep/retention/lifecycle.ts";
import type { Storage } from "./storage.ts";

const ACTIONS = {
  read: ["s3:GetObject"],
  /** A write that is conditional on a version, as `updateDocument` makes, also needs `read`. */
  write: ["s3:PutObject"],
  remove: ["s3:DeleteObject"],
  /** One statement for writing and deleting keeps a policy with many folders within IAM's size. */
  replace: ["s3:PutObject", "s3:DeleteObject"],
  readTags: ["s3:GetObjectTagging"],
  tag: ["s3:GetObjectTagging", "s3:PutObjectTagging"],
  restore: ["s3:RestoreObject"],
} as const;

/**
 * AWS tells uploaders to have both. Decrypt lets a host read nothing: it works only through S3, where reading an object
 * also needs s3:GetObject.
 */
const KMS_WRITE_ACTIONS = ["kms:GenerateDataKey", "kms:Decrypt"];

/** For each kind of action, the key patterns that it is allowed on, such as `catalog/*`. */
export type Access = { readonly [Kind in keyof typeof ACTIONS]?: readonly string[] };

/** What `syncEntryWithStore` deletes once an archive has expired: its entry, its index and its correction of times. */
export const EXPIRED_ARCHIVE_DATA = ["catalog/*", "index/*", "state/times/*"];

export const WILDCARD_REASON = "Object keys are not known beforehand; each wildcard is one folder of the archive.";

function allow(actions: readonly string[], resources: string[], conditions?: iam.Conditions): iam.PolicyStatement {
  return new iam.PolicyStatement({ actions: [...actions], resources, conditions });
}

function kmsStatements({ key }: Storage, actions: readonly string[]): iam.PolicyStatement[] {
  const throughS3 = { StringEquals: { "kms:ViaService": `s3.${Aws.REGION}.amazonaws.com` } };
  return key ? [allow(actions, [key.keyArn], throughS3)] : [];
}

/** Read access includes listing the bucket. Without that permission, S3 answers 403 instead of 404 for a missing key. */
export function statementsFor(storage: Storage, access: Access): iam.PolicyStatement[] {
  const arnOf = (pattern: string): string => storage.arnOf(pattern);
  const keyActions = access.write || access.replace ? KMS_WRITE_ACTIONS : ["kms:Decrypt"];
  return [
    ...Object.entries(access).map(([kind, patterns]) => allow(ACTIONS[kind as keyof Access], patterns.map(arnOf))),
    ...(access.read ? [allow(["s3:ListBucket"], [storage.bucket.bucketArn])] : []),
    ...kmsStatements(storage, keyActions),
  ];
}

/** The keys of a host's plain and encrypted archives. */
export function archivePatterns(host: string): string[] {
  return [".log.gz", ".log.gz.age"].map((ending) => `archives/*/????-??-??/${host}/*${ending}`);
}

/** Lets a host add archives, live objects and reports, and nothing else. `host` is a key segment, an IAM variable, or `*` for any host. */
export function hostStatements(storage: Storage, host: string): iam.PolicyStatement[] {
  const keys = [...archivePatterns(host), `reports/${host}/*.json`, `live/${host}/*.log.gz`];
  const conditions = {
    // The index function could not read an object that was uploaded straight to Glacier, or encrypted with SSE-C.
    Null: { "s3:if-none-match": "false", "s3:x-amz-server-side-encryption-customer-algorithm": "true" },
    StringEqualsIfExists: { "s3:x-amz-storage-class": "STANDARD" },
  };
  const resources = keys.map((pattern) => storage.arnOf(pattern));
  return [allow(ACTIONS.write, resources, conditions), ...kmsStatements(storage, KMS_WRITE_ACTIONS)];
}

const ALL_FOLDERS = [
  "archives/*",
  "catalog/*",
  "columns/*",
  "index/*",
  "live/*",
  "notary/*",
  "reports/*",
  "rollups/*",
  "state/*",
];

export function readerStatements(storage: Storage): iam.PolicyStatement[] {
  return statementsFor(storage, { read: ALL_FOLDERS });
}

/**
 * Lets an operator restore archives, place holds, rebuild derived data and add a notary's statement, but not add,
 * delete or expire an archive.
 */
export function operatorStatements(storage: Storage): iam.PolicyStatement[] {
  const derived = ["catalog/*", "columns/*", "index/*", "rollups/*", "state/*"];
  const archives = ["archives/*"];
  const denyExpiryTag = new iam.PolicyStatement({
    effect: iam.Effect.DENY,
    actions: ["s3:PutObjectTagging"],
    resources: [storage.arnOf("archives/*")],
    conditions: { StringEquals: { [`s3:RequestObjectTag/${RETENTION_TAG}`]: EXPIRE } },
  });
  const access = {
    read: ALL_FOLDERS,
    write: ["notary/*"],
    replace: derived,
    tag: archives,
    restore: archives,
  };
  return [...statementsFor(storage, access), denyExpiryTag];
}
