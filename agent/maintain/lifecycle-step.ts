/** What `maintain` does about the lifecycle rules of a bucket outside the stack. */

import { CordwoodError, failure } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { resultOrError } from "../../core/storage/catalog/archive.ts";
import { RulesRefusedError } from "../../core/storage/store/store.ts";
import type { Lifecycle, TagRule } from "../../core/storage/store/tiering.ts";
import {
  addRules,
  describeUnfilteredRule,
  findExpiryRules,
  findMissingRules,
  findUnfilteredRules,
  removeRules,
  ruleIds,
} from "../../core/upkeep/retention/install-rules.ts";
import type { Reporter } from "../system/reporter.ts";

const REMOVE_BY_HAND = "Remove that rule at once with the server's own tools, or let these credentials change it.";
const DO_WITHOUT_TIERS =
  "This server cannot move archives by tag to S3's storage classes. Give the retention policy `tiers: {}`. Expiry needs no lifecycle rule.";

/** Reports and removes rules that act on every archive. False if there was such a rule. */
export async function removeUnfilteredRules(
  lifecycle: Lifecycle,
  reporter: Reporter,
  isDryRun: boolean,
): Promise<boolean> {
  const [rules, error] = await resultOrError(findUnfilteredRules(lifecycle));
  // Retention works without the right to read the rules, so only a person at a terminal is warned, and not every cron
  // job.
  if (error && reporter.isInteractive()) reporter.warn(`the lifecycle rules were not checked: ${error.message}`);
  if (!rules?.length) return true;
  const message = rules.map(describeUnfilteredRule).join("; ");
  try {
    if (!isDryRun) await removeRules(lifecycle, rules);
    const advice = isDryRun
      ? 'Run "cordwood maintain" now, which removes the rule.'
      : 'The rule has now been removed. Run "cordwood verify" to see whether archives were lost.';
    reporter.error(new CordwoodError(message, { advice }));
  } catch (cause) {
    const { message: withCause } = failure(`${message}, and it could not be removed`, cause);
    reporter.error(new CordwoodError(withCause, { advice: REMOVE_BY_HAND, cause }));
  }
  return false;
}

/** Gives the bucket the rules that move archives, and no rule that expires any. False if the server refused or changed a rule. */
export async function installRules(
  lifecycle: Lifecycle,
  needed: readonly TagRule[],
  reporter: Reporter,
  isDryRun: boolean,
): Promise<boolean> {
  const missing = await findMissingRules(lifecycle, needed);
  const obsolete = await findExpiryRules(lifecycle);
  if (isDryRun) {
    for (const { id } of obsolete) reporter.result(`would remove the lifecycle rule ${id}`);
    for (const { id } of missing) reporter.result(`would add the lifecycle rule ${id}`);
    return true;
  }
  if (obsolete.length > 0) {
    await removeRules(lifecycle, obsolete);
    reporter.info(`Removed the lifecycle rule ${ruleIds(obsolete)}: maintain now deletes expired archives itself.`);
  }
  let rejected: TagRule[];
  try {
    rejected = missing.length > 0 ? await addRules(lifecycle, missing) : [];
  } catch (error) {
    if (!(error instanceof RulesRefusedError)) throw error;
    reporter.error(new CordwoodError(error.message, { advice: DO_WITHOUT_TIERS }));
    return false;
  }
  reporter.info(`Added ${plural(missing.length - rejected.length, "lifecycle rule")} to the bucket.`);
  if (rejected.length === 0) return true;
  reporter.error(
    new CordwoodError(`the server changed or dropped the lifecycle rules ${ruleIds(rejected)}, so they were removed`, {
      advice: DO_WITHOUT_TIERS,
    }),
  );
  return false;
}

export async function warnOfMissingRules(
  lifecycle: Lifecycle,
  needed: readonly TagRule[],
  reporter: Reporter,
): Promise<void> {
  const [missing, error] = await resultOrError(findMissingRules(lifecycle, needed));
  if (missing?.length === 0) return;
  const cause = error ? error.message : `the bucket lacks the rules ${ruleIds(missing)}`;
  reporter.warn(`tagged archives may not move: ${cause}`, 'Run "cordwood maintain --add-lifecycle-rules".');
}
