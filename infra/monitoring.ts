/** Reports, metrics and alerts. It comes last, as its alarms and dashboard cover every function that is there by then. */
import { CfnOutput, Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import * as logs from "aws-cdk-lib/aws-logs";
import { EventType } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import { ALERTS, CENSUS_KEY, HOSTS, INBOX, LEDGER_KEY } from "../core/alerts/keys.ts";
import { ARCHIVES } from "../core/archive/keys.ts";
import { REPORTS } from "../core/reports/report.ts";
import type { Settings } from "../core/settings/schema.ts";
import { addAlarms } from "./alarms.ts";
import { addDashboard } from "./dashboard.ts";
import { functionsOf, QueueFunction, ScheduledFunction } from "./functions.ts";
import { addNotify } from "./notify.ts";
import type { Storage } from "./storage.ts";

/** The functions that load lambda/shared/monitoring.ts. */
const MEASURING = ["Index", "Sweep", "Report", "Watchdog", "Notify"];

const READING_REPORTS = {
  read: [`${REPORTS}*`, `${HOSTS}*`],
  write: [`${HOSTS}*`, `${INBOX}*`],
  remove: [`${REPORTS}*`],
};

function addReaders(scope: Construct, storage: Storage): void {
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
    access: READING_REPORTS,
  });
  new ScheduledFunction(scope, "Watchdog", {
    storage,
    handler: "watchdog",
    description: "looks for silent hosts and mended archives, and counts what is stored",
    every: Duration.minutes(5),
    timeout: Duration.minutes(4),
    memoryMb: 512,
    access: {
      ...READING_REPORTS,
      read: [...READING_REPORTS.read, "archives/*", "catalog/*", LEDGER_KEY, CENSUS_KEY],
      write: [...READING_REPORTS.write, CENSUS_KEY],
      remove: [...READING_REPORTS.remove, `${HOSTS}*`],
    },
  });
}

export function addMonitoring(scope: Construct, storage: Storage, settings: Settings): void {
  const history = new logs.LogGroup(scope, "History", {
    retention: logs.RetentionDays.THREE_MONTHS,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  new CfnOutput(scope, "HistoryLogGroup", { description: "For Logs Insights", value: history.logGroupName });
  addReaders(scope, storage);
  // These are replaced or removed all the time, and a month of their old versions would slow every listing.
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
    rules: settings.alert_rules,
  });
  for (const each of functionsOf(scope).filter(({ node }) => MEASURING.includes(node.id))) {
    each.function.addEnvironment("CORDWOOD_MONITORING", monitoring);
    history.grantWrite(each.function);
  }
  const alarms = addAlarms(scope, storage, topic, queue);
  addDashboard(scope, storage, history, alarms);
}
