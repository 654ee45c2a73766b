/** Lets a run see that nothing has been added to a directory archive, from three `stat` calls however large it is. */
import fs from "node:fs";
import { join } from "node:path";
import { unless } from "../../core/base/errors.ts";
import { DAY_MS } from "../../core/base/units.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { WORK_FOLDER } from "../../core/storage/store/directory-layout.ts";
import type { Context } from "../system/context.ts";
import { NO_MEMO } from "../system/memo.ts";

/**
 * Every write to the store changes its work folder. The other two folders change when someone replaces them by hand.
 */
const WATCHED = [WORK_FOLDER, "archives", "catalog"];
/**
 * Two changes within one tick of the file system's clock have the same time, so a more recent time than this proves
 * nothing.
 */
const CLOCK_TICK_MS = 2000;

export interface ChangeCheck {
  /** True if the directory has not changed since the last complete sweep. */
  readonly isUnchanged: boolean;
  /**
   * Records that a sweep has finished with nothing left to do. The sweep must have started after this check was made.
   */
  save(): void;
}

/**
 * Compares the directory with its state at the last sweep, which is saved in the file `name`. A change in `settings` also
 * counts as a change. Undefined for a store on the network, or if the directory has only just changed.
 */
export function checkForChanges(
  { archive, dataDir }: Context,
  nowMs: number,
  name = "swept",
  settings?: unknown,
): ChangeCheck | undefined {
  const { localPath } = capabilitiesOf(archive);
  if (!localPath) return undefined;
  const changes = WATCHED.map((part) => unless(NO_MEMO, () => fs.statSync(join(localPath, part)).mtimeMs));
  if (changes.some((ms) => ms !== undefined && Math.abs(nowMs - ms) < CLOCK_TICK_MS)) return undefined;
  // Including the day forces a look each day, which finds archives that another program copied in.
  const fingerprint = JSON.stringify([localPath, Math.floor(nowMs / DAY_MS), changes, settings]);
  const path = join(dataDir, name);
  return {
    isUnchanged: unless(NO_MEMO, () => fs.readFileSync(path, "utf8")) === fingerprint,
    save: () => unless(NO_MEMO, () => fs.writeFileSync(path, fingerprint, { mode: 0o600 })),
  };
}
