import { Duration, Validations } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { DAY_MS } from "../core/base/units.ts";
import type { Settings } from "../core/settings/schema.ts";
import { costWarnings, type RetentionPolicy } from "../core/upkeep/retention/policy.ts";
import { retentionRulesOf } from "../core/upkeep/retention/state.ts";
import { EXPIRED_ARCHIVE_DATA } from "./access.ts";
import { ScheduledFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

function lockWarnings(policies: readonly RetentionPolicy[], lockDays = 0): string[] {
  return policies
    .filter(({ expireMs = Infinity }) => Math.ceil(expireMs / DAY_MS) < lockDays)
    .map(
      ({ streams }) =>
        `the policy for ${streams.join(", ")} expires archives that Object Lock keeps, and bills, for ${lockDays} days`,
    );
}

export function addRetention(scope: Construct, storage: Storage, settings: Settings): void {
  const rules = retentionRulesOf(settings);
  const warnings = [
    ...costWarnings(rules.policies),
    ...lockWarnings(rules.policies, settings.stack?.object_lock?.period),
  ];
  for (const warning of warnings) Validations.of(scope).addWarning("cordwood-retention-cost", warning);
  const state = ["state/due/*", "state/held/*", "state/expired/*"];
  new ScheduledFunction(scope, "Retention", {
    storage,
    handler: "retention",
    description: "tags the archives that are due to move or expire",
    every: Duration.hours(1),
    timeout: Duration.minutes(15),
    memoryMb: 1024,
    config: rules,
    // The function only tags archives; lifecycle rules move and delete them. It has read access because HEAD requires it.
    access: {
      read: ["archives/*", "catalog/*", "index/*", "state/retention.json", "state/holds.json", "state/expired/*"],
      write: ["catalog/*", "state/retention.json", ...state],
      remove: [...EXPIRED_ARCHIVE_DATA, ...state],
      tag: ["archives/*", "index/*"],
    },
  });
}
