/** The two shapes of handler, with logging and failure handling in place. */
import { injectLambdaContext } from "@aws-lambda-powertools/logger/middleware";
import middy from "@middy/core";
import partialBatchFailure from "@middy/sqs-partial-batch-failure";
import type { Context, SQSEvent, SQSRecord } from "aws-lambda";
import pMap from "p-map";
import { CordwoodError } from "../../core/errors.ts";
import { plural } from "../../core/units.ts";
import { logger } from "./runtime.ts";

const MAX_LOGGED_FAILURES = 100;

export type Handler<Event> = (event: Event, context: Context) => Promise<unknown>;

/** When to start nothing more. A fifth of the invocation's time is left then, for what is under way. */
function deadlineOf(context: Context): number {
  return Date.now() + context.getRemainingTimeInMillis() * 0.8;
}

export function logFailure(message: string, error: unknown, fields: object = {}): void {
  logger.error(message, { ...fields, error, advice: error instanceof CordwoodError ? error.advice : undefined });
}

/** Logs what a job could not do, and fails the invocation so that the function's errors count it. */
export function throwIfAny(failures: ReadonlyArray<{ readonly key: string; readonly error: Error }>): void {
  for (const { key, error } of failures.slice(0, MAX_LOGGED_FAILURES)) logFailure("archive failed", error, { key });
  if (failures.length > 0) throw new CordwoodError(`${plural(failures.length, "archive")} failed; the rest were done`);
}

/** Handles each message, `concurrency` at a time. Only those that fail, or find no time, go back to the queue. */
export function queueHandler(
  handle: (record: SQSRecord, deadlineMs: number) => Promise<void>,
  concurrency = 1,
): Handler<SQSEvent> {
  const report = (error: unknown, { messageId }: SQSRecord): void => logFailure("message failed", error, { messageId });
  return middy<SQSEvent>()
    .use(injectLambdaContext(logger))
    .use(partialBatchFailure({ logger: report }))
    .handler((event, context) => {
      const deadlineMs = deadlineOf(context);
      const attempt = async (record: SQSRecord): Promise<void> => {
        if (Date.now() >= deadlineMs) throw new CordwoodError("no time was left for it; it will be delivered again");
        await handle(record, deadlineMs);
      };
      const settle = async (record: SQSRecord): Promise<unknown> => (await Promise.allSettled([attempt(record)]))[0];
      return pMap(event.Records, settle, { concurrency });
    });
}

/** Runs a job, and logs the summary that it returns. */
export function scheduleHandler(job: (deadlineMs: number) => Promise<object>): Handler<unknown> {
  return middy()
    .use(injectLambdaContext(logger))
    .onError(({ error }) => logFailure("run failed", error))
    .handler(async (_event, context) => logger.info("run ended", { ...(await job(deadlineOf(context))) }));
}
