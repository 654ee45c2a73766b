/** Checks the rules on content, as the watchdog function does. A run loads this only when it has such rules. */
import { type ContentOptions, type ContentResult, checkContent } from "../../core/monitoring/alerts/content/check.ts";
import { forgetAbandonedRules, forgetRule } from "../../core/monitoring/alerts/content/remove.ts";
import { ruleSetOf } from "../../core/monitoring/alerts/content/rule-set.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import { isManagedByStack } from "../../core/monitoring/fleet/managed-by-stack.ts";
import { hostFinder } from "../../core/monitoring/fleet/shipping.ts";
import type { Context } from "../system/context.ts";

export async function checkRules(
  context: Context,
  removedNames: readonly string[],
  options: Pick<ContentOptions, "identities" | "wasStoreAway">,
): Promise<ContentResult> {
  const { settings, reporter } = context;
  const store = await context.openStore();
  if (await isManagedByStack(store)) return { failures: [], nextMs: Infinity };
  for (const name of removedNames) await forgetRule(store, name);
  const ruleSet = ruleSetOf(settings);
  await forgetAbandonedRules(
    store,
    ruleSet.rules.map(({ name }) => name),
  );
  const findHosts = hostFinder(store, thresholdsOf(settings.alert_rules));
  const onWarning = (message: string, advice?: string): void => reporter.warn(message, advice);
  return checkContent(store, ruleSet, { ...options, findHosts, onWarning });
}
