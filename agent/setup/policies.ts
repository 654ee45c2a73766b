/** Access policies for a bucket that the stack does not manage. */

import { UsageError } from "../../core/base/errors.ts";
import { hasWildcard } from "../../core/base/glob.ts";
import { STREAM_FOLDERS } from "../../core/reading/access/stream-folders.ts";
import { keySegment } from "../../core/storage/archive/keys.ts";
import { PARSERS_KEY } from "../../core/storage/catalog/parsers-key.ts";
import { NOTARY } from "../../core/storage/notary/keys.ts";
import type { S3Location } from "../../core/storage/store/location.ts";
import { type PolicyStatement, statementIdPrefix } from "../../core/storage/store/policy-document.ts";

export const ROLES = ["host", "reader", "maintainer"] as const;
export type Role = (typeof ROLES)[number];

export interface AccessPolicyOptions {
  /** Confines a host to keys with this name. Default: any host's keys. */
  readonly host?: string | undefined;
  /** Refuses a host's upload that could replace an object. The server must know the condition s3:if-none-match. */
  readonly forbidsReplacing?: boolean | undefined;
  /** Limits a reader to these streams: whole names, or the start of a name and a star. Default: all. */
  readonly streams?: readonly string[] | undefined;
  /** The statements go in the bucket's policy. Default: in a user's policy. */
  readonly isForBucket?: boolean;
}

const OBJECT_ACTIONS = {
  reader: ["s3:GetObject"],
  maintainer: [
    "s3:GetObject",
    "s3:PutObject",
    "s3:DeleteObject",
    "s3:GetObjectTagging",
    "s3:PutObjectTagging",
    "s3:RestoreObject",
  ],
};
/** Without the right to list the whole bucket, a missing key gets 403 instead of 404. */
const BUCKET_ACTIONS = {
  reader: ["s3:ListBucket"],
  maintainer: ["s3:ListBucket", "s3:GetLifecycleConfiguration", "s3:PutLifecycleConfiguration"],
};

/**
 * On Ceph, the user who uploads an object owns it, and may read it unless a policy denies that. The actions are listed
 * because a Deny with NotAction has no effect on Ceph 16.
 */
const DENIED_TO_HOSTS = ["s3:Get*", "s3:Delete*", "s3:PutObjectTagging", "s3:PutObjectVersionTagging"];
/** Only a bucket's policy, which is what Ceph uses, denies these. MinIO has no ACLs, and refuses a policy that names them. */
const ACL_ACTIONS = ["s3:PutObjectAcl", "s3:PutObjectVersionAcl"];

/** What follows a folder in the keys of the streams that a glob matches. */
function keyPatternOf(glob: string): string {
  if (!hasWildcard(glob)) return `${keySegment(glob)}/*`;
  if (/^[A-Za-z0-9][\w.-]*\*$/.test(glob)) return glob;
  throw new UsageError(
    `a policy cannot limit a reader to ${glob}, because a bucket is listed by the start of its keys`,
    {
      advice: "Give whole names, or the start of a name and one star, such as 'nginx.*'. --stream may be repeated.",
    },
  );
}

/** Roll-ups, live objects and most of state/ hold several streams, so such a reader gets none of them. */
function limitedReaderStatements({ bucket, prefix }: S3Location, streams: readonly string[]): PolicyStatement[] {
  const bucketArn = `arn:aws:s3:::${bucket}`;
  const keys = STREAM_FOLDERS.flatMap((folder) => streams.map((glob) => prefix + folder + keyPatternOf(glob)));
  const listing = (Condition: object): PolicyStatement => ({
    Effect: "Allow",
    Action: ["s3:ListBucket"],
    Resource: [bucketArn],
    Condition,
  });
  return [
    { Effect: "Allow", Action: ["s3:GetObject"], Resource: keys.map((key) => `${bucketArn}/${key}`) },
    // The record of parsers names streams. A listing tells only whether there is one, so that a search can warn of it.
    listing({ StringLike: { "s3:prefix": [...keys, prefix + PARSERS_KEY] } }),
    // The names of the top folders are the same in every store.
    listing({ StringEquals: { "s3:prefix": [prefix], "s3:delimiter": ["/"] } }),
    // Ceph treats an empty prefix as if none were given.
    ...(prefix ? [] : [listing({ Null: { "s3:prefix": "true" }, StringEquals: { "s3:delimiter": ["/"] } })]),
  ];
}

/** The statements for one role. They name no principal, as a user's own policy must not. */
export function roleStatements(location: S3Location, role: Role, options: AccessPolicyOptions): PolicyStatement[] {
  const { bucket, prefix } = location;
  const bucketArn = `arn:aws:s3:::${bucket}`;
  const objects = (...patterns: string[]): string[] => patterns.map((pattern) => `${bucketArn}/${prefix}${pattern}`);
  if (role === "reader" && options.streams) return limitedReaderStatements(location, options.streams);
  if (role !== "host") {
    const keepsProofs: PolicyStatement = {
      Effect: "Deny",
      Action: ["s3:DeleteObject"],
      Resource: objects(`${NOTARY}*`),
    };
    // SeaweedFS checks a user's listing against the prefix that is listed, and S3 against the bucket.
    const listed = options.isForBucket ? [bucketArn] : [bucketArn, `${bucketArn}/*`];
    return [
      { Effect: "Allow", Action: OBJECT_ACTIONS[role], Resource: objects("*") },
      { Effect: "Allow", Action: BUCKET_ACTIONS[role], Resource: listed },
      ...(role === "maintainer" ? [keepsProofs] : []),
    ];
  }
  const host = options.host === undefined ? "*" : keySegment(options.host);
  return [
    {
      Effect: "Allow",
      Action: ["s3:PutObject"],
      Resource: objects(`archives/*/????-??-??/${host}/*`, `reports/${host}/*`, `live/${host}/*`),
      ...(options.forbidsReplacing && { Condition: { Null: { "s3:if-none-match": "false" } } }),
    },
    {
      Effect: "Deny",
      Action: [...DENIED_TO_HOSTS, ...(options.isForBucket ? ACL_ACTIONS : [])],
      Resource: objects("*"),
    },
  ];
}

/** A user is given by an ARN, or by an id on Ceph. A host's user must be named after the host. */
export function bucketStatements(
  location: S3Location,
  users: Readonly<Record<Role, readonly string[]>>,
  { forbidsReplacing, streams }: AccessPolicyOptions,
): PolicyStatement[] {
  const statementsOf = (role: Role, user: string): PolicyStatement[] => {
    const Principal = { AWS: [user.startsWith("arn:") ? user : `arn:aws:iam:::user/${user}`] };
    const options = { host: user.slice(user.lastIndexOf("/") + 1), forbidsReplacing, streams, isForBucket: true };
    return roleStatements(location, role, options).map((statement) => ({
      Principal,
      ...statement,
    }));
  };
  return ROLES.flatMap((role) => users[role].flatMap((user) => statementsOf(role, user))).map((statement, at) => ({
    Sid: `${statementIdPrefix(location)}${at + 1}`,
    ...statement,
  }));
}
