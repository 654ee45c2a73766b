/** The alert rules that need only one report. The host applies them too, for `status` and for direct alerts. */

import { type AlertCondition, conditionKey, type Severity } from "../../../base/conditions.ts";
import { formatDuration, formatSize, plural } from "../../../base/units.ts";
import type { Backlog, Disk, LogReport, Report } from "../../../storage/reports/report.ts";
import type { Thresholds } from "../thresholds.ts";

/**
 * A disk's alert clears only this many percentage points below the threshold, so a disk that hovers there raises one
 * alert.
 */
export const DISK_MARGIN = 2;
/** The most conditions for one host, so that it cannot swamp the ledger. */
const MOST_CONDITIONS = 200;
const UNTIL_ROTATED = " (this clears when the log is next rotated without an error)";

export function diskSeverity({ usedPercent }: Disk, limits: Thresholds, margin = 0): Severity | undefined {
  if (usedPercent >= limits.disk_critical) return "critical";
  return usedPercent >= limits.disk_warning - margin ? "warning" : undefined;
}

export function isStalled({ files, ageMs }: Backlog, limits: Thresholds): boolean {
  return files > 0 && ageMs >= limits.stalled_after;
}

function diskCondition(disk: Disk, limits: Thresholds, isOpen: boolean): AlertCondition | undefined {
  const severity = diskSeverity(disk, limits, isOpen ? DISK_MARGIN : 0);
  const detail = `${disk.path} is ${Math.floor(disk.usedPercent)}% full, with ${formatSize(disk.freeBytes)} free`;
  return severity && { rule: "disk-filling", subject: disk.path, severity, detail };
}

function spoolCondition(spool: Backlog, limits: Thresholds): AlertCondition | undefined {
  const waiting = `${plural(spool.files, "file")} (${formatSize(spool.bytes)})`;
  const detail = `the spool holds ${waiting}, the oldest for ${formatDuration(spool.ageMs)}`;
  return isStalled(spool, limits) ? { rule: "shipping-stalled", subject: "", detail } : undefined;
}

/**
 * A script that failed after a rotation does not run again until the next rotation, so its alert stays open until then.
 */
function failureCondition(log: LogReport, open: AlertCondition | undefined): AlertCondition | undefined {
  const { path: subject, stream, failures, rotations } = log;
  if (failures.length === 0) return rotations === 0 && open?.detail.endsWith(UNTIL_ROTATED) ? open : undefined;
  const messages = failures.join("; ");
  const detail = messages.includes(subject) ? messages : `${subject}: ${messages}`;
  return { rule: "rotation-failed", subject, stream, detail: rotations > 0 ? detail + UNTIL_ROTATED : detail };
}

function writerCondition({ path: subject, stream, writers }: LogReport): AlertCondition | undefined {
  const detail = `a rotated file of ${subject} is still open for writing by ${writers.join(", ")}`;
  return writers.length > 0 ? { rule: "writer-not-reopened", subject, stream, detail } : undefined;
}

/** What is wrong with a host's disks and its spool. */
export function capacityConditions(
  { disks, spool }: Pick<Report, "disks" | "spool">,
  before: readonly AlertCondition[],
  limits: Thresholds,
): AlertCondition[] {
  const isOpen = ({ path }: Disk): boolean =>
    before.some(({ rule, subject }) => rule === "disk-filling" && subject === path);
  const found = [...disks.map((disk) => diskCondition(disk, limits, isOpen(disk))), spoolCondition(spool, limits)];
  return found.filter((condition) => condition !== undefined);
}

/** What is wrong on a host after a run. `before` is this function's result for the host's previous report. */
export function runConditions(report: Report, before: readonly AlertCondition[], limits: Thresholds): AlertCondition[] {
  const { host, failures, logs, unprotected = [] } = report;
  const open = new Map(before.map((condition) => [conditionKey(condition), condition]));
  const seen = new Set(logs.map(({ path }) => path));
  // A run that failed as a whole may not have reached a log, so that log's open conditions are kept.
  const isUnchecked = ({ rule, subject, stream }: AlertCondition): boolean =>
    ["rotation-failed", "writer-not-reopened"].includes(rule) && stream !== undefined && !seen.has(subject);
  const found: Array<AlertCondition | undefined> = [
    ...capacityConditions(report, before, limits),
    // The subject is the whole detail, so that a second loss of the same log is an alert of its own.
    ...unprotected.map(
      ({ stream, detail }): AlertCondition => ({ rule: "protection-dropped", subject: detail, stream, detail }),
    ),
    failures.length > 0 ? { rule: "rotation-failed", subject: "", detail: failures.join("; ") } : undefined,
    ...(failures.length > 0 ? before.filter(isUnchecked) : []),
    ...logs.flatMap((log) => [failureCondition(log, open.get(`rotation-failed ${log.path}`)), writerCondition(log)]),
  ];
  return found.flatMap((condition) => (condition ? { ...condition, host } : [])).slice(0, MOST_CONDITIONS);
}
