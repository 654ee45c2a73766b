import { rollingUpkeep } from "../core/upkeep/compaction/rolling-upkeep.ts";
import { scheduleHandler, throwIfAnyFailed } from "./shared/handlers.ts";
import { store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const { failures, ...summary } = await rollingUpkeep(store, { deadlineMs });
  throwIfAnyFailed(failures);
  return summary;
});
