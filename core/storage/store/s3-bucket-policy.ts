import {
  type BucketLocationConstraint,
  CreateBucketCommand,
  GetBucketPolicyCommand,
  PutBucketPolicyCommand,
  type S3Client,
} from "@aws-sdk/client-s3";
import type { S3Location } from "./location.ts";
import { type PolicyStatement, policyOf, statementIdPrefix } from "./policy-document.ts";
import { describeFailure, isNotImplemented, isRejected, S3Connection, type S3Options } from "./s3-connection.ts";
import { StoreError } from "./store.ts";

const USE_USER_POLICIES =
  "Give each key its rights with the server's own tools. `cordwood policy host` shows what a host needs.";

/** Undefined when there is no such bucket. */
async function readStatements(client: S3Client, Bucket: string): Promise<PolicyStatement[] | undefined> {
  try {
    const { Policy } = await client.send(new GetBucketPolicyCommand({ Bucket }));
    return [JSON.parse(Policy || "{}").Statement ?? []].flat();
  } catch (error) {
    const { name } = error as Error;
    if (name === "NoSuchBucket") return undefined;
    if (name === "NoSuchBucketPolicy") return [];
    if (!isNotImplemented(error)) throw error;
    throw new StoreError("this server has no bucket policies", { advice: USE_USER_POLICIES });
  }
}

/** Replaces this store's statements in the bucket's policy, and keeps all others. Creates the bucket if it is missing. */
export async function applyBucketPolicy(
  location: S3Location,
  options: S3Options,
  statements: readonly PolicyStatement[],
): Promise<{ readonly isNewBucket: boolean }> {
  const connection = new S3Connection(options);
  const Bucket = location.bucket;
  const before = await connection.send(`read the policy of s3://${Bucket}`, (client) => readStatements(client, Bucket));
  if (!before) {
    await connection.send(`create s3://${Bucket}`, async (client) => {
      const LocationConstraint = (await client.config.region()) as BucketLocationConstraint | "us-east-1";
      const CreateBucketConfiguration = LocationConstraint === "us-east-1" ? undefined : { LocationConstraint };
      await client.send(new CreateBucketCommand({ Bucket, CreateBucketConfiguration }));
    });
  }
  const kept = (before ?? []).filter(({ Sid }) => !Sid?.startsWith(statementIdPrefix(location)));
  const Policy = JSON.stringify(policyOf([...kept, ...statements]));
  await connection.send(`set the policy of s3://${Bucket}`, (client) =>
    client.send(new PutBucketPolicyCommand({ Bucket, Policy })).catch((error: Error) => {
      if (!isRejected(error)) throw error;
      throw new StoreError(`the server refused the policy of s3://${Bucket}: ${describeFailure(error)}`, {
        advice: USE_USER_POLICIES,
      });
    }),
  );
  return { isNewBucket: !before };
}
