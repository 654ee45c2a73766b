import { Metric } from "aws-cdk-lib/aws-cloudwatch";
import { type MetricName, NAMESPACE } from "../core/monitoring/metrics/embedded.ts";
import type { Storage } from "./storage.ts";

/** One of the metrics that the functions emit for this archive. */
export function archiveMetric({ address }: Storage, metricName: MetricName, statistic: string, tier?: string): Metric {
  const dimensionsMap = { Archive: address, ...(tier ? { Tier: tier } : {}) };
  return new Metric({
    namespace: NAMESPACE,
    metricName,
    statistic,
    dimensionsMap,
    label: tier ?? `${metricName} ${statistic}`,
  });
}
