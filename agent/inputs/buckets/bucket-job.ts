import { exclusionsOf } from "../../../core/intake/buckets/exclusions.ts";
import { type BucketJob, Failures } from "../../../core/intake/buckets/job.ts";
import { openStore } from "../../../core/storage/store/open.ts";
import type { RequestLimits } from "../../../core/storage/store/retry.ts";
import { ProtectionMemory } from "../../seal/protection-memory.ts";
import { redactionKey } from "../../seal/redactor.ts";
import type { Context } from "../../system/context.ts";

/** A source's bucket is reached with the `s3` settings, whatever kind of store the archive is. */
export function bucketOpenerOf({ settings }: Context, limits?: RequestLimits): BucketJob["openBucket"] {
  const { endpoint, region, timeout: timeoutMs, attempts } = settings.s3 ?? {};
  return (location) => openStore(location, { endpoint, region, timeoutMs, attempts, ...limits });
}

/**
 * Objects go straight to the store and not through the spool, because the receipts that say which objects are archived
 * are in the store, and are shared with other machines.
 */
export async function bucketJobOf(
  context: Context,
  own: Pick<BucketJob, "deadlineMs" | "onObject" | "chosen" | "isLost">,
): Promise<BucketJob> {
  const memory = new ProtectionMemory(context);
  return {
    ...own,
    store: await context.openStore(),
    failures: new Failures(),
    excluding: exclusionsOf(context.settings.sources?.s3 ?? []),
    openBucket: bucketOpenerOf(context),
    redactionKey: () => redactionKey(context),
    policyFor(origin) {
      memory.checkNotWaiting(origin);
      return context.policies.policyFor(origin);
    },
  };
}
