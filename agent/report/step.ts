/** Decides whether a run is worth a report. Every run calls this, so the code that makes a report loads later. */

import { join } from "node:path";
import { MINUTE_MS } from "../../core/base/units.ts";
import { DISK_MARGIN, diskSeverity, isStalled } from "../../core/monitoring/alerts/rules/run.ts";
import { heartbeatMs, thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import type { Settings } from "../../core/settings/schema.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import { droppedProtectionsOf } from "../seal/protection-memory.ts";
import type { Context } from "../system/context.ts";
import { readMemo, saveMemo } from "../system/memo.ts";
import { measureBacklog, measureDisks } from "./gauges.ts";
import type { ReportedRun } from "./reported-run.ts";

/** A heartbeat is due a little early, so that a job that runs just as often sends a report every time. */
const HEARTBEAT_EARLY_MS = 2 * MINUTE_MS;

interface Reported {
  readonly atMs: number;
  /** Empty when the next run must report whatever it finds. */
  readonly situation: string;
  readonly mountPoints: readonly string[];
  readonly settings: Settings;
}

const memoPath = ({ dataDir }: Context): string => join(dataDir, "reported");

/** The settings that are needed to send a report. None of them is a secret, so they can be saved in a memo. */
function reportingSettings({ host, archive, settings }: Context): Settings {
  const { s3, ship, live, alert_rules, metrics } = settings;
  const hdfs = settings.hdfs?.token?.value ? { ...settings.hdfs, token: undefined } : settings.hdfs;
  return { host, archive: formatLocation(archive), s3, hdfs, ship, live, alert_rules, metrics };
}

/** The settings that the last report was sent with, for a run whose settings file cannot be read. */
export function lastReportingSettings(context: Context): Settings | undefined {
  return readMemo<Reported>(memoPath(context))?.settings;
}

/** 0 when no report is on record. */
export const lastReportMs = (context: Context): number => readMemo<Reported>(memoPath(context))?.atMs ?? 0;

/** A summary of the host's state. When it differs from the last report's, a new report is sent at once. */
function situationOf(context: Context, run: ReportedRun, mountPoints: readonly string[], nowMs: number): string {
  const { settings } = context;
  const limits = thresholdsOf(settings.alert_rules);
  const spool = measureBacklog(context, nowMs);
  return JSON.stringify([
    reportingSettings(context),
    droppedProtectionsOf(context),
    [run.isShutdown, run.failures.length > 0, spool.files > 0, isStalled(spool, limits)],
    run.outcomes.flatMap(({ path, writers }) => (writers.length > 0 ? [path, writers] : [])),
    measureDisks(mountPoints).map((disk) => [diskSeverity(disk, limits), diskSeverity(disk, limits, DISK_MARGIN)]),
  ]);
}

/** Sends a report if one is due. True when the report was put in the spool, and so still has to be shipped. */
export async function reportRun(context: Context, run: ReportedRun): Promise<boolean> {
  const path = memoPath(context);
  const nowMs = Date.now();
  const last = readMemo<Reported>(path);
  const isEventful = run.failures.length > 0 || run.outcomes.some((log) => log.isRotated || log.sealedBytes > 0);
  const dueAfterMs = heartbeatMs(context.settings.live) - HEARTBEAT_EARLY_MS;
  const isRecent = last !== undefined && nowMs >= last.atMs && nowMs - last.atMs < dueAfterMs;
  if (!isEventful && isRecent && last.situation === situationOf(context, run, last.mountPoints, nowMs)) return false;

  const { mountPointsFor, sendReport } = await import("./send.ts");
  const mountPoints = mountPointsFor(context, run);
  // The situation is taken before the report is spooled, as the report would count as a backlog.
  const situation = situationOf(context, run, mountPoints, nowMs);
  const { isSpooled, isDone } = await sendReport(context, run, mountPoints, nowMs);
  saveMemo<Reported>(path, {
    atMs: nowMs,
    situation: isDone ? situation : "",
    mountPoints,
    settings: reportingSettings(context),
  });
  return isSpooled;
}
