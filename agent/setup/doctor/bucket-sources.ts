/** Checks that each of `sources.s3` is followed, and shows what becomes of its first object. */

import { withErrorContext } from "../../../core/base/errors.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import { exclusionsOf } from "../../../core/intake/buckets/exclusions.ts";
import { isKeptByStack, readProgress } from "../../../core/intake/buckets/follow-sources.ts";
import { openPrefix } from "../../../core/intake/buckets/job.ts";
import { listAll, readObject } from "../../../core/intake/buckets/listing.ts";
import { originOfObject } from "../../../core/intake/buckets/origin.ts";
import { archiveFoldersIn } from "../../../core/intake/buckets/own-keys.ts";
import { checkProtection } from "../../../core/intake/checkpoint/batch.ts";
import { logMatcher } from "../../../core/settings/log-patterns.ts";
import type { BucketSource } from "../../../core/settings/sources.ts";
import { formatBucketPrefix, isBucketUrl, objectUrl } from "../../../core/storage/store/bucket-prefix.ts";
import { capabilitiesOf } from "../../../core/storage/store/capabilities.ts";
import { FrozenError, StoreError } from "../../../core/storage/store/store.ts";
import { bucketOpenerOf } from "../../inputs/buckets/bucket-job.ts";
import { redactionKey } from "../../seal/redactor.ts";
import type { Context } from "../../system/context.ts";
import { openConfiguredStore } from "../../system/open-store.ts";
import { type DoctorFinding, findingOfError, type HostSetup, notChecked, probeLimits, warning } from "./finding.ts";
import { describePolicy } from "./log-policies.ts";
import { isMaintainer } from "./services.ts";

/** CloudTrail's digests sort before its logs, and there may be years of them. */
const MAX_KEYS_SEEN = 1000;

async function checkSource(context: Context, { url, redact = [], encrypt = [] }: BucketSource): Promise<DoctorFinding> {
  const name = formatBucketPrefix(url);
  const limits = probeLimits(context, 1);
  const store = await openConfiguredStore(context, limits);
  archiveFoldersIn(url, store.capabilities.policyScope);
  withErrorContext(`${name} is not archived`, () => checkProtection({ redact, encrypt }, () => redactionKey(context)));
  if (!store.capabilities.isMaintainedByRuns) {
    const progress = await readProgress(store, url);
    if (isKeptByStack(progress)) return { status: "ok", message: `the stack keeps up with ${name}` };
    if (Date.now() - (progress?.savedMs ?? 0) > DAY_MS && !isMaintainer()) {
      const fix = "Deploy the stack with these settings, or run `cordwood maintain` with them regularly.";
      return warning(`nothing has kept up with ${name} in the last day`, fix);
    }
  }
  const source = await openPrefix({ store, openBucket: bucketOpenerOf(context, limits) }, url);
  const excluding = exclusionsOf(context.settings.sources?.s3 ?? []);
  let seen = 0;
  for await (const { key } of listAll(source)) {
    if (++seen > MAX_KEYS_SEEN) break;
    const origin = originOfObject(url.bucket, key);
    if (!origin || excluding(origin.log)) continue;
    for await (const _ of readObject(source, key)) break;
    return { status: "ok", message: `${origin.log} ${describePolicy(context, context.policies.policyFor(origin))}` };
  }
  if (seen > MAX_KEYS_SEEN) return { status: "ok", message: `${name} can be listed` };
  return warning(`${name} has no log`, "Check its url. It names a folder; end it with * for keys that start alike.");
}

/** A mistyped address in a rule fails in silence, and the objects that the rule was meant for are archived as they are. */
async function isIdle(context: Context, pattern: string): Promise<boolean> {
  const plainStart = pattern.replace(/^S/, "s").replace(/[*?[{\\].*/s, "");
  const matches = logMatcher(pattern);
  const limits = probeLimits(context, 1);
  const job = { store: await openConfiguredStore(context, limits), openBucket: bucketOpenerOf(context, limits) };
  for (const {
    url: { bucket, prefix },
  } of context.settings.sources?.s3 ?? []) {
    const start = objectUrl(bucket, prefix);
    if (!start.startsWith(plainStart) && !plainStart.startsWith(start)) continue;
    const narrowed = { bucket, prefix: prefix + plainStart.slice(start.length) };
    let seen = 0;
    for await (const { key } of listAll(await openPrefix(job, narrowed)))
      if (++seen > MAX_KEYS_SEEN || matches(objectUrl(bucket, key))) return false;
  }
  return true;
}

export async function* bucketSources({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  const isFollowedHere = capabilitiesOf(context.archive).isMaintainedByRuns || isMaintainer();
  const findingOf = (error: unknown): DoctorFinding => {
    if (error instanceof FrozenError)
      return warning(error.message, "Restore the source's frozen objects, or leave them out with `exclude`.");
    return error instanceof StoreError && !isFollowedHere ? notChecked(error) : findingOfError(error);
  };
  for (const source of context.settings.sources?.s3 ?? []) yield await checkSource(context, source).catch(findingOf);
  for (const pattern of (context.settings.logs ?? []).flatMap(({ match }) => match.filter(isBucketUrl))) {
    const fix =
      "Correct the rule's `match` in the settings, unless the rule is for imports or for objects that have not come yet.";
    try {
      if (await isIdle(context, pattern)) yield warning(`the rule for ${pattern} matches no object of sources.s3`, fix);
    } catch (error) {
      yield findingOf(error);
    }
  }
}
