import { archiveGroups, type CloudWatchConfig } from "../core/cloudwatch/archive-groups.ts";
import { logGroups } from "./aws/log-groups.ts";
import { scheduleHandler, throwIfAny } from "./shared/handlers.ts";
import { config, store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const wanted = { ...config<CloudWatchConfig>(), ownGroups: process.env.CORDWOOD_OWN_GROUPS?.split(",") ?? [] };
  const { failures, ...summary } = await archiveGroups(store, logGroups, wanted, deadlineMs);
  throwIfAny(failures);
  return summary;
});
