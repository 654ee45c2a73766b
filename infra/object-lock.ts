import * as iam from "aws-cdk-lib/aws-iam";
import type { Settings } from "../core/settings/schema.ts";
import type { StackFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/**
 * With `scope: archives`, makes the function lock each new archive for the whole period. The function is not allowed to
 * set a longer lock.
 */
export function addLockExtension(worker: StackFunction, storage: Storage, settings: Settings): void {
  const lock = settings.stack?.object_lock;
  if (lock?.scope !== "archives") return;
  worker.addEnvironment("CORDWOOD_LOCK_DAYS", String(lock.period));
  const resources = [storage.arnOf("archives/*")];
  const conditions = { NumericLessThanEquals: { "s3:object-lock-remaining-retention-days": String(lock.period) } };
  worker.function.addToRolePolicy(new iam.PolicyStatement({ actions: ["s3:GetObjectRetention"], resources }));
  worker.function.addToRolePolicy(
    new iam.PolicyStatement({ actions: ["s3:PutObjectRetention"], resources, conditions }),
  );
}
