import { Aws, Duration } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import type { Construct } from "constructs";
import { parseRecipients } from "../core/base/age/keys.ts";
import { withErrorContext } from "../core/base/errors.ts";
import { BUCKET_STATE, SOURCES_FILE } from "../core/intake/buckets/keys.ts";
import { archiveFoldersIn } from "../core/intake/buckets/own-keys.ts";
import { checkProtection } from "../core/intake/checkpoint/batch.ts";
import { policyRulesOf } from "../core/intake/policy/rules.ts";
import type { BucketSource } from "../core/settings/sources.ts";
import { archivePatterns } from "./access.ts";
import { ScheduledFunction } from "./functions.ts";
import type { ConstructOptions } from "./options.ts";
import type { Storage } from "./storage.ts";

/** Lets the function list and read the source's prefix and no other. It may change nothing there. */
function readingStatements(
  { url, kms_key: keys }: BucketSource,
  { bucketName, prefix }: ConstructOptions,
): iam.PolicyStatement[] {
  const bucketArn = `arn:${Aws.PARTITION}:s3:::${url.bucket}`;
  const archive = bucketName === undefined ? undefined : { bucket: bucketName, prefix };
  const ownFolders = archiveFoldersIn(url, archive).filter((folder) => !(prefix + BUCKET_STATE).startsWith(folder));
  // A listing of a whole bucket has no prefix for a condition to test.
  const listsPrefix = url.prefix === "" ? undefined : { StringLike: { "s3:prefix": `${url.prefix}*` } };
  const throughS3 = { StringLike: { "kms:ViaService": "s3.*.amazonaws.com" } };
  const statements: iam.PolicyStatementProps[] = [
    { actions: ["s3:ListBucket"], resources: [bucketArn], conditions: listsPrefix },
    { actions: ["s3:GetObject"], resources: [`${bucketArn}/${url.prefix}*`] },
    {
      actions: ["s3:GetObject"],
      resources: ownFolders.map((each) => `${bucketArn}/${each}*`),
      effect: iam.Effect.DENY,
    },
    { actions: ["kms:Decrypt"], resources: keys, conditions: throughS3 },
  ];
  return statements.filter(({ resources }) => resources?.length).map((props) => new iam.PolicyStatement(props));
}

/** Adds the function that archives the objects of `sources.s3`. */
export function addBucketSource(scope: Construct, storage: Storage, options: ConstructOptions): void {
  const { labels, logs, parsers, sources: { files, s3: sources = [] } = {} } = options.settings;
  if (sources.length === 0) return;
  // An object may be a copy of a host's log, so the function gets the rules for files too.
  const settings = { labels, logs, parsers, sources: { files, s3: sources } };
  for (const { kind, name, redact = [], encrypt = [] } of policyRulesOf(settings)) {
    // The recipients travel with the code, where a private key that was given by mistake must never land.
    withErrorContext(name, () => encrypt.length > 0 && parseRecipients(encrypt));
    if (kind === "bucket") withErrorContext(name, () => checkProtection({ redact, encrypt }));
  }
  const reader = new ScheduledFunction(scope, "Buckets", {
    storage,
    handler: "buckets",
    description: "archives the logs that other programs keep in buckets",
    every: Duration.minutes(15),
    timeout: Duration.minutes(14),
    memoryMb: 1769,
    files: { [SOURCES_FILE]: JSON.stringify(settings) },
    access: { read: [`${BUCKET_STATE}*`], write: [`${BUCKET_STATE}*`, ...archivePatterns("*")] },
  });
  for (const statement of sources.flatMap((source) => readingStatements(source, options)))
    reader.function.addToRolePolicy(statement);
}
