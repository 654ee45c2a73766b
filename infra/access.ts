/** Who may do what in the bucket. */
import { Aws } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import { EXPIRE, RETENTION_TAG } from "../core/retention/lifecycle.ts";
import type { Storage } from "./storage.ts";

const ACTIONS = {
  read: ["s3:GetObject"],
  /** A write that is conditional on a version, as `updateDocument` makes, also needs `read`. */
  write: ["s3:PutObject"],
  remove: ["s3:DeleteObject"],
  tag: ["s3:GetObjectTagging", "s3:PutObjectTagging"],
  restore: ["s3:RestoreObject"],
} as const;

/** For each kind of action, the key patterns that it is allowed on, such as `catalog/*`. */
export type Access = { readonly [Kind in keyof typeof ACTIONS]?: readonly string[] };

export const WILDCARD_REASON = "Object keys are not known beforehand; each wildcard is one folder of the archive.";

function allow(actions: readonly string[], resources: string[], conditions?: iam.Conditions): iam.PolicyStatement {
  return new iam.PolicyStatement({ actions: [...actions], resources, conditions });
}

function keyStatements({ key }: Storage, actions: readonly string[]): iam.PolicyStatement[] {
  const throughS3 = { StringEquals: { "kms:ViaService": `s3.${Aws.REGION}.amazonaws.com` } };
  return key && actions.length > 0 ? [allow(actions, [key.keyArn], throughS3)] : [];
}

/** Whoever reads may also list: without that, S3 answers 403 for a key that is merely absent. */
export function statementsFor(storage: Storage, access: Access): iam.PolicyStatement[] {
  const arnOf = (pattern: string): string => storage.arnOf(pattern);
  const keyActions = [...(access.read ? ["kms:Decrypt"] : []), ...(access.write ? ["kms:GenerateDataKey"] : [])];
  return [
    ...Object.entries(access).map(([kind, patterns]) => allow(ACTIONS[kind as keyof Access], patterns.map(arnOf))),
    ...(access.read ? [allow(["s3:ListBucket"], [storage.bucket.bucketArn])] : []),
    ...keyStatements(storage, keyActions),
  ];
}

/** Adding archives and reports, and nothing else. `host` is a key segment, an IAM variable, or `*` for any host. */
export function hostStatements(storage: Storage, host: string): iam.PolicyStatement[] {
  const keys = [`archives/*/????-??-??/${host}/*.log.gz`, `reports/${host}/*.json`];
  const conditions = {
    // An object that arrives frozen, or under a key that only its sender has, could never be checked.
    Null: { "s3:if-none-match": "false", "s3:x-amz-server-side-encryption-customer-algorithm": "true" },
    StringEqualsIfExists: { "s3:x-amz-storage-class": "STANDARD" },
  };
  const resources = keys.map((pattern) => storage.arnOf(pattern));
  return [allow(ACTIONS.write, resources, conditions), ...keyStatements(storage, ["kms:GenerateDataKey"])];
}

const EVERYTHING = ["archives/*", "catalog/*", "index/*", "reports/*", "state/*"];

export function readerStatements(storage: Storage): iam.PolicyStatement[] {
  return statementsFor(storage, { read: EVERYTHING });
}

/** An operator restores, holds and rebuilds, and can neither add nor delete an archive, nor tag one for expiry. */
export function operatorStatements(storage: Storage): iam.PolicyStatement[] {
  const derived = ["catalog/*", "index/*", "state/*"];
  const archives = ["archives/*"];
  const noExpiry = new iam.PolicyStatement({
    effect: iam.Effect.DENY,
    actions: ["s3:PutObjectTagging"],
    resources: [storage.arnOf("archives/*")],
    conditions: { StringEquals: { [`s3:RequestObjectTag/${RETENTION_TAG}`]: EXPIRE } },
  });
  const access = { read: EVERYTHING, write: derived, remove: derived, tag: archives, restore: archives };
  return [...statementsFor(storage, access), noExpiry];
}
