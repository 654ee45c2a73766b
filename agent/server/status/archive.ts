/** What the archive holds and costs, and what retention is going to do with it. */

import { groupBy } from "../../../core/group-by.ts";
import { readHolds } from "../../../core/retention/holds.ts";
import { type PreviewOptions, type PreviewRow, preview } from "../../../core/retention/preview.ts";
import { areSeveral, fromEachStore, type Stores, storesOf } from "../../../core/store/several.ts";
import type { Store } from "../../../core/store/store.ts";
import { compareText } from "../../../core/text.ts";
import { DAY_MS } from "../../../core/units.ts";
import { readLastVerify } from "../../../core/verify/last-verify.ts";
import { planOf, previewOptions } from "../../maintain/retention-preview.ts";
import type { Context } from "../../system/context.ts";
import type { ArchiveOverview, ArchiveTotal, Problem, RetentionStep, StreamCalendar } from "../api.ts";
import type { Job } from "../job.ts";
import { dailyVolumes } from "./calendar.ts";

const LOOK_AHEAD_MS = 30 * DAY_MS;

const totalOf = (rows: readonly PreviewRow[]): ArchiveTotal => ({
  archives: rows.length,
  storedBytes: rows.reduce((sum, { storedBytes }) => sum + storedBytes, 0),
});

const takesStep = ({ action }: PreviewRow): boolean => action !== "keep";

async function previewAt(store: Store, options: PreviewOptions, ms: number): Promise<PreviewRow[]> {
  const rows: PreviewRow[] = [];
  for await (const row of preview(store, {}, options, ms)) rows.push(row);
  return rows;
}

function stepsOf(rows: readonly PreviewRow[], isDue: boolean): RetentionStep[] {
  const groups = [...groupBy(rows, (row) => JSON.stringify([row.stream, planOf(row)]))];
  return groups
    .sort(([a], [b]) => compareText(a, b))
    .map(([group, members]) => {
      const [stream, plan] = JSON.parse(group);
      return { stream, plan, isDue, ...totalOf(members) };
    });
}

async function calendarsOf(stores: Stores): Promise<StreamCalendar[]> {
  const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => compareText(a, b);
  return [...(await dailyVolumes(stores, {}, "stream"))].sort(byName).map(([stream, days]) => ({
    stream,
    days: [...days].sort(byName).map(([day, { bytes, hosts }]) => [day, Math.round(bytes), hosts.size]),
  }));
}

/** What retention does with each of a store's archives now, and with those whose turn comes within the next days. */
async function retentionOf(
  context: Context,
  store: Store,
  warnings: Problem[],
): Promise<Record<"now" | "upcoming", PreviewRow[]>> {
  const warn = (message: string, advice?: string): void => void warnings.push({ message, advice });
  const options = await previewOptions({ ...context, reporter: { ...context.reporter, warn } }, store, warn);
  const [now, later] = await Promise.all([
    previewAt(store, options, Date.now()),
    previewAt(store, options, Date.now() + LOOK_AHEAD_MS),
  ]);
  const duePlans = new Map(now.filter(takesStep).map((row) => [row.key, planOf(row)]));
  return { now, upcoming: later.filter((row) => takesStep(row) && duePlans.get(row.key) !== planOf(row)) };
}

export async function describeArchive({ context, stores }: Job): Promise<ArchiveOverview> {
  const warnings: Problem[] = [];
  const [calendars, plans, holds, lastVerify] = await Promise.all([
    calendarsOf(stores),
    Promise.all(storesOf(stores).map((store) => retentionOf(context, store, warnings))),
    fromEachStore(stores, readHolds),
    // One store's record says nothing of the others.
    areSeveral(stores) ? undefined : readLastVerify(stores),
  ]);
  const [now, upcoming] = [plans.flatMap((plan) => plan.now), plans.flatMap((plan) => plan.upcoming)];
  const tiers = [...groupBy(now, ({ tier }) => tier)].map(([tier, rows]) => ({
    tier,
    ...totalOf(rows),
    monthlyDollars: rows.reduce((sum, { monthlyCostBefore }) => sum + monthlyCostBefore, 0),
  }));
  const retention = [...stepsOf(now.filter(takesStep), true), ...stepsOf(upcoming, false)];
  return {
    calendars,
    hasTiers: storesOf(stores).some(({ tiering }) => tiering),
    tiers,
    retention,
    holds,
    lastVerify,
    warnings,
  };
}
