import { CfnOutput } from "aws-cdk-lib";
import * as cloudwatch from "aws-cdk-lib/aws-cloudwatch";
import type * as logs from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { MetricName } from "../core/metrics/embedded.ts";
import { TIERS } from "../core/store/store.ts";
import { functionsOf, QueueFunction } from "./functions.ts";
import { ownMetric } from "./metrics.ts";
import type { Storage } from "./storage.ts";

/** Each graph's statistic, and its metrics. Those after the first list go on the right axis. */
const GRAPHS: Readonly<Record<string, readonly [string, MetricName[], MetricName[]?]>> = {
  "Rotations and failures": ["Sum", ["Rotations", "Failures"], ["Reports"]],
  "Bytes sealed and stored": ["Sum", ["BytesIn", "BytesOut"]],
  "Compression ratio and rotation time": ["Average", ["CompressionRatio"], ["RotationTime"]],
  "Worst backlog": ["Maximum", ["BacklogBytes"], ["BacklogAge"]],
  "Fullest disk": ["Maximum", ["DiskUsed"]],
  "From rotation to searchable": ["p95", ["TimeToSearchable"]],
  Alerts: ["Maximum", ["OpenAlerts", "FailingTargets"]],
};

const FAILURES = [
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
  const own = Object.entries(GRAPHS).map(([title, [statistic, left, right = []]]) => {
    const metricOf = (name: MetricName): cloudwatch.Metric => ownMetric(storage, name, statistic);
    return graph({ title, left: left.map(metricOf), right: right.map(metricOf) });
  });
  const functions = functionsOf(scope);
  const queued = functions.filter((each) => each instanceof QueueFunction);
  const dashboard = new cloudwatch.Dashboard(scope, "Dashboard", { start: "-P3D" });
  dashboard.addWidgets(new cloudwatch.AlarmStatusWidget({ title: "The stack's alarms", alarms, width: 24, height: 4 }));
  dashboard.addWidgets(
    ...own,
    graph({
      title: "Stored by tier",
      stacked: true,
      left: TIERS.map((tier) => ownMetric(storage, "StoredBytes", "Maximum", tier)),
    }),
    graph({
      title: "Function errors and oldest messages",
      left: functions.map((each) => each.function.metricErrors({ label: `${each.node.id} errors` })),
      right: queued.map(({ queue, node }) => queue.metricApproximateAgeOfOldestMessage({ label: `${node.id} queue` })),
    }),
  );
  const logGroupNames = [history.logGroupName];
  dashboard.addWidgets(
    new cloudwatch.LogQueryWidget({ title: "Failures", logGroupNames, queryLines: FAILURES, width: 24 }),
  );
  new CfnOutput(scope, "DashboardName", { value: dashboard.dashboardName });
}
