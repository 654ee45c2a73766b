import { randomBytes } from "node:crypto";
import { manifestTime } from "../archive/keys.ts";
import { CordwoodError } from "../errors.ts";
import type { Finder } from "../redact/spans.ts";
import type { Store } from "../store/store.ts";
import { Batch } from "./batch.ts";
import { advance, type Checkpoint, publish, readCheckpoint } from "./checkpoint.ts";
import type { LogGroup, LogGroups } from "./log-groups.ts";
import { afterRound, lastStampOf, nextRound, type Round, takes } from "./rounds.ts";

const BATCH_BYTES = 32 << 20;

export interface GroupJob {
  readonly store: Store;
  readonly logs: LogGroups;
  readonly group: LogGroup;
  readonly latenessMs: number;
  readonly finders: readonly Finder[];
  readonly deadlineMs: number;
}

/** Reads until the round, the batch or the time is at its end. Gives the stamp to go on from, unless the round is done. */
async function fill(batch: Batch, round: Round, { logs, group, deadlineMs }: GroupJob): Promise<number | undefined> {
  let lastMs = round.fromMs;
  for await (const page of logs.pages(group.name, Math.max(round.fromMs, 0), lastStampOf(round))) {
    const isOutOfTime = Date.now() >= deadlineMs;
    for (const event of page) {
      // Only between two stamps, as a page's token expires and a stamp does not.
      if (event.timeMs > lastMs && (isOutOfTime || batch.bytes >= BATCH_BYTES)) return event.timeMs;
      if (takes(round, event)) batch.add(event);
      lastMs = event.timeMs;
    }
  }
  return undefined;
}

/** Archives what has arrived in a group since its checkpoint. Gives the number of archives. */
export async function archiveGroup(job: GroupJob): Promise<number> {
  const { store, group, latenessMs, deadlineMs } = job;
  const nowMs = Date.now();
  const fresh: Checkpoint = {
    serial: 0,
    promptMs: 0,
    lateMs: 0,
    chain: { id: randomBytes(16).toString("hex"), sequence: 1 },
  };
  const start = await publish(store, group.name, (await readCheckpoint(store, group.name)) ?? fresh);
  let checkpoint = start;
  while (Date.now() < deadlineMs) {
    const round = nextRound(checkpoint, latenessMs, nowMs);
    if (!round) break;
    const batch = new Batch(job.finders);
    const fromMs = await fill(batch, round, job);
    const progress = fromMs === undefined ? afterRound(checkpoint, round) : { round: { ...round, fromMs } };
    const next = await batch.sealInto({ ...checkpoint, ...progress }, group.name);
    checkpoint = await publish(store, group.name, await advance(store, group.name, next));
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
