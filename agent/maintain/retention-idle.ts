/** Lets a run see that retention is not in use in a directory, without loading it or the store. */
import fs from "node:fs";
import { join } from "node:path";
import { unless } from "../../core/base/errors.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { STATE_KEY } from "../../core/upkeep/retention/reminders.ts";
import type { Context } from "../system/context.ts";

/** A directory has no tiers, so until the settings have had a policy there is nothing to apply or record. */
export function isRetentionIdle({ archive, settings }: Context): boolean {
  const { localPath } = capabilitiesOf(archive);
  if (!localPath) return false;
  const exists = (path: string): boolean => !!unless(["ENOENT", "ENOTDIR"], () => fs.statSync(join(localPath, path)));
  if (exists(STATE_KEY)) return false;
  return !exists("archives") || settings.retention === undefined;
}
