import { runRetention } from "../core/upkeep/retention/run.ts";
import type { Rules } from "../core/upkeep/retention/state.ts";
import { scheduleHandler, throwIfAnyFailed } from "./shared/handlers.ts";
import { config, store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const { failures, ...summary } = await runRetention(store, { keeper: "stack", rules: config<Rules>(), deadlineMs });
  throwIfAnyFailed(failures);
  return summary;
});
