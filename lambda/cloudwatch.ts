import { archiveGroups, type CloudWatchConfig } from "../core/cloudwatch/archive-groups.ts";
import { logGroups } from "./aws/log-groups.ts";
import { scheduleHandler, throwIfAny } from "./shared/handlers.ts";
import { config, store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const { sources, ownGroups } = config<CloudWatchConfig>();
  const wanted = { sources, ownGroups: [...ownGroups, process.env.AWS_LAMBDA_LOG_GROUP_NAME ?? ""] };
  const { failures, ...summary } = await archiveGroups(store, logGroups, wanted, deadlineMs);
  throwIfAny(failures);
  return summary;
});
