import { Duration } from "aws-cdk-lib";
import * as s3 from "aws-cdk-lib/aws-s3";
import type { Settings } from "../core/settings/schema.ts";

/**
 * With `scope: archives`, the default retention only protects an archive until the index function extends its lock.
 * It lasts as long as the archive's event can wait in the dead-letter queue.
 */
const INITIAL_LOCK_DAYS = 14;

export function defaultLockRetention(settings: Settings): s3.ObjectLockRetention | undefined {
  const lock = settings.stack?.object_lock;
  if (!lock) return undefined;
  const days = lock.scope === "archives" ? Math.min(lock.period, INITIAL_LOCK_DAYS) : lock.period;
  return s3.ObjectLockRetention[lock.mode](Duration.days(days));
}
