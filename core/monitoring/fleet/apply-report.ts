/** Decides what one report changes about its host. */

import type { AlertCondition } from "../../base/conditions.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import { REPORT_LIMITS, type Report } from "../../storage/reports/report.ts";
import { runConditions } from "../alerts/rules/run.ts";
import { advanceTrend, type Trend, trendConditions } from "../alerts/rules/trend.ts";
import type { Thresholds } from "../alerts/thresholds.ts";
import { type Host, withConditions } from "./hosts.ts";

/**
 * Reports can arrive out of order by up to this long. After that, a report dated before the last one means that the
 * host's clock was reset.
 */
const REORDERING_MS = 10 * MINUTE_MS;
/** A log that no report has mentioned for this long is taken to be out of the configs, and its trend is dropped. */
const FORGET_MS = 2 * DAY_MS;

function trendsAfter(host: Host, { logs, atMs }: Report, limits: Thresholds): Trend[] {
  const known = new Map(host.trends.map((trend) => [trend.path, trend]));
  const current = new Map(logs.map((log) => [log.path, advanceTrend(known.get(log.path), log, atMs, limits)]));
  const absent = host.trends.filter(({ path, lastMs }) => !current.has(path) && Math.abs(atMs - lastMs) < FORGET_MS);
  return [...current.values(), ...absent].slice(0, REPORT_LIMITS.logs);
}

export function applyReport(host: Host, segment: string, report: Report, seenMs: number, limits: Thresholds): Host {
  const { host: name, labels, atMs, spool, disks, directTargets, liveMs, isEphemeral } = report;
  const isOutOfOrder = atMs <= host.reportedMs && seenMs - host.seenMs < REORDERING_MS;
  if (isOutOfOrder || atMs <= (host.retiredMs ?? -1)) return host;
  const trends = trendsAfter(host, report, limits);
  const isChecked = ({ lastMs }: Trend): boolean => lastMs === atMs || report.failures.length > 0;
  const except = directTargets.length > 0 ? directTargets : undefined;
  const conditions = [
    ...runConditions(report, host.conditions, limits).map((condition) => ({ ...condition, except })),
    ...trends.filter(isChecked).flatMap((trend) => trendConditions(trend, name, limits)),
  ];
  const isNewHour = Math.floor(seenMs / HOUR_MS) !== Math.floor(host.seenMs / HOUR_MS);
  return withConditions(
    {
      ...host,
      name,
      labels,
      seenMs,
      reportedMs: atMs,
      isShutDown: report.isShutdown,
      retiredMs: undefined,
      liveMs,
      isEphemeral,
      spool,
      disks,
      trends,
    },
    segment,
    conditions,
    isNewHour,
  );
}

/** A report that cannot be read shows only that its host is alive. */
export function applyUnreadable(host: Host, segment: string, detail: string, seenMs: number): Host {
  const unreadable: AlertCondition = { rule: "report-unreadable", subject: "", host: host.name, detail };
  const others = host.conditions.filter(({ rule }) => rule !== "host-silent" && rule !== unreadable.rule);
  return withConditions({ ...host, seenMs: Math.max(seenMs, host.seenMs) }, segment, [...others, unreadable]);
}
