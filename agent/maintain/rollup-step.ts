import type { AgeIdentity } from "../../core/base/age/keys.ts";
import { CordwoodError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { rollingUpkeep } from "../../core/upkeep/compaction/rolling-upkeep.ts";
import { updateRollups } from "../../core/upkeep/compaction/upkeep.ts";
import type { Reporter } from "../system/reporter.ts";
import { keepHeapSmall } from "../system/v8-tuning.ts";
import { withArchiveProgress } from "./archive-progress.ts";

/** A routine `run` spends at most this long a day on archives that are not recent, however many there are. */
const HISTORY_MS_IN_A_RUN = 1000;

/** Updates the roll-ups. False when an archive could not be read, which has been printed. */
export async function rollupStep(
  store: Store,
  isExplicit: boolean,
  reporter: Reporter,
  identities: readonly AgeIdentity[] = [],
): Promise<boolean> {
  keepHeapSmall();
  const { rolledUp, failures } = await (isExplicit
    ? withArchiveProgress(reporter, "Rolling up", (onArchive) => updateRollups(store, { onArchive, identities }))
    : rollingUpkeep(store, { historyMs: HISTORY_MS_IN_A_RUN }));
  for (const { key, error } of failures) {
    reporter.error(new CordwoodError(`cannot roll up ${key}: ${error.message}`, { advice: error.advice }));
  }
  if (isExplicit && rolledUp > 0 && reporter.isInteractive())
    reporter.info(`Rolled up ${plural(rolledUp, "archive")}.`);
  return failures.length === 0;
}
