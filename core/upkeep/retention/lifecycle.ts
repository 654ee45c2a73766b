/** The fixed lifecycle rules that move or expire an object once retention has tagged it. */
import { ARCHIVES } from "../../storage/archive/keys.ts";
import { INDEX } from "../../storage/catalog/keys.ts";
import type { TagRule } from "../../storage/store/tiering.ts";
import { DEFAULT_POLICY, type RetentionPolicy } from "./policy.ts";

export const RETENTION_TAG = "cordwood-retention";
export const EXPIRE = "EXPIRE";

function rule(prefix: string, action: TagRule["action"], afterDays: number): TagRule {
  const id = `cordwood-${prefix.slice(0, -1)}-${action.toLowerCase().replace("_", "-")}`;
  return { id, prefix, tag: { key: RETENTION_TAG, value: action }, action, afterDays };
}

/** S3 counts a rule's days from the object's upload. These are the smallest numbers of days that S3 accepts. */
export const LIFECYCLE_RULES: readonly TagRule[] = [
  rule(ARCHIVES, "STANDARD_IA", 30),
  rule(ARCHIVES, "GLACIER_IR", 0),
  rule(ARCHIVES, "GLACIER", 0),
  rule(ARCHIVES, "DEEP_ARCHIVE", 0),
  rule(ARCHIVES, EXPIRE, 1),
  // Search must always be able to read an index at once.
  rule(INDEX, "GLACIER_IR", 0),
];

/**
 * The rules that a bucket outside the stack needs. Unused tiers are left out, because a compatible server refuses a
 * rule for a class that it lacks. The expiry rule is left out, because some servers ignore its tag filter.
 */
export function transitionRulesFor(policies: readonly RetentionPolicy[]): TagRule[] {
  const inUse = policies.some(({ streams }) => streams.includes("*")) ? policies : [...policies, DEFAULT_POLICY];
  return LIFECYCLE_RULES.filter(({ action }) => inUse.some(({ moves }) => moves.some(({ tier }) => tier === action)));
}
