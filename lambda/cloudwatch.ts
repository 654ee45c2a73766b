import { archiveGroups, type CloudWatchConfig } from "../core/intake/cloudwatch/archive-groups.ts";
import { logGroups } from "./aws/log-groups.ts";
import { scheduleHandler, throwIfAnyFailed } from "./shared/handlers.ts";
import { config, store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const settings = { ...config<CloudWatchConfig>(), ownGroups: process.env.CORDWOOD_OWN_GROUPS?.split(",") ?? [] };
  const { failures, ...summary } = await archiveGroups(store, logGroups, settings, deadlineMs);
  throwIfAnyFailed(failures);
  return summary;
});
