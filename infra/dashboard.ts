import { CfnOutput } from "aws-cdk-lib";
import * as cloudwatch from "aws-cdk-lib/aws-cloudwatch";
import type * as logs from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { MetricName } from "../core/monitoring/metrics/embedded.ts";
import { TIERS } from "../core/storage/store/tiering.ts";
import { findFunctions, QueueFunction } from "./functions.ts";
import { archiveMetric } from "./metrics.ts";
import type { Storage } from "./storage.ts";

/** By title: each graph's statistic, the metrics on its left axis, and the metrics on its right axis. */
const GRAPHS: Readonly<Record<string, readonly [string, MetricName[], MetricName[]?]>> = {
  "Rotations and failures": ["Sum", ["Rotations", "Failures"], ["Reports"]],
  "Bytes sealed and stored": ["Sum", ["BytesIn", "BytesOut"]],
  "Compression ratio and rotation time": ["Average", ["CompressionRatio"], ["RotationTime"]],
  "Worst backlog": ["Maximum", ["BacklogBytes"], ["BacklogAge"]],
  "Fullest disk": ["Maximum", ["DiskUsed"]],
  "From rotation to searchable": ["p95", ["TimeToSearchable"]],
  Alerts: ["Maximum", ["OpenAlerts", "FailingTargets"]],
};

const FAILURES_QUERY = [
  'filter outcome = "failed" or ispresent(failures.0)',
  "fields at, Host, path, failures.0",
  "sort @timestamp desc",
  "limit 50",
];

export function addDashboard(
  scope: Construct,
  storage: Storage,
  history: logs.ILogGroup,
  alarms: cloudwatch.IAlarm[],
): void {
  const graph = (props: cloudwatch.GraphWidgetProps): cloudwatch.IWidget =>
    new cloudwatch.GraphWidget({ width: 8, ...props });
  const archiveGraphs = Object.entries(GRAPHS).map(([title, [statistic, left, right = []]]) => {
    const metricOf = (name: MetricName): cloudwatch.Metric => archiveMetric(storage, name, statistic);
    return graph({ title, left: left.map(metricOf), right: right.map(metricOf) });
  });
  const functions = findFunctions(scope);
  const queueFunctions = functions.filter((worker) => worker instanceof QueueFunction);
  const dashboard = new cloudwatch.Dashboard(scope, "Dashboard", { start: "-P3D" });
  dashboard.addWidgets(new cloudwatch.AlarmStatusWidget({ title: "The stack's alarms", alarms, width: 24, height: 4 }));
  dashboard.addWidgets(
    ...archiveGraphs,
    graph({
      title: "Stored by tier",
      stacked: true,
      left: TIERS.map((tier) => archiveMetric(storage, "StoredBytes", "Maximum", tier)),
    }),
    graph({
      title: "Function errors and oldest messages",
      left: functions.map((worker) => worker.function.metricErrors({ label: `${worker.node.id} errors` })),
      right: queueFunctions.map(({ queue, node }) =>
        queue.metricApproximateAgeOfOldestMessage({ label: `${node.id} queue` }),
      ),
    }),
  );
  const logGroupNames = [history.logGroupName];
  dashboard.addWidgets(
    new cloudwatch.LogQueryWidget({ title: "Failures", logGroupNames, queryLines: FAILURES_QUERY, width: 24 }),
  );
  new CfnOutput(scope, "DashboardName", { value: dashboard.dashboardName });
}
