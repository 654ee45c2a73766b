import type { SQSRecord } from "aws-lambda";
import pLimit from "p-limit";
import { dispatch } from "../core/alerts/dispatch.ts";
import { postNote } from "../core/alerts/inbox.ts";
import { alarmNote } from "../core/alerts/rules/alarms.ts";
import type { Target } from "../core/settings/alerts.ts";
import { bucketEvents } from "./shared/bucket-events.ts";
import { logFailure, queueHandler } from "./shared/handlers.ts";
import { emit, limits } from "./shared/monitoring.ts";
import { config, logger, store } from "./shared/runtime.ts";

const { targets, ownTopic } = config<{ targets: Target[]; ownTopic: string }>();
const onOwnTopic = targets.filter(({ topic }) => topic === ownTopic).map(({ name }) => name);

/** An alert that a target did not take waits in the store, so its queue message is done either way. */
async function deliver(deadlineMs: number): Promise<void> {
  const { deliveries, damaged } = await dispatch(store, { targets, limits, deadlineMs });
  for (const error of damaged) logFailure("removed a damaged note", error);
  for (const { target, sent, failure, hasJustFailed } of deliveries) {
    if (sent > 0) logger.info("delivered", { target, sent });
    if (hasJustFailed) logger.error("not delivered", { target, reason: failure?.reason });
  }
  const FailingTargets = deliveries.filter(({ failure }) => failure).length;
  await emit([{ event: "alerts", atMs: Date.now(), values: { FailingTargets } }]);
}

const oneAtATime = pLimit(1);
let waiting: Promise<void> | undefined;

/** One round serves all the messages that ask for it before it starts, which is what makes a batch one group. */
function deliverSoon(deadlineMs: number): Promise<void> {
  waiting ??= oneAtATime(() => {
    waiting = undefined;
    return deliver(deadlineMs);
  });
  return waiting;
}

async function handle(record: SQSRecord, deadlineMs: number): Promise<void> {
  const alarm = alarmNote(JSON.parse(record.body), onOwnTopic);
  if (alarm) await postNote(store, alarm);
  if (alarm || bucketEvents(record).length > 0) await deliverSoon(deadlineMs);
}

export const handler = queueHandler(handle, Number.POSITIVE_INFINITY);
