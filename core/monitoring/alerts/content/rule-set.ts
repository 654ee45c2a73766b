import { readingScope } from "../../../settings/bind-templates.ts";
import type { Settings } from "../../../settings/schema.ts";
import type { RuleSet } from "./rule.ts";

/** The rules on content that the settings turn on. */
export function ruleSetOf(settings: Settings): RuleSet {
  const { content = [], disable = [] } = settings.alert_rules ?? {};
  return {
    rules: disable.includes("log-content") ? [] : content,
    targetNames: (settings.alerts ?? []).map(({ name }) => name),
    templateScope: readingScope(settings),
  };
}
