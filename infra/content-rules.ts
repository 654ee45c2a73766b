/** What the functions need for the rules on content. */
import { compileRule } from "../core/monitoring/alerts/content/rule.ts";
import { ruleSetOf } from "../core/monitoring/alerts/content/rule-set.ts";
import { CONTENT, LATE_ARCHIVES, RULES_FILE } from "../core/monitoring/alerts/keys.ts";
import type { Settings } from "../core/settings/schema.ts";
import { LIVE } from "../core/storage/archive/keys.ts";
import { COVERS } from "../core/storage/catalog/live-covers.ts";
import { PARSERS_FILE } from "../core/storage/catalog/parsers-key.ts";
import type { Access } from "./access.ts";
import type { FunctionProps } from "./functions.ts";

/** A query is CPU-bound, and with this much memory Lambda gives a function one whole core. */
const QUERYING_MB = 1769;

const CHECKS_RULES: Access = {
  read: [`${LIVE}*`, "index/*", "rollups/*", `${COVERS}*`, `${CONTENT}*`, "state/expired/*"],
  write: [`${CONTENT}*`],
  remove: [`${LATE_ARCHIVES}*`],
};
const MARKS_LATE_ARCHIVES: Access = { write: [`${LATE_ARCHIVES}*`] };

export const hasContentRules = (settings: Settings): boolean => ruleSetOf(settings).rules.length > 0;

/** By the id of a function, what it may touch because of the rules. */
export function contentAccessOf(settings: Settings): Readonly<Record<string, Access>> {
  if (!hasContentRules(settings)) return {};
  return { Index: MARKS_LATE_ARCHIVES, Sweep: MARKS_LATE_ARCHIVES, Watchdog: CHECKS_RULES };
}

/**
 * The rules and the parsers go to the watchdog in files, as a few of them would fill its environment. Throws for a rule's
 * mistake.
 */
export function contentPropsOf(settings: Settings): Pick<FunctionProps, "files" | "memoryMb"> {
  const ruleSet = ruleSetOf(settings);
  for (const rule of ruleSet.rules) compileRule(rule, ruleSet);
  const parsers = settings.parsers && { [PARSERS_FILE]: JSON.stringify(settings.parsers) };
  if (ruleSet.rules.length === 0) return parsers ? { files: parsers } : {};
  return { files: { ...parsers, [RULES_FILE]: JSON.stringify(ruleSet) }, memoryMb: QUERYING_MB };
}
