import { CordwoodError } from "../core/base/errors.ts";
import { plural } from "../core/base/units.ts";
import { upkeepFleet } from "../core/monitoring/fleet/live-upkeep.ts";
import { logFailure, scheduleHandler } from "./shared/handlers.ts";
import { store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const { salvaged, removed, failures } = await upkeepFleet(store, deadlineMs);
  for (const error of failures) logFailure("upkeep failed", error);
  if (failures.length > 0) throw new CordwoodError(`${plural(failures.length, "step")} failed; the rest were done`);
  return { salvaged: salvaged.length, removed };
});
