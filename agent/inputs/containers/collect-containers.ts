/** A run's part in the container sources: it seals the closed copies, and reports what the follower has found. */
import fs from "node:fs";
import { CordwoodError, failure } from "../../../core/base/errors.ts";
import { using } from "../../../core/base/fs/durable.ts";
import { HOUR_MS, MINUTE_MS } from "../../../core/base/units.ts";
import { REPORTS } from "../../../core/storage/reports/report.ts";
import { openRegular } from "../../system/files/new-file.ts";
import { preferMemoryToSpeed } from "../../system/v8-tuning.ts";
import type { Collection } from "../collection.ts";
import { removeIfSealed } from "../files/remove-if-sealed.ts";
import { readCheckpoint } from "./copies/checkpoint.ts";
import { type CopyFile, findCopies, originOfLog } from "./copies/copy-files.ts";

/** With live lines, a copy becomes an archive after this long, if it has not filled up before. */
export const LIVE_COPY_MS: number = HOUR_MS;
/** The longest time that a run spends copying lines, in case a container writes faster than the run can read. */
const LONGEST_COPYING_MS = 2 * MINUTE_MS;
/** The name under which `HomeGuard` records the copies. */
const HOME_NAME = "containers";
const REPORTED_GAPS = ["containers", "gaps"] as const;

interface ReportedGaps {
  /** The time of the latest gap (a loss of lines) that is named in a report which has left the host. */
  readonly shippedGapMs: number;
  /** The time of the latest gap that has made a run fail, and when it last did so. */
  readonly namedGapMs: number;
  readonly namedAtMs: number;
}

export const TIMER_LIMIT: CordwoodError = new CordwoodError(
  "`run` reads containers' logs only while it runs, so it misses the lines that the runtime deletes between two runs",
  { advice: "Use `cordwood watch`, which keeps the last lines of deleted pods and short-lived containers." },
);

/**
 * Copies the containers' new lines once, as `watch` does continually. It does nothing while a `watch` follows the
 * containers.
 */
async function copyOnce({ context, messages, isForced, isShutdown }: Collection): Promise<void> {
  const follower = await (await import("./follow/follower.ts")).Follower.open(context);
  if (!follower) return;
  try {
    if (follower.isFirst || context.reporter.isInteractive()) messages.warn(TIMER_LIMIT.message, TIMER_LIMIT.advice);
    await follower.connect();
    const isDue = !context.settings.live || follower.copies.oldestAgeMs >= LIVE_COPY_MS;
    await follower.finish(LONGEST_COPYING_MS, { isShutdown, closesCopies: isDue || isForced || isShutdown });
  } finally {
    follower.close();
  }
}

async function sealCopy({ sealer, compressor, messages }: Collection, copy: CopyFile): Promise<void> {
  const { folder, name, path, log } = copy;
  await sealer.lock();
  // Another run may have sealed and removed this copy before this run had the lock.
  if (!folder.stat(name)) return;
  if (copy.stats.size === 0n) return folder.remove(name);
  if (sealer.sealed.stateOf(copy.stats) !== "sealed") {
    messages.debug(`sealing ${path}`);
    const { fd, stats } = openRegular(folder, name, fs.constants.O_RDONLY, copy.stats.nlink > 1n);
    const prepared = await using(fd, () =>
      sealer.prepareFile({
        file: { fd, stats, format: undefined },
        path,
        origin: originOfLog(log),
        input: "source",
        past: { kind: "renamed" },
        neighbours: new Map(),
        compress: (content) => compressor.blocks(content),
      }),
    );
    sealer.accept(prepared);
    await sealer.commit();
  }
  await removeIfSealed({ sealer, messages }, copy, HOME_NAME);
}

/**
 * A gap in a container's lines makes every run fail until the report of one of those runs has left the host. So the gap
 * raises an alert even after a kill or an outage.
 */
async function reportFindings({ context, sealer, messages, lastReportMs }: Collection): Promise<void> {
  const { gaps = [], problems = [] } = readCheckpoint(context.dataDir) ?? {};
  for (const { message, advice } of problems) messages.fail(new CordwoodError(message, { advice }));
  const latest = gaps.at(-1);
  const before = sealer.checkpoint<ReportedGaps>(...REPORTED_GAPS) ?? { shippedGapMs: 0, namedGapMs: 0, namedAtMs: 0 };
  if (!latest || latest.atMs <= before.shippedGapMs) return;
  const isReportWaiting = sealer.opened.queue.entries().some(({ key }) => key.startsWith(REPORTS));
  const shippedGapMs = lastReportMs >= before.namedAtMs && !isReportWaiting ? before.namedGapMs : before.shippedGapMs;
  const count = gaps.filter(({ atMs }) => atMs > shippedGapMs).length;
  const more = count > 1 ? `; \`cordwood status\` lists ${count - 1} more` : "";
  if (count > 0) messages.fail(new CordwoodError(latest.message + more, { advice: latest.advice }));
  await sealer.lock();
  const reported: ReportedGaps = { shippedGapMs, namedGapMs: latest.atMs, namedAtMs: Date.now() };
  sealer.setCheckpoint(...REPORTED_GAPS, reported);
}

export async function collectContainers(collection: Collection): Promise<void> {
  const { context, messages, sealer, isFromWatch } = collection;
  if (isFromWatch) preferMemoryToSpeed();
  else
    await copyOnce(collection).catch((cause: unknown) =>
      messages.fail(failure("cannot copy containers' lines", cause)),
    );
  sealer.homeGuard.noteLog(HOME_NAME);
  // A log's archives must keep their order, so a failure holds back the log's later copies.
  const failedLogs = new Set<string>();
  for (const copy of findCopies(context)) {
    if (copy.committedBytes !== undefined || failedLogs.has(copy.log)) continue;
    await sealCopy(collection, copy).catch((cause: unknown) => {
      failedLogs.add(copy.log);
      messages.fail(
        failure(`cannot seal the lines of ${copy.log}`, cause, "They are kept, and the next run tries again."),
      );
    });
  }
  await reportFindings(collection);
  await sealer.commit();
}
