/** The totals that a host keeps from its own reports, for `status` and for Prometheus. */
import fs from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod/mini";
import type { AlertCondition } from "../../core/base/conditions.ts";
import { makeFolder, replaceFile } from "../../core/base/fs/durable.ts";
import { DAY_MS } from "../../core/base/units.ts";
import { conditionSchema } from "../../core/monitoring/alerts/inbox.ts";
import { type LogTotals, textfileOf } from "../../core/monitoring/metrics/textfile.ts";
import type { Report } from "../../core/storage/reports/report.ts";
import { DirectoryStore } from "../../core/storage/store/directory.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../../core/storage/store/documents.ts";
import type { Context } from "../system/context.ts";
import { makePublicFolder } from "../system/data-dir.ts";

const RECORD_KEY = "last.json";
/** The counters of a log that no run has looked at for this long are dropped. */
const FORGET_MS = 2 * DAY_MS;

const number = z.number();
const totalsSchema: z.ZodMiniType<LogTotals> = z.object({
  path: z.string(),
  stream: z.string(),
  seenMs: number,
  rotatedMs: z.optional(number),
  sizeBytes: number,
  writers: number,
  rotations: number,
  failures: number,
  bytesIn: number,
  bytesOut: number,
  durationMs: number,
});

const recordSchema = z.object({
  atMs: number,
  isShutdown: z.boolean(),
  failures: number,
  mountPoints: z.array(z.string()),
  conditions: z.array(conditionSchema),
  logs: z.array(totalsSchema),
});

export type HostRecord = z.output<typeof recordSchema>;

const RECORD: DocumentKind<HostRecord> = {
  version: 1,
  schema: recordSchema,
  repair: "The next report replaces this file, and the counters start again from 0.",
};

export const reportFolder = ({ dataDir }: Context): string => join(dataDir, "report");

export function readHostRecord(context: Context): Promise<HostRecord | undefined> {
  return readDocument(new DirectoryStore(reportFolder(context)), RECORD, RECORD_KEY);
}

export async function saveRecord(context: Context, record: HostRecord): Promise<void> {
  await makePublicFolder(context.dataDir);
  await makeFolder(reportFolder(context), 0o700);
  await replaceFile(join(reportFolder(context), RECORD_KEY), encodeDocument(RECORD, record), 0o600);
}

export function nextRecord(before: HostRecord | undefined, report: Report, conditions: AlertCondition[]): HostRecord {
  const { atMs, isShutdown } = report;
  const known = before?.logs.filter(({ seenMs }) => atMs - seenMs < FORGET_MS) ?? [];
  const logs = new Map(known.map((totals) => [totals.path, totals]));
  for (const log of report.logs) {
    const was = logs.get(log.path);
    logs.set(log.path, {
      path: log.path,
      stream: log.stream,
      seenMs: atMs,
      rotatedMs: log.rotations > 0 ? atMs : was?.rotatedMs,
      sizeBytes: log.leftBytes,
      writers: log.writers.length,
      rotations: (was?.rotations ?? 0) + log.rotations,
      failures: (was?.failures ?? 0) + log.failures.length,
      bytesIn: (was?.bytesIn ?? 0) + log.bytesIn,
      bytesOut: (was?.bytesOut ?? 0) + log.bytesOut,
      durationMs: (was?.durationMs ?? 0) + (log.rotations + log.bytesIn > 0 ? log.durationMs : 0),
    });
  }
  const failures = (before?.failures ?? 0) + report.failureCount;
  const mountPoints = report.disks.map(({ path }) => path);
  return { atMs, isShutdown, failures, mountPoints, conditions, logs: [...logs.values()] };
}

export async function writeTextfile(context: Context, report: Report, record: HostRecord): Promise<void> {
  const chosen = context.settings.metrics?.textfile;
  const path = chosen === undefined ? join(context.dataDir, "cordwood.prom") : context.settingsPath(chosen);
  await makePublicFolder(dirname(path));
  await replaceFile(path, textfileOf({ report, ...record }), 0o644, (fd) => fs.fchmodSync(fd, 0o644));
}
