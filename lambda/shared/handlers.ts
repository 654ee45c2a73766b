/** Wrappers that add logging, a deadline and failure handling to queue handlers and scheduled handlers. */
import { injectLambdaContext } from "@aws-lambda-powertools/logger/middleware";
import middy from "@middy/core";
import partialBatchFailure from "@middy/sqs-partial-batch-failure";
import type { Context, SQSEvent, SQSRecord } from "aws-lambda";
import pMap from "p-map";
import { CordwoodError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { logger } from "./runtime.ts";

const MAX_LOGGED_FAILURES = 100;

export type Handler<Event> = (event: Event, context: Context) => Promise<unknown>;

/** The time after which no new work starts. The last fifth of the invocation is left for work in progress to finish. */
function workDeadline(context: Context): number {
  return Date.now() + context.getRemainingTimeInMillis() * 0.8;
}

export function logFailure(message: string, error: unknown, fields: object = {}): void {
  logger.error(message, { ...fields, error, advice: error instanceof CordwoodError ? error.advice : undefined });
}

/** Logs each failure, then fails the invocation so that Lambda's Errors metric raises the alarm. */
export function throwIfAnyFailed(failures: ReadonlyArray<{ readonly key: string; readonly error: Error }>): void {
  for (const { key, error } of failures.slice(0, MAX_LOGGED_FAILURES)) logFailure("archive failed", error, { key });
  if (failures.length > 0) throw new CordwoodError(`${plural(failures.length, "archive")} failed; the rest were done`);
}

/** Handles each message, `concurrency` at a time. Only messages that fail or miss the deadline return to the queue. */
export function queueHandler(
  handle: (record: SQSRecord, deadlineMs: number) => Promise<void>,
  concurrency = 1,
): Handler<SQSEvent> {
  const report = (error: unknown, { messageId }: SQSRecord): void => logFailure("message failed", error, { messageId });
  return middy<SQSEvent>()
    .use(injectLambdaContext(logger))
    .use(partialBatchFailure({ logger: report }))
    .handler((event, context) => {
      const deadlineMs = workDeadline(context);
      const attempt = async (record: SQSRecord): Promise<void> => {
        if (Date.now() >= deadlineMs)
          throw new CordwoodError("the function ran out of time; the message will be delivered again");
        await handle(record, deadlineMs);
      };
      const settle = async (record: SQSRecord): Promise<unknown> => (await Promise.allSettled([attempt(record)]))[0];
      return pMap(event.Records, settle, { concurrency });
    });
}

/** Runs a job, and logs the summary that it returns. */
export function scheduleHandler<Event>(job: (deadlineMs: number, event: Event) => Promise<object>): Handler<Event> {
  return middy<Event>()
    .use(injectLambdaContext(logger))
    .onError(({ error }) => logFailure("run failed", error))
    .handler(async (event, context) => logger.info("run ended", { ...(await job(workDeadline(context), event)) }));
}
