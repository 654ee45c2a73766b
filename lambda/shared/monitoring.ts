/** Metrics and alert thresholds, configured by the CORDWOOD_MONITORING variable that infra/monitoring.ts sets. */

import { CloudWatchLogWriter } from "../../core/base/aws/log-writer.ts";
import { type Thresholds, thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import type { ReadOptions } from "../../core/monitoring/fleet/read-reports.ts";
import { embed, type Measurement } from "../../core/monitoring/metrics/embedded.ts";
import { measureReport } from "../../core/monitoring/metrics/measurements.ts";
import type { MetricSender } from "../../core/monitoring/metrics/riemann.ts";
import type { Target } from "../../core/settings/alerts.ts";
import type { Report } from "../../core/storage/reports/report.ts";
import { logFailure } from "./handlers.ts";
import { logger } from "./runtime.ts";

const { logGroup, isPerHost, isAlarmsOnly, rules, hasContent } = JSON.parse(process.env.CORDWOOD_MONITORING ?? "{}");
const writer = new CloudWatchLogWriter(logGroup);

export const limits: Thresholds = thresholdsOf(rules);
export const hasContentRules: boolean = hasContent === true;

export function emitMetrics(measurements: readonly Measurement[]): Promise<void> {
  const scope = { archive: process.env.CORDWOOD_ARCHIVE ?? "", isPerHost, isAlarmsOnly };
  return writer.write(measurements.map((measurement) => embed(measurement, scope, Date.now())));
}

const metricTargets: Target[] = JSON.parse(process.env.CORDWOOD_METRIC_TARGETS ?? "[]");
let metricSender: Promise<MetricSender> | undefined;

async function emitReportMetrics(reports: readonly Report[]): Promise<void> {
  await emitMetrics(reports.flatMap(measureReport));
  if (metricTargets.length === 0) return;
  metricSender ??= import("../../core/monitoring/metrics/riemann.ts").then(({ riemannMetricSender }) =>
    riemannMetricSender(metricTargets, {}, (target, reason) => logger.warn("metrics not sent", { target, reason })),
  );
  await (await metricSender)(reports);
}

export function reportReadOptions(deadlineMs: number): ReadOptions {
  return {
    limits,
    deadlineMs,
    onReports: emitReportMetrics,
    onUnreadable: (error) => logFailure("unreadable report", error),
  };
}
