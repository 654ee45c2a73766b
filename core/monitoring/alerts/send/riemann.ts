/** Sends a message to Riemann, as one event for each of its alerts. */
import { adviceOf, RULES } from "../../../base/conditions.ts";
import { HOUR_MS } from "../../../base/units.ts";
import type { Target } from "../../../settings/alerts.ts";
import { detailText, type Message, ruleTitleOf } from "../message.ts";
import type { TargetReply } from "./http.ts";
import { type EventDraft, sendEvents } from "./riemann-connection.ts";
import type { SecretLookup } from "./secrets.ts";

/** An open alert stays in Riemann's index even if one of its default reminders, 12 hours apart, is lost. */
const DEFAULT_ALERT_TTL_MS = 25 * HOUR_MS;

/** Riemann keeps one state for each host and service, so a resolution has the same two as its alert. */
function eventsOf(message: Message, target: Target): EventDraft[] {
  const { status, rule, severity, atMs, title, alerts } = message;
  const isResolved = status === "resolved";
  const staysOpen = !isResolved && !RULES[rule].isNotice;
  return alerts.map(({ id, host, stream, subject, detail, since, advice = message.advice }) => ({
    host: host || "cordwood",
    service: `cordwood alert ${rule} ${subject}`.trimEnd(),
    state: isResolved ? "ok" : severity,
    metric: isResolved ? 0 : 1,
    atMs,
    ttlMs: staysOpen ? (target.alert_ttl ?? DEFAULT_ALERT_TTL_MS) : undefined,
    tags: ["alert"],
    description: `${title || ruleTitleOf(message)}: ${detailText(message, detail)}`,
    attributes: { alert_id: id, status, rule, stream, since, advice: adviceOf({ rule, advice }) },
  }));
}

export function sendToRiemann(message: Message, target: Target, secretLookup: SecretLookup): Promise<TargetReply> {
  return sendEvents(eventsOf(message, target), target, secretLookup);
}
