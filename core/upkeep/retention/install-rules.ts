/** Changes the lifecycle rules of a bucket outside the stack, and reads every change back. */
import { setTimeout as sleep } from "node:timers/promises";
import { StoreError } from "../../storage/store/store.ts";
import type { Lifecycle, RuleStatus, TagRule } from "../../storage/store/tiering.ts";
import { EXPIRE, LIFECYCLE_RULES } from "./lifecycle.ts";

/** S3 can return the old configuration for a short while after a change. */
const READ_BACK_PAUSES_MS = [200, 1000, 3000];

export function ruleIds(rules: readonly TagRule[]): string {
  return rules.map(({ id }) => id).join(", ");
}

function rulesWith(statuses: Map<TagRule, RuleStatus>, ...wanted: RuleStatus[]): TagRule[] {
  return [...statuses].filter(([, status]) => wanted.includes(status)).map(([rule]) => rule);
}

/** Cordwood's rules that the bucket holds without their tag filter. Such a rule acts on every archive. */
export async function findUnfilteredRules(lifecycle: Lifecycle): Promise<TagRule[]> {
  return rulesWith(await lifecycle.statuses(LIFECYCLE_RULES), "unfiltered");
}

export function describeUnfilteredRule({ id, prefix, action, afterDays }: TagRule): string {
  const effect =
    action === EXPIRE
      ? `expires every archive after ${afterDays} day`
      : `moves every object under ${prefix} to ${action}`;
  return `the lifecycle rule ${id} has lost its tag filter, so it ${effect}`;
}

export async function findMissingRules(lifecycle: Lifecycle, needed: readonly TagRule[]): Promise<TagRule[]> {
  return rulesWith(await lifecycle.statuses(needed), "absent", "changed", "unfiltered");
}

/** The expiry rule that the first release installed, if the bucket still has it. */
export async function findExpiryRules(lifecycle: Lifecycle): Promise<TagRule[]> {
  const expiryRules = LIFECYCLE_RULES.filter(({ action }) => action === EXPIRE);
  return rulesWith(await lifecycle.statuses(expiryRules), "intact", "changed");
}

async function readBack(
  lifecycle: Lifecycle,
  rules: readonly TagRule[],
  isSettled: (status: RuleStatus) => boolean,
): Promise<Map<TagRule, RuleStatus>> {
  for (const pauseMs of READ_BACK_PAUSES_MS) {
    const statuses = await lifecycle.statuses(rules);
    if ([...statuses.values()].every(isSettled)) return statuses;
    await sleep(pauseMs);
  }
  return lifecycle.statuses(rules);
}

export async function removeRules(lifecycle: Lifecycle, rules: readonly TagRule[]): Promise<void> {
  await lifecycle.update([], rules);
  const statuses = await readBack(lifecycle, rules, (status) => status === "absent");
  const left = rulesWith(statuses, "intact", "changed", "unfiltered");
  if (left.length > 0) throw new StoreError(`the server still has the lifecycle rules ${ruleIds(left)}`);
}

/** Adds rules, takes out again those that came back changed, and returns the rules that the server did not keep. */
export async function addRules(lifecycle: Lifecycle, rules: readonly TagRule[]): Promise<TagRule[]> {
  await lifecycle.update(rules, []);
  const statuses = await readBack(lifecycle, rules, (status) => status !== "absent");
  const changed = rulesWith(statuses, "changed", "unfiltered");
  if (changed.length > 0) await removeRules(lifecycle, changed);
  return [...changed, ...rulesWith(statuses, "absent")];
}
