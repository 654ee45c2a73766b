import { UsageError } from "../../core/base/errors.ts";
import { closestSpelling } from "../../core/base/text.ts";

export function unknownRuleError(name: string, known: readonly string[]): UsageError {
  const near = closestSpelling(name, known);
  const choices = known.length > 0 ? `Choose from ${known.join(", ")}.` : "Add it under alert_rules.content.";
  return new UsageError(`there is no alert rule ${name}`, { advice: near ? `Did you mean ${near}?` : choices });
}
