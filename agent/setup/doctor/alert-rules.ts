/** Names each rule on content that cannot fire, or whose alerts would reach nobody. */

import { hasWildcard } from "../../../core/base/glob.ts";
import { shellWord } from "../../../core/base/shell-word.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import type { LogPolicy } from "../../../core/intake/policy/policy.ts";
import { PACE_ADVICE, paceWords } from "../../../core/monitoring/alerts/content/check.ts";
import { ENCRYPTED_ADVICE } from "../../../core/monitoring/alerts/content/problems.ts";
import { type ContentAlertRule, compileRule } from "../../../core/monitoring/alerts/content/rule.ts";
import { ruleSetOf } from "../../../core/monitoring/alerts/content/rule-set.ts";
import { RULE_STATE, stateKey } from "../../../core/monitoring/alerts/content/state.ts";
import { routedCondition, timeWord } from "../../../core/monitoring/alerts/content/wording.ts";
import { activeSilences, readLedger } from "../../../core/monitoring/alerts/ledger.ts";
import { routingTo } from "../../../core/monitoring/alerts/plan.ts";
import { maintenanceWarning } from "../../../core/monitoring/fleet/maintenance.ts";
import { isManagedByStack } from "../../../core/monitoring/fleet/managed-by-stack.ts";
import { selectWithLive } from "../../../core/reading/search/live/select.ts";
import type { Target } from "../../../core/settings/alerts.ts";
import { labelFilter, nameFilter } from "../../../core/storage/catalog/names.ts";
import { selectArchives } from "../../../core/storage/catalog/select.ts";
import { timeSpanOf } from "../../../core/storage/catalog/time-span.ts";
import { readDocument } from "../../../core/storage/store/documents.ts";
import type { Store } from "../../../core/storage/store/store.ts";
import type { Context } from "../../system/context.ts";
import { openConfiguredStore } from "../../system/open-store.ts";
import { withParsersOf } from "../../system/own-parsers.ts";
import { type DoctorFinding, findingOfError, type HostSetup, notChecked, probeLimits, warning } from "./finding.ts";
import { likelyMistakesOf, mismatchesOf } from "./idle-rule.ts";
import { redactedValues } from "./idle-tests.ts";
import { originsOnHost } from "./log-policies.ts";

/** A weekly log has an archive in this time. */
const SAMPLED_MS = 8 * DAY_MS;

function mayTake(target: Target, rule: ContentAlertRule): boolean {
  const { stream: globs = ["*"] } = rule.settings;
  // Which streams a wildcard stands for is known only when a line comes.
  const route = routingTo(globs.some(hasWildcard) ? { ...target, streams: undefined } : target);
  return globs.some((stream) => route({ ...routedCondition(rule), stream }));
}

function* unrouted(rule: ContentAlertRule, targets: readonly Target[]): Generator<DoctorFinding> {
  if (targets.some((target) => mayTake(target, rule))) return;
  yield targets.length === 0
    ? warning(
        `the alert rule ${rule.name} has no target, so only "cordwood status" shows its alerts`,
        "Add a target under alerts.",
      )
    : warning(
        `no target takes the alerts of the rule ${rule.name}, because of their severity or stream`,
        "Name a target in the rule's targets.",
      );
}

function isWatched({ selection }: ContentAlertRule, { provenance: { host, stream, labels } }: LogPolicy): boolean {
  return (
    nameFilter(selection.streams).matches(stream) &&
    nameFilter(selection.hosts).matches(host) &&
    labelFilter(selection.labels)(labels)
  );
}

const encryptedWarning = ({ name }: ContentAlertRule, stream: string): DoctorFinding =>
  warning(`the alert rule ${name} cannot read the encrypted stream ${stream} without an identity`, ENCRYPTED_ADVICE);

async function* unreadable(
  rule: ContentAlertRule,
  store: Store,
  policies: readonly LogPolicy[],
): AsyncGenerator<DoctorFinding> {
  const own = policies.find((policy) => policy.encrypt.length > 0 && isWatched(rule, policy));
  if (own) return yield encryptedWarning(rule, own.provenance.stream);
  const recent = selectArchives(store, { ...rule.selection, sinceMs: Date.now() - SAMPLED_MS });
  for await (const { state, stream } of recent) if (state === "encrypted") return yield encryptedWarning(rule, stream);
}

