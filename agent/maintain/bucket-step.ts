import { MINUTE_MS, plural } from "../../core/base/units.ts";
import { followSources } from "../../core/intake/buckets/follow-sources.ts";
import type { ObjectOutcome } from "../../core/intake/buckets/job.ts";
import type { BucketSource } from "../../core/settings/sources.ts";
import { bucketJobOf } from "../inputs/buckets/bucket-job.ts";
import type { Context } from "../system/context.ts";

/** Archives the new objects of `sources.s3`. False when something failed, which has been printed. */
export async function bucketStep(
  context: Context,
  sources: readonly BucketSource[],
  isExplicit: boolean,
): Promise<boolean> {
  const { reporter } = context;
  // A long `run` would delay the next rotation, and a long `maintain` the next alert.
  const deadlineMs = Date.now() + (isExplicit ? 10 : 1) * MINUTE_MS;
  let count = 0;
  const onObject = ({ outcome }: ObjectOutcome): void => {
    if (outcome === "imported") count++;
  };
  const job = await bucketJobOf(context, { deadlineMs, onObject });
  const progress = (): string => `Archived ${plural(count, "object")}`;
  const unfinished = await reporter.withStatus(progress, () => followSources(job, sources, "maintain"));
  if (isExplicit && reporter.isInteractive()) reporter.info(`${progress()} from sources.s3.`);
  for (const url of isExplicit ? unfinished : []) reporter.info(`${url} has more objects, which the next run takes.`);
  const failures = job.failures.all;
  for (const { error } of failures) reporter.error(error);
  return failures.length === 0;
}
