/** Sends the metrics of reports to Riemann. They are not queued: metrics that a server does not take are dropped. */

import { MINUTE_MS } from "../../base/units.ts";
import type { Target } from "../../settings/alerts.ts";
import { type Report, toSafeLine } from "../../storage/reports/report.ts";
import { type EventDraft, sendEvents } from "../alerts/send/riemann-connection.ts";
import type { SecretLookup } from "../alerts/send/secrets.ts";
import { measureReport } from "./measurements.ts";

/** A target is skipped for this long after a failure, so that a server that hangs does not cost a timeout for each host. */
const PAUSE_MS = MINUTE_MS;

export type MetricSender = (reports: readonly Report[]) => Promise<void>;

function eventsOf(report: Report): EventDraft[] {
  return measureReport(report).flatMap(({ event, atMs, values, properties = {} }) => {
    const { path, stream }: { path?: string; stream?: string } = properties;
    return Object.entries(values).flatMap(([name, metric]): EventDraft[] => {
      if (metric === undefined) return [];
      return [
        {
          // The same spelling as in the host's alerts.
          host: toSafeLine(report.host, 100),
          service: `cordwood ${name}${path ? ` ${toSafeLine(path)}` : ""}`,
          state: name === "Failures" && metric > 0 ? "critical" : "ok",
          metric,
          // A time from a clock that is ahead would keep the event from expiring.
          atMs: Math.min(atMs, Date.now()),
          tags: ["metric", event],
          attributes: { stream: stream && toSafeLine(stream) },
        },
      ];
    });
  });
}

/** The sender tells `onFailure` of a target that fails, and does not throw. */
export function riemannMetricSender(
  targets: readonly Target[],
  secretLookup: SecretLookup,
  onFailure: (target: string, reason: string) => void,
): MetricSender {
  const pausedUntilMs = new Map<string, number>();
  const isPaused = ({ name }: Target): boolean => Date.now() < (pausedUntilMs.get(name) ?? 0);
  const sendTo = async (target: Target, events: readonly EventDraft[]): Promise<void> => {
    if (events.length === 0 || isPaused(target)) return;
    const { isAccepted, words } = await sendEvents(events, target, secretLookup);
    if (isAccepted || isPaused(target)) return;
    pausedUntilMs.set(target.name, Date.now() + PAUSE_MS);
    onFailure(target.name, words);
  };
  return async (reports) => {
    const events = reports.flatMap(eventsOf);
    await Promise.all(targets.map((target) => sendTo(target, events)));
  };
}
