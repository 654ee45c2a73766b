import type { ColumnSettings } from "../core/settings/columns.ts";
import { rollingColumnUpkeep, type Share } from "../core/upkeep/column-upkeep/upkeep.ts";
import { scheduleHandler, throwIfAnyFailed } from "./shared/handlers.ts";
import { config, store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs, { share }: { share?: Share }) => {
  const { failures, ...summary } = await rollingColumnUpkeep(store, {
    settings: config<ColumnSettings>(),
    deadlineMs,
    share,
  });
  throwIfAnyFailed(failures);
  return summary;
});
