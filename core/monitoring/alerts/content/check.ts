/** Checks every rule on content. One rule's failure stops no other, and raises an alert of its own. */
import type { AgeIdentity } from "../../../base/age/keys.ts";
import type { AlertCondition } from "../../../base/conditions.ts";
import { CordwoodError, failure } from "../../../base/errors.ts";
import { formatDuration, formatSize } from "../../../base/units.ts";
import type { ContentRule } from "../../../settings/alerts.ts";
import { resultOrError } from "../../../storage/catalog/archive.ts";
import { interceptCalls } from "../../../storage/store/intercept.ts";
import type { Store } from "../../../storage/store/store.ts";
import { postNote } from "../inbox.ts";
import { type Alert, failureScope, findingsScope, readAlerts } from "../ledger.ts";
import { checkRule, type RuleCheck, type RuleResult } from "./check-rule.ts";
import { listLateArchives, removeSpentMarkers } from "./late-archives.ts";
import { OutOfTimeError } from "./problems.ts";
import { type ContentAlertRule, compileRule, type RuleSet } from "./rule.ts";
import { withSharedReads } from "./shared-reads.ts";
import type { HostFinder } from "./shipping.ts";
import type { TableProblem, TableState } from "./state.ts";

export const PACE_ADVICE =
  "To have it checked more often, give it a shorter window, fewer streams, or a word to look for.";

export interface ContentOptions {
  readonly identities: readonly AgeIdentity[];
  readonly findHosts: HostFinder;
  /** The time by which all rules should have been checked. */
  readonly deadlineMs?: number | undefined;
  /** True if this machine could not reach the store the last time that it tried. */
  readonly wasStoreAway?: boolean;
  onWarning(message: string, advice?: string): void;
}

export interface ContentResult {
  readonly failures: readonly CordwoodError[];
  /** The next time at which a rule has something to do, even if nothing arrives. */
  readonly nextMs: number;
}

export function paceWords(
  ruleName: string,
  { bytes, untilMs }: NonNullable<TableState["pace"]>,
  readMs: number,
): string {
  return `the alert rule ${ruleName} reads ${formatSize(bytes)} for its window, so it waits ${formatDuration(untilMs - readMs)} between checks`;
}

/** A rule may take half of the time that is left, so that a slow rule leaves time for those after it. */
function timeShare(store: Store, deadlineMs: number, isLast: boolean): Pick<RuleCheck, "linesStore" | "hurriesAtMs"> {
  const startMs = Date.now();
  const shareMs = (deadlineMs - Date.now()) / (isLast ? 1 : 2);
  const linesStore = interceptCalls(store, (_, call) => {
    if (Date.now() >= startMs + shareMs) throw new OutOfTimeError();
    return call();
  });
  return { linesStore, hurriesAtMs: startMs + shareMs / 2 };
}

function openFailureOf(name: string, alerts: readonly Alert[]): Alert | undefined {
  return alerts.find(({ scope, resolvedMs }) => scope === failureScope(name) && resolvedMs === undefined);
}

async function noteFailure(store: Store, name: string, alerts: readonly Alert[], cause?: CordwoodError): Promise<void> {
  if (openFailureOf(name, alerts)?.detail === cause?.message) return;
  const conditions: AlertCondition[] = cause
    ? [{ rule: "rule-failing", subject: name, detail: cause.message, advice: cause.advice }]
    : [];
  await postNote(store, { scope: failureScope(name), order: Date.now(), conditions });
}

/** What one rule's check means for the operator. `alarm` is the cause to raise `rule-failing` for. */
interface RuleOutcome extends Pick<RuleResult, "sinceMs" | "nextMs"> {
  readonly failures: readonly CordwoodError[];
  readonly alarm: CordwoodError | undefined;
  /** True if only a check that has an identity can say whether the rule fails. */
  readonly isUndecided?: boolean;
}

/**
 * Encrypted lines that no identity opens may be the user's choice, so they are only a warning. A rule that only counts
 * lines goes on without them. Any other rule cannot resolve or see an absence, and so raises an alert.
 */
async function checkRuleAndWarn(
  rule: ContentAlertRule,
  check: RuleCheck,
  onWarning: ContentOptions["onWarning"],
): Promise<RuleOutcome> {
  const [result, error] = await resultOrError(checkRule(rule, check));
  if (error) throw failure(`cannot check the alert rule ${rule.name}`, error);
  const { problems, leavesEncrypted, newPace, sinceMs, nextMs } = result;
  const errorOf = ({ message, advice }: TableProblem): CordwoodError => new CordwoodError(message, { advice });
  const own = problems.filter(({ isEncrypted }) => !(isEncrypted && leavesEncrypted));
  const isWarning = (problem: TableProblem): boolean => problem.isEncrypted === true || problem.isWarning === true;
  const warnings = own.filter(isWarning).map(errorOf);
  const failures = own.filter((problem) => !isWarning(problem)).map(errorOf);
  for (const { message, advice } of warnings) onWarning(message, advice);
  if (newPace) onWarning(paceWords(rule.name, newPace, check.startedMs), PACE_ADVICE);
  const isUndecided = own.length === 0 && problems.length > 0;
  return { failures, alarm: failures[0] ?? (rule.table && warnings[0]), isUndecided, sinceMs, nextMs };
}

/** Judges the lines that have arrived since the last call. */
export async function checkContent(store: Store, ruleSet: RuleSet, options: ContentOptions): Promise<ContentResult> {
  const { rules } = ruleSet;
  if (rules.length === 0) return { failures: [], nextMs: Infinity };
  const { identities, findHosts, deadlineMs = Infinity, wasStoreAway = false, onWarning } = options;
  const alerts = await readAlerts(store);
  const late = await listLateArchives(store);
  const sharedStore = withSharedReads(store);
  const startedMs = Date.now();
  const common = { store, identities, findHosts, startedMs, wasStoreAway, lateKeys: late.map(({ key }) => key) };
  const check = async (settings: ContentRule): Promise<RuleOutcome> => {
    const own = alerts.filter(({ scope }) => scope === findingsScope(settings.name));
    const isFailing = openFailureOf(settings.name, alerts) !== undefined;
    const share = timeShare(sharedStore, deadlineMs, settings === rules.at(-1));
    return checkRuleAndWarn(compileRule(settings, ruleSet), { ...common, ...share, alerts: own, isFailing }, onWarning);
  };
  const outcomes: RuleOutcome[] = [];
  for (const settings of rules) {
    const [checked, error] = await resultOrError(check(settings));
    const outcome: RuleOutcome = error ? { failures: [error], alarm: error, sinceMs: 0, nextMs: startedMs } : checked;
    if (!outcome.isUndecided) await noteFailure(store, settings.name, alerts, outcome.alarm);
    outcomes.push(outcome);
  }
  await removeSpentMarkers(store, late, Math.min(...outcomes.map(({ sinceMs }) => sinceMs)));
  return {
    failures: outcomes.flatMap(({ failures }) => failures),
    nextMs: Math.min(...outcomes.map(({ alarm, nextMs }) => (alarm ? startedMs : nextMs))),
  };
}
