/** Sends a report by the best way that is open, and keeps the host's own records of it. */

import { randomBytes } from "node:crypto";
import { dirname } from "node:path";
import { CordwoodError, errorCode, failure } from "../../core/base/errors.ts";
import { replaceFile } from "../../core/base/fs/durable.ts";
import { manifestTime } from "../../core/base/manifest-time.ts";
import { isStalled, runConditions } from "../../core/monitoring/alerts/rules/run.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import { keySegment } from "../../core/storage/archive/keys.ts";
import { encodeReport, REPORT_LIMITS, REPORTS, type Report } from "../../core/storage/reports/report.ts";
import { localPathsOf } from "../../core/storage/store/capabilities.ts";
import { checkArchiveIsMounted } from "../spool/destinations/find-store.ts";
import type { Context } from "../system/context.ts";
import { composeReport } from "./compose.ts";
import { mountPointsOf } from "./gauges.ts";
import { mergeOldReports } from "./merge-old-reports.ts";
import { savePublicStatus } from "./public-status.ts";
import { nextRecord, readHostRecord, saveRecord, writeTextfile } from "./record.ts";
import type { ReportedRun } from "./reported-run.ts";
import { isDirect, metricSenderOf } from "./targets.ts";

/** The mount points of the logs, of the spool, and of the archive if that is a directory. */
export function mountPointsFor({ dataDir, archive }: Context, { outcomes }: ReportedRun): string[] {
  const own = [dataDir, ...localPathsOf(archive)];
  const folders = [...own, ...outcomes.map(({ path }) => dirname(path))];
  return mountPointsOf(folders).slice(0, REPORT_LIMITS.disks);
}

/** Reporting must never fail a run, so a part that fails is a warning and gives undefined. */
async function orWarn<T>({ reporter }: Context, what: string, work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof CordwoodError) && errorCode(cause) === undefined) throw cause;
    const { message, advice } = failure(`cannot ${what}`, cause);
    return void reporter.warn(message, advice);
  }
}

/**
 * The spool is the usual way. When the spool's disk is full, which is when a report matters most, the report is
 * uploaded from memory.
 */
async function dispatchReport(
  context: Context,
  report: Report,
  run: ReportedRun,
): Promise<"spooled" | "stored" | undefined> {
  const name = `${manifestTime(report.atMs).replace(/[-:.]/g, "")}-${randomBytes(4).toString("hex")}`;
  const key = `${REPORTS}${keySegment(context.host)}/${name}.json`;
  const body = encodeReport(report);
  const { queue } = run;
  const spooled =
    queue &&
    (await orWarn(context, `put this run's report in ${dirname(queue.folder)}`, async () => {
      await queue.prepare();
      await replaceFile(queue.pathOf(key), body, 0o600);
      return "spooled" as const;
    }));
  if (spooled && !run.isShipped) await orWarn(context, "merge the reports that wait", () => mergeOldReports(queue));
  if (spooled) return spooled;
  return orWarn(context, "send this run's report", async () => {
    checkArchiveIsMounted(context);
    await (await context.openStore()).put(key, body, { ifAbsent: true });
    return "stored" as const;
  });
}

/** `isDone` is false when the next run should try again. */
export async function sendReport(
  context: Context,
  run: ReportedRun,
  mountPoints: readonly string[],
  nowMs: number,
): Promise<{ isSpooled: boolean; isDone: boolean }> {
  const { settings } = context;
  const limits = thresholdsOf(settings.alert_rules);
  const report = composeReport(context, run, mountPoints, nowMs);
  const targets = (settings.alerts ?? []).filter((target) => isDirect(context, target));
  const hasStalled = isStalled(report.spool, limits);
  const directTargets = hasStalled ? targets.map(({ name }) => name) : [];
  const way = await dispatchReport(context, { ...report, directTargets }, run);

  const before = await orWarn(context, "read the last run's record", () => readHostRecord(context));
  const conditions = runConditions(report, before?.conditions ?? [], limits);
  const record = nextRecord(before, report, conditions);
  await orWarn(context, "keep this run's record", () => saveRecord(context, record));
  await orWarn(context, "write the public status", () => savePublicStatus(context.dataDir, report, conditions));
  await orWarn(context, "write the Prometheus textfile", () => writeTextfile(context, report, record));

  const tell = async (): Promise<boolean> =>
    (await import("./direct.ts")).sendDirectAlerts(context, targets, conditions, hasStalled || !way);
  const isTold = targets.length === 0 || (await orWarn(context, "send alerts directly", tell));
  await (await metricSenderOf(context, targets))?.([report]);
  return { isSpooled: way === "spooled", isDone: way !== undefined && isTold === true };
}
