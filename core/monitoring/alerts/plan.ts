/** Decides a target's next message, by comparing the ledger with what the target has already been sent. */

import { type AlertCondition, conditionKey, isGraver, RULES, severityOf } from "../../base/conditions.ts";
import { groupBy } from "../../base/group-by.ts";
import { sha256 } from "../../base/sha256.ts";
import { HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import type { Target } from "../../settings/alerts.ts";
import { nameFilter } from "../../storage/catalog/names.ts";
import { type Alert, contentRuleOf, hasFired } from "./ledger.ts";
import { composeMessage, type Message } from "./message.ts";
import { KINDS } from "./send/kinds.ts";
import type { PendingDelivery, TargetState } from "./target-state.ts";

/**
 * This many messages of one kind are sent without delay in an hour. Later messages are spaced out, and each covers all
 * the alerts since the last. Each rule on content has kinds of its own.
 */
const BURST = 4;
const RATE_LIMIT_PAUSE_MS = 15 * MINUTE_MS;
/** If a condition cleared and came back, the resolution is sent before the new alert. */
const STATUS_ORDER = ["resolved", "firing", "reminder"] as const;

export interface PlanInputs {
  readonly alerts: readonly Alert[];
  readonly target: Target;
  readonly state: TargetState;
  /** 0 for no reminders. */
  readonly remindMs: number;
  readonly nowMs: number;
}

/** Returns a function that tells whether a target gets the alerts of a condition. */
export function routingTo({ name, type, severity, streams }: Target): (condition: AlertCondition) => boolean {
  const { matches } = nameFilter(streams);
  const least = severity ?? (KINDS[type].hasIncidents ? "warning" : "info");
  const isWanted = (condition: AlertCondition): boolean =>
    !isGraver(least, severityOf(condition)) &&
    (!streams || (condition.stream !== undefined && matches(condition.stream)));
  return (condition) => !condition.except?.includes(name) && (condition.only?.includes(name) ?? isWanted(condition));
}

/** True during a silence, and for ever if the alert ended within one. */
function isSilenced({ silencedUntilMs = 0, resolvedMs, lapsesMs = Infinity }: Alert, nowMs: number): boolean {
  return Math.min(resolvedMs ?? nowMs, lapsesMs) < silencedUntilMs;
}

/** Returns a function that gives the kind of message that the target needs about an alert, or undefined for none. */
function statusFinder({ alerts, target, state, nowMs }: PlanInputs): (alert: Alert) => Message["status"] | undefined {
  const isRouted = routingTo(target);
  const identity = (alert: Alert): string => `${alert.scope} ${conditionKey(alert)}`;
  const latest = new Map(alerts.map((alert) => [identity(alert), alert]));
  const open = alerts.filter(({ resolvedMs }) => resolvedMs === undefined);
  const openIncidents = new Set(KINDS[target.type].hasIncidents ? open.map(({ id }) => state.told[id]?.incident) : []);
  return (alert) => {
    const told = state.told[alert.id];
    if (!told) {
      // If a condition came and went several times before anything was sent, only its latest alert is sent.
      const isNews = (alert.resolvedMs ?? Infinity) >= state.sinceMs && latest.get(identity(alert)) === alert;
      return isNews && hasFired(alert, nowMs) && isRouted(alert) && !isSilenced(alert, nowMs) ? "firing" : undefined;
    }
    if (told.isOver || RULES[alert.rule].isNotice) return undefined;
    if (alert.resolvedMs !== undefined) return openIncidents.has(told.incident) ? undefined : "resolved";
    if (!isRouted(alert) || isSilenced(alert, nowMs)) return undefined;
    return isGraver(severityOf(alert), told.severity) ? "firing" : "reminder";
  };
}

const kindOf = ({ status, rule, severity, contentRule = "" }: Message): string =>
  `${status} ${rule} ${severity} ${contentRule}`.trimEnd();

function isRateLimited(message: Message, { target, state, nowMs }: PlanInputs): boolean {
  if (KINDS[target.type].tracksEachAlert) return false;
  const times = state.sent.flatMap(([kind, ms]) => (kind === kindOf(message) && nowMs - ms < HOUR_MS ? ms : []));
  return times.length >= BURST && Math.abs(nowMs - Math.max(...times)) < RATE_LIMIT_PAUSE_MS;
}

function groupsWith(status: Message["status"], alerts: readonly Alert[], inputs: PlanInputs): PendingDelivery[] {
  const { target, state, remindMs, nowMs } = inputs;
  const incidentOf = ({ id }: Alert): string | undefined => state.told[id]?.incident;
  const groups = groupBy(alerts, (alert) =>
    [alert.rule, contentRuleOf(alert), severityOf(alert), KINDS[target.type].hasIncidents && incidentOf(alert)].join(),
  );
  // When one alert is due a reminder, its whole group is included, so alerts that began at different times share
  // reminders.
  const isDue = ({ id }: Alert): boolean => remindMs > 0 && nowMs - (state.told[id]?.atMs ?? 0) >= remindMs;
  return [...groups.values()]
    .filter((group) => status !== "reminder" || group.some(isDue))
    .map((group) => {
      const alertIds = group.map(({ id }) => id);
      const id = `msg_${sha256(JSON.stringify([target.name, status, nowMs, alertIds])).slice(0, 32)}`;
      const frame = { id, status, incident: incidentOf(group[0]) ?? id, atMs: nowMs };
      return { message: composeMessage(frame, group, KINDS[target.type].tracksEachAlert), alertIds };
    });
}

/** The next message to send. `isHolding` is true if messages are due but the rate limit delays them all. */
export function planMessage(inputs: PlanInputs): { next: PendingDelivery | undefined; isHolding: boolean } {
  const statusOf = statusFinder(inputs);
  const due = STATUS_ORDER.flatMap((status) => {
    const alerts = inputs.alerts.filter((alert) => statusOf(alert) === status);
    return groupsWith(status, alerts, inputs);
  });
  const next = due.find(({ message }) => !isRateLimited(message, inputs));
  return { next, isHolding: !next && due.length > 0 };
}

/** The target's state after it has accepted a message. */
export function stateAfterDelivery(
  { alerts, state, nowMs }: PlanInputs,
  { message, alertIds }: PendingDelivery,
): TargetState {
  const ids = new Set(alerts.map(({ id }) => id));
  // Keep recent records of unknown alerts too: another sender may have read a newer ledger than this one.
  const kept = Object.entries(state.told).filter(([id, { atMs }]) => ids.has(id) || nowMs - atMs < HOUR_MS);
  const told = Object.fromEntries(kept);
  for (const id of alertIds) {
    const { severity = message.severity, incident = message.incident } = told[id] ?? {};
    const gravest = isGraver(message.severity, severity) ? message.severity : severity;
    told[id] = { atMs: nowMs, severity: gravest, incident, isOver: message.status === "resolved" };
  }
  const sent = state.sent.filter(([, ms]) => nowMs - ms < HOUR_MS);
  return { sinceMs: state.sinceMs, told, sent: [...sent, [kindOf(message), nowMs]] };
}