/** A rule that only counts lines takes each as it arrives. Any other rule must find lines by their times. */
async function* undated(rule: ContentAlertRule, store: Store): AsyncGenerator<DoctorFinding> {
  if (!rule.table) return;
  for await (const archive of selectWithLive(store, { ...rule.selection, sinceMs: Date.now() - SAMPLED_MS })) {
    if (timeSpanOf(archive[0]).basis !== "undated") continue;
    return yield warning(
      `the alert rule ${rule.name} reads the stream ${archive[0].stream}, whose lines have no timestamps, so a window may hold older lines`,
      "Set time_format for the log, or leave its stream out of the rule.",
    );
  }
}

/** What the store says of the rule's checks. */
async function* recorded({ name }: ContentAlertRule, store: Store): AsyncGenerator<DoctorFinding> {
  const silences = activeSilences(await readLedger(store), Date.now());
  for (const { rule, untilMs } of silences.filter((each) => [name, "log-content"].includes(each.rule))) {
    const fix = `To end that now, run "cordwood alert silence ${shellWord(rule)} --end".`;
    yield warning(`the alert rule ${name} is silenced until ${timeWord(untilMs)}`, fix);
  }
  const state = await readDocument(store, RULE_STATE, stateKey(name));
  const { problem, pace, judgedMs = 0 } = state?.table ?? {};
  if (problem && !problem.isEncrypted) yield warning(problem.message, problem.advice ?? "");
  if (pace) yield warning(paceWords(name, pace, judgedMs), PACE_ADVICE);
  const unmaintained = await maintenanceWarning(store);
  if (unmaintained) yield warning(`nothing checks the alert rule ${name}`, unmaintained.advice);
  else if (!state && !store.capabilities.isMaintainedByRuns) {
    const fix = (await isManagedByStack(store))
      ? "Put the rule in the stack's settings, and deploy the stack again."
      : "Put the rule in the maintainer's settings, and run `cordwood maintain` there.";
    yield warning(`the alert rule ${name} has never been checked`, fix);
  }
}

async function* findingsOf(
  rule: ContentAlertRule,
  context: Context,
  policies: readonly LogPolicy[],
): AsyncGenerator<DoctorFinding> {
  const { alerts: targets = [], stack } = context.settings;
  const hasIdentity = stack?.identity_secret !== undefined;
  yield* likelyMistakesOf(rule);
  yield* redactedValues(
    rule,
    policies.filter((policy) => isWatched(rule, policy)),
  );
  yield* unrouted(rule, targets);
  try {
    const store = await withParsersOf(context, await openConfiguredStore(context, probeLimits(context, 1)));
    if (!hasIdentity) yield* unreadable(rule, store, policies);
    const ownLogs = policies.map(({ provenance }) => provenance);
    yield* mismatchesOf(rule, { store, identities: [], range: { sinceMs: Date.now() - SAMPLED_MS }, ownLogs });
    yield* undated(rule, store);
    yield* recorded(rule, store);
  } catch (error) {
    const { message } = notChecked(error);
    yield { status: "ok", message: `the lines for the alert rule ${rule.name} were ${message}` };
  }
}

export async function* alertRules(setup: HostSetup): AsyncGenerator<DoctorFinding> {
  const { context } = setup;
  const { content = [] } = context.settings.alert_rules ?? {};
  if (content.length === 0) return yield { status: "ok", message: "there is no alert rule on content" };
  const ruleSet = ruleSetOf(context.settings);
  if (ruleSet.rules.length === 0) {
    const names = content.map(({ name }) => name).join(", ");
    return yield warning(`alert_rules.disable turns off ${names}`, "Take log-content out of that list.");
  }
  const policies = originsOnHost(setup)
    .map((origin) => context.policies.policyFor(origin))
    .filter(({ archive }) => archive);
  for (const settings of ruleSet.rules) {
    try {
      yield* findingsOf(compileRule(settings, ruleSet), context, policies);
    } catch (error) {
      yield findingOfError(error);
    }
  }
}
