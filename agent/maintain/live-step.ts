import fs from "node:fs";
import { join } from "node:path";
import { HOUR_MS, plural } from "../../core/base/units.ts";
import { LIVE } from "../../core/storage/archive/keys.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import type { Context } from "../system/context.ts";
import { checkForChanges } from "./directory-changes.ts";
import type { MaintainOptions } from "./options.ts";

/** Merges, trims and salvages live objects. False when something failed, which has been printed. */
export async function liveStep(context: Context, { keys, isExplicit }: MaintainOptions): Promise<boolean> {
  const { archive, reporter } = context;
  const { localPath } = capabilitiesOf(archive);
  if (keys || (localPath && !fs.existsSync(join(localPath, LIVE)))) return true;
  // A host comes to count as dead without any change to the store, so an unchanged directory is still checked hourly.
  const changes = checkForChanges(context, Date.now(), "tended", Math.floor(Date.now() / HOUR_MS));
  if (changes?.isUnchanged && !isExplicit) return true;
  const { upkeepFleet } = await import("../../core/monitoring/fleet/live-upkeep.ts");
  const { salvaged, failures } = await upkeepFleet(await context.openStore());
  for (const error of failures) reporter.error(error);
  if (isExplicit && salvaged.length > 0)
    reporter.info(`Made ${plural(salvaged.length, "archive")} of live lines that no rotation will bring.`);
  if (failures.length === 0) changes?.save();
  return failures.length === 0;
}
