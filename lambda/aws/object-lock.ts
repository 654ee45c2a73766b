/** Extends an archive's Object Lock from the bucket's short default to the whole period. See infra/object-lock.ts. */
import { HeadObjectCommand, PutObjectRetentionCommand } from "@aws-sdk/client-s3";
import { DAY_MS } from "../../core/base/units.ts";
import { isMissingKey, S3Connection } from "../../core/storage/store/s3-connection.ts";
import { location } from "../shared/runtime.ts";

const lockDays = Number(process.env.CORDWOOD_LOCK_DAYS ?? 0);
const connection = new S3Connection({});

/** The period counts from the upload, so a repeated event changes nothing. A lock is never shortened. */
export async function extendLock(key: string): Promise<void> {
  if (lockDays === 0) return;
  const object = { Bucket: location.bucket, Key: location.prefix + key };
  await connection.send(`extend the Object Lock of ${key}`, async (client) => {
    const head = await client.send(new HeadObjectCommand(object)).catch((error: unknown) => {
      if (isMissingKey(error)) return undefined;
      throw error;
    });
    // A version with no lock mode was uploaded before Object Lock was turned on.
    if (!head?.ObjectLockMode) return;
    const untilMs = Number(head.LastModified) + lockDays * DAY_MS;
    if (untilMs <= Math.max(Number(head.ObjectLockRetainUntilDate), Date.now())) return;
    const Retention = { Mode: head.ObjectLockMode, RetainUntilDate: new Date(untilMs) };
    await client.send(new PutObjectRetentionCommand({ ...object, VersionId: head.VersionId, Retention }));
  });
}
