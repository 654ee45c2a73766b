import { CordwoodError } from "../../core/base/errors.ts";
import { MINUTE_MS, plural } from "../../core/base/units.ts";
import { dayOf } from "../../core/storage/catalog/time-range.ts";
import { rollingColumnUpkeep, sumOfResults, updateColumns } from "../../core/upkeep/column-upkeep/upkeep.ts";
import type { ColumnResult } from "../../core/upkeep/column-upkeep/upkeep-run.ts";
import { RECENT_MS } from "../../core/upkeep/compaction/upkeep.ts";
import type { Context } from "../system/context.ts";
import { withArchiveProgress } from "./archive-progress.ts";
import type { MaintainOptions } from "./options.ts";

/** `maintain` spends at most this long on columns, so that a first call on years of logs does not hold up its alerts. */
const MOST_MS = 10 * MINUTE_MS;
/** A routine `run` makes no columns. It spends about this long a day on dropping the rows of expired archives. */
const HISTORY_MS_IN_A_RUN = 1000;

async function updateAll(context: Context, { rebuild }: MaintainOptions): Promise<ColumnResult> {
  const store = await context.openStore();
  const settings = context.settings.columns ?? {};
  return withArchiveProgress(context.reporter, "Making columns", async (onArchive) => {
    if (rebuild) return updateColumns(store, { settings, onArchive, rebuilds: true });
    const options = { settings, onArchive, deadlineMs: Date.now() + MOST_MS };
    const recent = await updateColumns(store, { ...options, firstDay: dayOf(Date.now() - RECENT_MS) });
    return sumOfResults(recent, await updateColumns(store, options));
  });
}

/** Updates the column files. False when an archive could not be read, which has been printed. */
export async function columnsStep(context: Context, options: MaintainOptions): Promise<boolean> {
  const { reporter, settings } = context;
  const purging = { settings: settings.columns ?? {}, onlyPurges: true, historyMs: HISTORY_MS_IN_A_RUN };
  const { archives, failures, unfinishedDay } = await (options.isExplicit
    ? updateAll(context, options)
    : rollingColumnUpkeep(await context.openStore(), purging));
  for (const { key, error } of failures)
    reporter.error(new CordwoodError(`cannot make columns of ${key}: ${error.message}`, { advice: error.advice }));
  if (archives > 0 && reporter.isInteractive()) reporter.info(`Made columns of ${plural(archives, "archive")}.`);
  if (options.isExplicit && unfinishedDay !== undefined)
    reporter.info(`Some archives from ${unfinishedDay} on have no columns yet. The next "cordwood maintain" goes on.`);
  return failures.length === 0;
}
