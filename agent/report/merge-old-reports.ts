/** Limits the reports that pile up in an outage by merging older ones, which loses detail but keeps the totals. */
import fs from "node:fs";
import { CordwoodError } from "../../core/base/errors.ts";
import { replaceFile } from "../../core/base/fs/durable.ts";
import { tryLock } from "../../core/base/fs/lock.ts";
import { mergeReports } from "../../core/storage/reports/merge.ts";
import { hostOfReportKey, parseReport } from "../../core/storage/reports/parse.ts";
import { encodeReport, type Report } from "../../core/storage/reports/report.ts";
import type { Queue, QueueEntry } from "../spool/queue.ts";

const MOST_REPORTS = 200;
const MOST_BYTES = 10_000_000;

/** Undefined for a report that cannot be parsed. That report is shipped as it is, and its reader raises an alert. */
function readable({ key, path }: QueueEntry): Report | undefined {
  try {
    return parseReport(fs.readFileSync(path), key);
  } catch (error) {
    if (error instanceof CordwoodError) return undefined;
    throw error;
  }
}

async function mergePair(earlier: QueueEntry, later: QueueEntry): Promise<void> {
  const first = readable(earlier);
  const second = readable(later);
  if (!first || !second || first.host !== second.host) return;
  // The merged report keeps the older report's time, because the backlog's age is measured from it.
  const keepAge = (fd: number): void => fs.futimesSync(fd, earlier.spooledMs / 1000, earlier.spooledMs / 1000);
  await replaceFile(later.path, encodeReport(mergeReports(first, second)), 0o600, keepAge);
  fs.rmSync(earlier.path);
}

export async function mergeOldReports(queue: Queue): Promise<void> {
  const waiting = (): QueueEntry[] => queue.entries().filter(({ key }) => hostOfReportKey(key));
  const sizes = waiting().map(({ sizeBytes }) => sizeBytes);
  if (sizes.length <= MOST_REPORTS && sizes.reduce((sum, size) => sum + size, 0) <= MOST_BYTES) return;
  // A report that is being shipped must not change.
  const lock = await tryLock(queue.lockPath, 0);
  if (!lock) return;
  try {
    const entries = waiting();
    for (let at = 0; at < entries.length / 2; at += 2) {
      const [earlier, later] = entries.slice(at, at + 2);
      if (earlier && later) await mergePair(earlier, later);
    }
  } finally {
    lock.release();
  }
}
