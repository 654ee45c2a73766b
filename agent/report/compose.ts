/** Makes a run's report. It holds names, numbers and Cordwood's own messages, and nothing from inside a log. */

import { mergeLabels } from "../../core/base/labels.ts";
import { containerSourcesOf } from "../../core/intake/policy/container-logs.ts";
import { type LogReport, REPORT_LIMITS, type Report, toSafeLine } from "../../core/storage/reports/report.ts";
import type { RotationOutcome } from "../inputs/rotate/log.ts";
import { droppedProtectionsOf } from "../seal/protection-memory.ts";
import type { Context } from "../system/context.ts";
import { measureBacklog, measureDisks, statIfSeen } from "./gauges.ts";
import type { ReportedRun } from "./reported-run.ts";

function someOf(messages: readonly string[]): string[] {
  return [...new Set(messages)].slice(0, REPORT_LIMITS.messages).map((message) => toSafeLine(message));
}

function logReport(context: Context, outcome: RotationOutcome): LogReport {
  const { path, sizeBytes: seenBytes, isRotated } = outcome;
  const leftBytes = isRotated || seenBytes === undefined ? (statIfSeen(path)?.size ?? 0) : seenBytes;
  const { provenance, live } = context.policies.policyFor({ log: path });
  return {
    path: toSafeLine(path),
    stream: toSafeLine(provenance.stream),
    hasNoLiveLines: context.settings.live && !live ? true : undefined,
    sizeBytes: seenBytes ?? leftBytes,
    leftBytes,
    rotations: Number(isRotated),
    bytesIn: outcome.sealedBytes,
    bytesOut: outcome.storedBytes,
    durationMs: Math.round(outcome.durationMs),
    failures: someOf(outcome.failures),
    writers: someOf(outcome.writers),
  };
}

export function composeReport(
  context: Context,
  run: ReportedRun,
  mountPoints: readonly string[],
  atMs: number,
): Report {
  const ofLogs = new Set(run.outcomes.flatMap(({ failures }) => failures));
  const unprotected = droppedProtectionsOf(context)
    .slice(-REPORT_LIMITS.messages)
    .map(({ log, stream, detail }) => ({
      log: toSafeLine(log),
      stream: toSafeLine(stream),
      detail: toSafeLine(detail),
    }));
  const { kubernetes } = containerSourcesOf(context.settings);
  return {
    host: context.host.slice(0, REPORT_LIMITS.characters),
    labels: mergeLabels(context.settings.labels),
    atMs,
    isShutdown: run.isShutdown,
    isEphemeral: (kubernetes && (kubernetes.ephemeral ?? true)) || undefined,
    liveMs: context.settings.live || undefined,
    failures: someOf(run.failures.filter((message) => !ofLogs.has(message))),
    failureCount: run.failures.length,
    pastFailures: [],
    logs: run.outcomes.map((outcome) => logReport(context, outcome)),
    spool: measureBacklog(context, atMs),
    disks: measureDisks(mountPoints).map((disk) => ({ ...disk, path: toSafeLine(disk.path) })),
    directTargets: [],
    unprotected: unprotected.length > 0 ? unprotected : undefined,
  };
}
