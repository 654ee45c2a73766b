/** Clears up after rules that have left the settings. A rule that comes back starts as a new one. */

import { DAY_MS } from "../../../base/units.ts";
import type { Store } from "../../../storage/store/store.ts";
import { postNote } from "../inbox.ts";
import { CONTENT } from "../keys.ts";
import { type Alert, contentRuleOf, failureScope, findingsScope, readAlerts } from "../ledger.ts";
import { stateKey } from "./state.ts";

/** A rule's state is written at least daily while any machine checks the rule. */
const ABANDONED_MS = 30 * DAY_MS;

/** Resolves a rule's alerts, and removes its state. */
export async function forgetRule(store: Store, name: string): Promise<void> {
  for (const scope of [findingsScope(name), failureScope(name)])
    await postNote(store, { scope, order: Date.now(), conditions: [] });
  await store.delete(stateKey(name));
}

/** Forgets the rules, other than `names`, that no machine has checked for a long time. */
export async function forgetAbandonedRules(store: Store, names: readonly string[]): Promise<void> {
  const kept = new Set(names.map(stateKey));
  for await (const { key, modifiedMs } of store.list(CONTENT)) {
    if (kept.has(key) || Date.now() - modifiedMs < ABANDONED_MS) continue;
    const name = (await readAlerts(store))
      .flatMap((alert) => contentRuleOf(alert) ?? [])
      .find((each) => stateKey(each) === key);
    await (name === undefined ? store.delete(key) : forgetRule(store, name));
  }
}

/** For the stack, which knows that no other rules are checked in its bucket. */
export async function forgetOtherRules(
  store: Store,
  names: readonly string[],
  alerts: readonly Alert[],
): Promise<void> {
  const alerting = alerts.flatMap((alert) => (alert.resolvedMs === undefined ? (contentRuleOf(alert) ?? []) : []));
  for (const name of new Set(alerting)) if (!names.includes(name)) await forgetRule(store, name);
  const kept = new Set(names.map(stateKey));
  for await (const { key } of store.list(CONTENT)) if (!kept.has(key)) await store.delete(key);
}
