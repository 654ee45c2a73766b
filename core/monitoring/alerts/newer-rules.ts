/**
 * Release 0.2.0 takes a document for damaged if it names an alert rule that the release does not know. So a newer
 * rule is stored under the name of an older one, and its own name goes in `newerRule`, which that release ignores.
 */
import type { RuleName } from "../../base/conditions.ts";
import type { StoredForm } from "../../storage/store/documents.ts";

const STAND_INS: ReadonlyMap<unknown, RuleName> = new Map<RuleName, RuleName>([
  ["protection-dropped", "rotation-failed"],
  ["rule-failing", "target-failing"],
]);

function fieldOf(value: unknown, name: "rule" | "newerRule"): unknown {
  return typeof value === "object" && value !== null ? Reflect.get(value, name) : undefined;
}

export const WITH_OLDER_RULE_NAMES: StoredForm = {
  replacer(_key: string, value: unknown): unknown {
    const rule = fieldOf(value, "rule");
    return STAND_INS.has(rule) ? { ...(value as object), rule: STAND_INS.get(rule), newerRule: rule } : value;
  },
  // A rule that is newer than this release keeps its stand-in.
  reviver(_key: string, value: unknown): unknown {
    const rule = fieldOf(value, "newerRule");
    return STAND_INS.has(rule) ? { ...(value as object), rule } : value;
  },
};
