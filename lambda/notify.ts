import type { SQSRecord } from "aws-lambda";
import pLimit from "p-limit";
import { dispatch } from "../core/monitoring/alerts/dispatch.ts";
import { postNote } from "../core/monitoring/alerts/inbox.ts";
import { alarmNote } from "../core/monitoring/alerts/rules/alarms.ts";
import type { Target } from "../core/settings/alerts.ts";
import { bucketEvents } from "./shared/bucket-events.ts";
import { logFailure, queueHandler } from "./shared/handlers.ts";
import { emitMetrics, limits } from "./shared/monitoring.ts";
import { config, logger, store } from "./shared/runtime.ts";

const { targets, ownTopic } = config<{ targets: Target[]; ownTopic: string }>();
const targetsOnAlarmTopic = targets.filter(({ topic }) => topic === ownTopic).map(({ name }) => name);

/** A failed delivery does not fail the queue message: the alert stays in the store and is retried from there. */
async function deliver(deadlineMs: number): Promise<void> {
  const { deliveries, damaged } = await dispatch(store, { targets, limits, deadlineMs });
  for (const error of damaged) logFailure("removed a damaged note", error);
  for (const { target, sent, failure, hasJustFailed } of deliveries) {
    if (sent > 0) logger.info("delivered", { target, sent });
    if (hasJustFailed) logger.error("not delivered", { target, reason: failure?.reason });
  }
  const FailingTargets = deliveries.filter(({ failure }) => failure).length;
  await emitMetrics([{ event: "alerts", atMs: Date.now(), values: { FailingTargets } }]);
}

const runSerially = pLimit(1);
let queuedDelivery: Promise<void> | undefined;

/** All messages that arrive before a delivery starts share that delivery, so a batch of alerts is sent as one group. */
function queueDelivery(deadlineMs: number): Promise<void> {
  queuedDelivery ??= runSerially(() => {
    queuedDelivery = undefined;
    return deliver(deadlineMs);
  });
  return queuedDelivery;
}

async function handle(record: SQSRecord, deadlineMs: number): Promise<void> {
  const alarm = alarmNote(JSON.parse(record.body), targetsOnAlarmTopic);
  if (alarm) await postNote(store, alarm);
  if (alarm || bucketEvents(record).length > 0) await queueDelivery(deadlineMs);
}

export const handler = queueHandler(handle, Number.POSITIVE_INFINITY);
