/** CloudWatch's embedded metric format: a JSON log event from which CloudWatch also extracts metrics. */

import type { OutgoingLogEvent } from "../../base/aws/log-batches.ts";
import { DAY_MS } from "../../base/units.ts";

export const NAMESPACE = "Cordwood";
/** CloudWatch refuses a log event that is 14 days old. */
const OLDEST_MS = 13 * DAY_MS;

/** Every metric, with its unit. */
const UNITS = {
  Rotations: "Count",
  Failures: "Count",
  BytesIn: "Bytes",
  BytesOut: "Bytes",
  CompressionRatio: "None",
  RotationTime: "Milliseconds",
  Reports: "Count",
  BacklogBytes: "Bytes",
  BacklogAge: "Seconds",
  DiskUsed: "Percent",
  TimeToSearchable: "Seconds",
  StoredBytes: "Bytes",
  OpenAlerts: "Count",
  FailingTargets: "Count",
} as const;

export type MetricName = keyof typeof UNITS;

/** The metrics that an alarm in infra/alarms.ts watches. */
const ALARMED: readonly MetricName[] = ["FailingTargets"];

export interface Measurement {
  readonly event: "rotation" | "run" | "indexed" | "storage" | "alerts";
  readonly atMs: number;
  readonly values: { readonly [Name in MetricName]?: number | undefined };
  readonly host?: string;
  /** Becomes a metric dimension. Each value of a dimension is billed, but there are only a few tiers. */
  readonly tier?: string;
  /** Extra fields for Logs Insights. They do not become metrics, so they add no metric charge. */
  readonly properties?: object;
}

export interface MetricScope {
  /** The dimension that keeps two archives in one account apart. */
  readonly archive: string;
  readonly isPerHost: boolean;
  /** True to make metrics only of what an alarm watches. Other values stay in the record, for Logs Insights. */
  readonly isAlarmsOnly?: boolean;
}

/**
 * Formats a measurement as a log event. A measurement that is too old for CloudWatch, or from the future, gets the
 * timestamp `nowMs`. The event's `at` field keeps the true time.
 */
export function embed(measurement: Measurement, scope: MetricScope, nowMs: number): OutgoingLogEvent {
  const { archive, isPerHost, isAlarmsOnly } = scope;
  const { event, atMs, values, host, tier, properties } = measurement;
  const timestamp = atMs <= nowMs && nowMs - atMs < OLDEST_MS ? atMs : nowMs;
  const published = isAlarmsOnly ? ALARMED : (Object.keys(UNITS) as MetricName[]);
  const names = published.filter((name) => values[name] !== undefined);
  const directive = {
    Namespace: NAMESPACE,
    Dimensions: [tier ? ["Archive", "Tier"] : ["Archive"], ...(isPerHost && host ? [["Archive", "Host"]] : [])],
    Metrics: names.map((name) => ({ Name: name, Unit: UNITS[name] })),
  };
  const _aws = names.length > 0 ? { Timestamp: timestamp, CloudWatchMetrics: [directive] } : undefined;
  return {
    timestamp,
    message: JSON.stringify({
      _aws,
      event,
      at: new Date(atMs).toISOString(),
      Archive: archive,
      Host: host,
      Tier: tier,
      ...properties,
      ...values,
    }),
  };
}
