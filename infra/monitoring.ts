/** Reports, metrics and alerts. Call `addMonitoring` last: its alarms and dashboard cover only the functions added before. */
import { CfnOutput, Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import * as logs from "aws-cdk-lib/aws-logs";
import { EventType } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import { ALERTS, CENSUS_KEY, CONTENT, HOSTS, INBOX, LEDGER_KEY } from "../core/monitoring/alerts/keys.ts";
import { takesMetrics } from "../core/settings/alerts.ts";
import type { Settings } from "../core/settings/schema.ts";
import { ARCHIVES } from "../core/storage/archive/keys.ts";
import { PARSERS_KEY } from "../core/storage/catalog/parsers-key.ts";
import { REPORTS } from "../core/storage/reports/report.ts";
import { addAlarms } from "./alarms.ts";
import { contentAccessOf, contentPropsOf, hasContentRules } from "./content-rules.ts";
import { addDashboard } from "./dashboard.ts";
import { findFunctions, grantById, QueueFunction, ScheduledFunction } from "./functions.ts";
import { addNotify, grantTargetSecrets } from "./notify.ts";
import type { ConstructOptions } from "./options.ts";
import type { Storage } from "./storage.ts";

/** The functions that load lambda/shared/monitoring.ts. */
const FUNCTIONS_WITH_METRICS = ["Index", "Sweep", "Report", "Watchdog", "Notify"];

const REPORT_READERS = ["Report", "Watchdog"];

const REPORT_ACCESS = {
  read: [`${REPORTS}*`, `${HOSTS}*`],
  write: [`${HOSTS}*`, `${INBOX}*`],
  remove: [`${REPORTS}*`],
};

function addReportFunctions(scope: Construct, storage: Storage, settings: Settings): void {
  new QueueFunction(scope, "Report", {
    storage,
    handler: "report",
    description: "turns hosts' reports into metrics, and applies the alert rules",
    events: [
      { folder: REPORTS, types: [EventType.OBJECT_CREATED] },
      { folder: ARCHIVES, types: [EventType.OBJECT_RESTORE_COMPLETED] },
    ],
    timeout: Duration.minutes(2),
    memoryMb: 512,
    batchSize: 10,
    maxConcurrency: 10,
    access: REPORT_ACCESS,
  });
  new ScheduledFunction(scope, "Watchdog", {
    storage,
    handler: "watchdog",
    description: "looks for silent hosts and repaired archives, checks the rules on content, and counts what is stored",
    every: Duration.minutes(5),
    timeout: Duration.minutes(4),
    memoryMb: 512,
    ...contentPropsOf(settings),
    access: {
      ...REPORT_ACCESS,
      read: [...REPORT_ACCESS.read, "archives/*", "catalog/*", LEDGER_KEY, CENSUS_KEY, PARSERS_KEY],
      write: [...REPORT_ACCESS.write, CENSUS_KEY, PARSERS_KEY],
      remove: [...REPORT_ACCESS.remove, `${HOSTS}*`, `${CONTENT}*`],
    },
  });
}

export function addMonitoring(
  scope: Construct,
  storage: Storage,
  { settings, monitoring: level }: ConstructOptions,
): void {
  const history = new logs.LogGroup(scope, "History", {
    retention: logs.RetentionDays.THREE_MONTHS,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  new CfnOutput(scope, "HistoryLogGroup", { description: "For Logs Insights", value: history.logGroupName });
  addReportFunctions(scope, storage, settings);
  grantById(scope, storage, contentAccessOf(settings));
  // Objects in these folders are replaced or deleted constantly. Keeping old versions for a month would slow listings.
  for (const folder of [REPORTS, HOSTS, ALERTS]) {
    const id = `cordwood-old-versions:${storage.prefix}${folder}`;
    storage.bucket.addLifecycleRule({
      id,
      prefix: storage.prefix + folder,
      noncurrentVersionExpiration: Duration.days(1),
    });
  }
  const { topic, queue } = addNotify(scope, storage, settings.alerts ?? []);

  const isPerHost = settings.metrics?.per_host === true;
  const monitoring = Stack.of(scope).toJsonString({
    logGroup: history.logGroupName,
    isPerHost,
    isAlarmsOnly: level === "basic",
    rules: settings.alert_rules && { ...settings.alert_rules, content: undefined },
    hasContent: hasContentRules(settings) || undefined,
  });
  for (const worker of findFunctions(scope).filter(({ node }) => FUNCTIONS_WITH_METRICS.includes(node.id))) {
    worker.addEnvironment("CORDWOOD_MONITORING", monitoring);
    history.grantWrite(worker.function);
  }
  // Each host sends its own metrics to a direct target.
  const metricTargets = (settings.alerts ?? []).filter((target) => takesMetrics(target) && !target.direct);
  for (const worker of findFunctions(scope).filter(({ node }) => REPORT_READERS.includes(node.id))) {
    if (metricTargets.length > 0) worker.addEnvironment("CORDWOOD_METRIC_TARGETS", JSON.stringify(metricTargets));
    grantTargetSecrets(worker, metricTargets);
  }
  const alarms = addAlarms(scope, storage, topic, queue, level);
  if (level === "full") addDashboard(scope, storage, history, alarms);
}
