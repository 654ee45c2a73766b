import {
  CloudWatchLogsClient,
  paginateDescribeLogGroups,
  paginateFilterLogEvents,
} from "@aws-sdk/client-cloudwatch-logs";
import { CordwoodError, reason } from "../../core/base/errors.ts";
import { DAY_MS } from "../../core/base/units.ts";
import type { LogGroups } from "../../core/intake/cloudwatch/log-groups.ts";

// The SDK backs off with jitter when it is throttled. Eight tries span about a minute.
const client = new CloudWatchLogsClient({
  maxAttempts: 8,
  requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
});

const RETRY_ADVICE = "The next run continues from the checkpoint.";
const OTHER_CLASS_ADVICE =
  "CloudWatch refuses FilterLogEvents for Infrequent Access groups, and a group's class cannot be changed. Send the " +
  "logs to a Standard group, or leave this group out of sources.cloudwatch; under a prefix, list it in exclude.";

/** The SDK's error is not kept as the cause: it holds the signed request, which the logger would print. */
function toCordwoodError(action: string, error: unknown, advice = RETRY_ADVICE): CordwoodError {
  return new CordwoodError(`cannot ${action}: ${(error as Error).name}: ${reason(error)}`, { advice });
}

export const logGroups: LogGroups = {
  async *startingWith(logGroupNamePrefix) {
    try {
      for await (const { logGroups = [] } of paginateDescribeLogGroups({ client }, { logGroupNamePrefix })) {
        for (const {
          logGroupName: name = "",
          retentionInDays: days,
          logGroupClass: logClass = "STANDARD",
        } of logGroups)
          yield { name, logClass, retentionMs: days === undefined ? undefined : days * DAY_MS };
      }
    } catch (error) {
      throw toCordwoodError(`list the log groups that start with ${logGroupNamePrefix}`, error);
    }
  },

  async *pages({ name: logGroupName, logClass }, startTime, endTime) {
    try {
      for await (const { events = [] } of paginateFilterLogEvents({ client }, { logGroupName, startTime, endTime })) {
        yield events.map(({ timestamp: timeMs = 0, ingestionTime = timeMs, logStreamName = "", message = "" }) => ({
          timeMs,
          ingestedMs: ingestionTime,
          logStream: logStreamName,
          message,
        }));
      }
    } catch (error) {
      const isRefusedForClass = logClass !== "STANDARD" && (error as Error).name === "ValidationException";
      if (!isRefusedForClass) throw toCordwoodError(`read ${logGroupName}`, error);
      throw toCordwoodError(`read ${logGroupName}, whose log class is ${logClass}`, error, OTHER_CLASS_ADVICE);
    }
  },
};
