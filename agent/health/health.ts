import {
  type AlertCondition,
  adviceOf,
  conditionKey,
  isGraver,
  type RuleName,
  type Severity,
  severityOf,
} from "../../core/base/conditions.ts";
import type { LabelGlobs, Labels } from "../../core/base/labels.ts";
import { type Alert, type AlertLedger, activeSilences, isOpen } from "../../core/monitoring/alerts/ledger.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import type { Host } from "../../core/monitoring/fleet/hosts.ts";
import type { MaintenanceWarning } from "../../core/monitoring/fleet/maintenance.ts";
import { type HostPresence, presenceOf, silenceCondition } from "../../core/monitoring/fleet/silence.ts";
import type { Count } from "../../core/monitoring/metrics/census.ts";
import { labelFilter } from "../../core/storage/catalog/names.ts";
import type { Disk } from "../../core/storage/reports/report.ts";
import type { Context } from "../system/context.ts";
import type { ContainerHealth } from "./containers.ts";

export interface HostRow {
  readonly kind: "host";
  readonly host: string;
  /** Absent for a host without labels. */
  readonly labels?: Labels | undefined;
  readonly state: HostPresence | "never run";
  readonly lastSeen: string | null;
  readonly backlogFiles: number;
  readonly backlogBytes: number;
  readonly backlogAgeSeconds: number;
  readonly disks: readonly Disk[];
  readonly openAlerts: number;
}

export interface AlertRow {
  readonly kind: "alert";
  /** `id` and `since` are null for a condition that is not in the ledger. */
  readonly id: string | null;
  readonly rule: RuleName;
  readonly severity: Severity;
  readonly host: string | null;
  readonly stream: string | null;
  readonly since: string | null;
  readonly detail: string;
  readonly advice: string;
  /** Set while no message is sent about the alert. */
  readonly silencedUntil?: string | undefined;
}

export interface SilenceRow {
  readonly kind: "silence";
  readonly rule: string;
  readonly since: string;
  readonly until: string;
  readonly reason: string | null;
}

export interface Health extends ContainerHealth {
  readonly hosts: readonly HostRow[];
  /** The most severe alerts come first. */
  readonly alerts: readonly AlertRow[];
  readonly silences: readonly SilenceRow[];
  readonly storage?: Count | undefined;
  readonly unmaintained?: MaintenanceWarning | undefined;
}

const timeOf = (ms: number | undefined): string | null => (ms ? new Date(ms).toISOString() : null);

function alertRow(alert: AlertCondition & Partial<Alert>): AlertRow {
  const { id = null, rule, host = null, stream = null, detail } = alert;
  const severity = severityOf(alert);
  const since = timeOf(alert.firedMs);
  const { silencedUntilMs = 0 } = alert;
  const silencedUntil = silencedUntilMs > Date.now() ? new Date(silencedUntilMs).toISOString() : undefined;
  return { kind: "alert", id, rule, severity, host, stream, since, detail, advice: adviceOf(alert), silencedUntil };
}

/**
 * Summarises hosts and alerts. `found` adds conditions that are not in the ledger, so they show even if the notify
 * function is down.
 */
export function healthOf(
  context: Context,
  hosts: readonly Host[],
  ledger: AlertLedger,
  found: readonly AlertCondition[],
): Health {
  const limits = thresholdsOf(context.settings.alert_rules);
  const nowMs = Date.now();
  const stateOf = (host: Host): HostRow["state"] => (host.seenMs ? presenceOf(host, limits, nowMs) : "never run");
  const silent = hosts.filter((host) => stateOf(host) === "silent").map(silenceCondition);
  const merged = new Map<string, AlertCondition & Partial<Alert>>();
  for (const each of [...ledger.alerts.filter((alert) => isOpen(alert, nowMs)), ...found, ...silent]) {
    const key = `${each.host} ${conditionKey(each)}`;
    if (!limits.disable.includes(each.rule)) merged.set(key, { ...merged.get(key), ...each });
  }
  const alerts = [...merged.values()].map(alertRow);
  alerts.sort((a, b) => Number(isGraver(b.severity, a.severity)) - Number(isGraver(a.severity, b.severity)));
  const counts = new Map<string | null, number>();
  for (const { host } of alerts) counts.set(host, (counts.get(host) ?? 0) + 1);
  const rowOf = (host: Host): HostRow => ({
    kind: "host",
    host: host.name,
    labels: host.labels,
    state: stateOf(host),
    lastSeen: timeOf(host.seenMs),
    backlogFiles: host.spool.files,
    backlogBytes: host.spool.bytes,
    backlogAgeSeconds: Math.round(host.spool.ageMs / 1000),
    disks: host.disks,
    openAlerts: counts.get(host.name) ?? 0,
  });
  const silences = activeSilences(ledger, nowMs).map(({ rule, sinceMs, untilMs, reason = null }): SilenceRow => {
    const since = new Date(sinceMs).toISOString();
    const until = new Date(untilMs).toISOString();
    return { kind: "silence", rule, since, until, reason };
  });
  return { hosts: hosts.map(rowOf), alerts, silences };
}

/** Keeps the hosts that have the labels, and leaves out the alerts that are about the other hosts. */
export function withLabelledHosts(health: Health, labels: LabelGlobs): Health {
  const hasLabels = labelFilter(labels);
  const others = new Set(health.hosts.filter((row) => !hasLabels(row.labels)).map(({ host }) => host));
  return {
    ...health,
    hosts: health.hosts.filter(({ host }) => !others.has(host)),
    alerts: health.alerts.filter(({ host }) => host === null || !others.has(host)),
  };
}
