import { expect, test } from "vitest";
import { choosePolicy } from "../../../../core/upkeep/retention/choose-policy.ts";
import { retentionRulesOf } from "../../../../core/upkeep/retention/state.ts";

const rules = (expire) => retentionRulesOf(expire ? { retention: [{ expire }] } : {});

test.each([
  // Recorded expiry and owner; web1's command and expiry; the outcome, with the expiry and owner then on record.
  [undefined, undefined, "run", 14, ["own", 14, "web1"]],
  [undefined, undefined, "maintain", undefined, ["own", undefined, undefined]],
  [7, "web1", "run", 14, ["replaced", 14, "web1"]],
  [7, "db1", "run", 14, ["conflict", 7, "db1"]],
  [7, "db1", "run", 7, ["own", 7, "db1"]],
  [7, undefined, "run", 14, ["conflict", 7, undefined]],
  [7, undefined, "run", 7, ["own", 7, "web1"]],
  [7, "db1", "maintain", 14, ["replaced", 14, "web1"]],
  [7, "db1", "maintain", undefined, ["recorded", 7, "db1"]],
  [7, "web1", "run", undefined, ["dropped", 7, "web1"]],
  [7, undefined, "maintain", undefined, ["dropped", 7, undefined]],
])("with %s recorded by %s, %s with %s gives %j", (recorded, owner, command, own, expected) => {
  const caller = { host: "web1", rules: rules(own), hasPolicy: !!own, hasSettingsFile: true };
  const choice = choosePolicy({ rules: rules(recorded), owner }, { ...caller, isExplicit: command === "maintain" });
  expect([choice.outcome, choice.rules.policies[0]?.expireMs, choice.owner]).toEqual(expected);
});
