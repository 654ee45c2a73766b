import { rollingSweep } from "../core/index/rolling-sweep.ts";
import { scheduleHandler, throwIfAny } from "./shared/handlers.ts";
import { afterIndexing } from "./shared/indexed.ts";
import { store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const { failures, ...summary } = await rollingSweep(store, { deadlineMs, onIndexed: afterIndexing });
  throwIfAny(failures);
  return summary;
});
