import { CordwoodError } from "../../base/errors.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import type { Store } from "../../storage/store/store.ts";
import { Batch } from "../checkpoint/batch.ts";
import { commitCheckpoint, newCheckpoint, openCheckpoint } from "../checkpoint/checkpoint.ts";
import type { LogPolicy } from "../policy/policy.ts";
import { checkpointKey, GROUP_CHECKPOINT, type GroupCheckpoint } from "./checkpoint.ts";
import type { FetchedLogEvent, LogGroup, LogGroups } from "./log-groups.ts";
import { belongsToRound, type FetchRound, latestTimestampOf, nextRound, progressAfterRound } from "./rounds.ts";

const BATCH_BYTES = 32 << 20;
/** A run that reads this many pages without progress fails, and so raises an alarm. With fewer, it merely started late. */
const STALLED_AFTER_PAGES = 100;

export interface GroupJob {
  readonly store: Store;
  readonly logs: LogGroups;
  readonly group: LogGroup;
  readonly latenessMs: number;
  readonly policy: LogPolicy;
  readonly deadlineMs: number;
}

/**
 * Adds events to the batch until the round ends, the batch is full or the deadline passes. Returns the timestamp to
 * resume from, or undefined if the round is complete. The checkpoint stores a timestamp because page tokens expire, so
 * the events that share a timestamp are added all together or not at all.
 */
async function fillBatch(
  batch: Batch,
  round: FetchRound,
  { logs, group, deadlineMs }: GroupJob,
): Promise<number | undefined> {
  let currentMs = round.fromMs;
  let pageCount = 0;
  const eventsAtCurrentTime: FetchedLogEvent[] = [];
  const flush = (): void => {
    // One JSON line keeps a multi-line message together, and records its log stream.
    for (const { timeMs, logStream, message } of eventsAtCurrentTime.splice(0))
      batch.addRecord(timeMs, { logStream, message });
  };
  for await (const page of logs.pages(group, Math.max(round.fromMs, 0), latestTimestampOf(round))) {
    for (const event of page) {
      if (event.timeMs > currentMs) {
        flush();
        currentMs = event.timeMs;
        if (batch.bytes >= BATCH_BYTES) return currentMs;
      }
      if (belongsToRound(round, event)) eventsAtCurrentTime.push(event);
    }
    pageCount++;
    // Checked after every page, because CloudWatch may return any number of empty pages.
    if (Date.now() < deadlineMs) continue;
    if (currentMs > round.fromMs || pageCount < STALLED_AFTER_PAGES) return currentMs;
    throw new CordwoodError(`no progress in ${group.name}: ${pageCount} pages had no newer event before time ran out`, {
      advice: "The next run starts from the same place. If this repeats, lower the group's late setting.",
    });
  }
  flush();
  return undefined;
}

/** Archives the events that have arrived in a log group since its checkpoint. Returns the number of archives written. */
export async function archiveGroup(job: GroupJob): Promise<number> {
  const { store, group, latenessMs, deadlineMs } = job;
  const nowMs = Date.now();
  const place = { store, kind: GROUP_CHECKPOINT, key: checkpointKey(group.name) };
  const start = await openCheckpoint<GroupCheckpoint>(place, { ...newCheckpoint(), promptMs: 0, lateMs: 0 });
  let checkpoint = start;
  while (Date.now() < deadlineMs) {
    const round = nextRound(checkpoint, latenessMs, nowMs);
    if (!round) break;
    const batch = new Batch(job.policy);
    const fromMs = await fillBatch(batch, round, job);
    const progress = fromMs === undefined ? progressAfterRound(checkpoint, round) : { round: { ...round, fromMs } };
    const next = await batch.sealInto({ ...checkpoint, ...progress });
    checkpoint = await commitCheckpoint(place, next);
  }
  const expiredMs = nowMs - (group.retentionMs ?? Infinity);
  if (start.promptMs > 0 && start.promptMs < expiredMs) {
    const gap = `between ${manifestTime(start.promptMs)} and ${manifestTime(expiredMs)}`;
    throw new CordwoodError(`gap in ${group.name}: any events ${gap} expired before they were archived`, {
      advice: "The rest was archived. Give the group a retention that outlasts an outage.",
    });
  }
  return checkpoint.chain.sequence - start.chain.sequence;
}
