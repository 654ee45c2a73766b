/** Does the Lambdas' work by polling. Every run calls this, so each step is loaded only when it has something to do. */

import { join } from "node:path";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../core/base/units.ts";
import type { Context } from "../system/context.ts";
import { readMemo, saveMemo } from "../system/memo.ts";
import { areAlertsIdle } from "./alerts-idle.ts";
import { contentStep } from "./content-step.ts";
import { checkForChanges } from "./directory-changes.ts";
import { liveStep } from "./live-step.ts";
import { isNotaryIdle } from "./notary-memo.ts";
import type { MaintainOptions } from "./options.ts";
import { parsersStep } from "./parsers-step.ts";
import { isRetentionIdle } from "./retention-idle.ts";
import { reachingStore } from "./store-away.ts";

async function indexNewArchives(context: Context, options: MaintainOptions): Promise<boolean> {
  if (options.keys?.length === 0) return true;
  const changes = options.keys ? undefined : checkForChanges(context, Date.now());
  if (changes?.isUnchanged && !options.rebuild && !options.isExplicit) return true;
  const { indexStep } = await import("./index-step.ts");
  const isDone = await reachingStore(context, () => indexStep(context, options));
  if (isDone) changes?.save();
  return isDone;
}

async function applyRetention(context: Context, options: MaintainOptions): Promise<boolean> {
  if (options.keys || (isRetentionIdle(context) && !options.addLifecycleRules)) return true;
  // Archives fall due without any change to the store, so an unchanged directory is still checked hourly.
  const nowMs = Date.now();
  const changes = checkForChanges(context, nowMs, "retained", [
    Math.floor(nowMs / HOUR_MS),
    context.settings.retention,
  ]);
  if (changes?.isUnchanged && !options.isExplicit) return true;
  const isDone = await (await import("./retention-step.ts")).retentionStep(context, options);
  if (isDone) changes?.save();
  return isDone;
}

async function runNotary(context: Context, options: MaintainOptions): Promise<boolean> {
  const { notary } = context.settings;
  if (!notary || options.keys || (!options.isExplicit && isNotaryIdle(context, Date.now()))) return true;
  return (await import("./notary-step.ts")).notaryStep(context, notary, options);
}

async function raiseAlerts(context: Context, options: MaintainOptions): Promise<boolean> {
  if (options.keys || (!options.isExplicit && areAlertsIdle(context, Date.now()))) return true;
  return (await import("./alerts-step.ts")).alertsStep(context, options);
}

/** The roll-ups hold copies of the entries, so they are removed before a rebuild changes any entry. */
async function dropRollups(context: Context, { rebuild }: MaintainOptions): Promise<boolean> {
  if (rebuild)
    await (await import("../../core/upkeep/compaction/remove.ts")).removeAllRollups(await context.openStore());
  return true;
}

/** A routine run skips a step that has succeeded today. `memo` names the file that records this. */
async function onceADay(
  { dataDir }: Context,
  { isExplicit }: MaintainOptions,
  memo: string,
  step: () => Promise<boolean>,
): Promise<boolean> {
  if (isExplicit) return step();
  const memoPath = join(dataDir, memo);
  const today = Math.floor(Date.now() / DAY_MS);
  if (readMemo<number>(memoPath) === today) return true;
  const isDone = await step();
  if (isDone) saveMemo(memoPath, today);
  return isDone;
}

/** A routine run does this once a day. Until then, a search reads the day's new archives one by one. */
async function rollUp(context: Context, options: MaintainOptions): Promise<boolean> {
  const { keys, identities, isExplicit = false } = options;
  if (keys) return true;
  return onceADay(context, options, "rolled-up", async () => {
    const { rollupStep } = await import("./rollup-step.ts");
    return rollupStep(await context.openStore(), isExplicit, context.reporter, identities);
  });
}

/** A routine run only drops the rows of expired archives, once a day, and only in a store that has column files. */
async function keepColumns(context: Context, options: MaintainOptions): Promise<boolean> {
  if (options.keys || context.areSettingsBroken) return true;
  return onceADay(context, options, "purged-columns", async () => {
    const isNeeded =
      options.isExplicit ||
      (await (await import("../../core/storage/columns/keys.ts")).listColumnStreams(await context.openStore())).length >
        0;
    return !isNeeded || (await import("./columns-step.ts")).columnsStep(context, options);
  });
}

/** A routine run comes every minute or so. It lists the buckets less often, so that it joins more objects. */
async function followBuckets(context: Context, { keys, isExplicit = false }: MaintainOptions): Promise<boolean> {
  const sources = context.settings.sources?.s3 ?? [];
  if (keys || sources.length === 0 || context.areSettingsBroken) return true;
  const memoPath = join(context.dataDir, "listed-buckets");
  const period = Math.floor(Date.now() / (15 * MINUTE_MS));
  if (!isExplicit && readMemo<number>(memoPath) === period) return true;
  saveMemo(memoPath, period);
  return (await import("./bucket-step.ts")).bucketStep(context, sources, isExplicit);
}

const STEPS: ReadonlyArray<(context: Context, options: MaintainOptions) => Promise<boolean>> = [
  dropRollups,
  followBuckets,
  indexNewArchives,
  parsersStep,
  contentStep,
  liveStep,
  applyRetention,
  runNotary,
  raiseAlerts,
  rollUp,
  keepColumns,
];

/** False when something failed, which has been printed. Throws when the store cannot be reached at all. */
export async function maintain(context: Context, options: MaintainOptions = {}): Promise<boolean> {
  if (options.dryRun) return (await import("./retention-step.ts")).retentionStep(context, options);
  let succeeded = true;
  for (const step of STEPS) succeeded = (await step(context, options)) && succeeded;
  if (options.isExplicit)
    await (await import("../../core/monitoring/fleet/maintenance.ts")).recordMaintenance(await context.openStore());
  return succeeded;
}
