/** What the archive holds and costs, and what retention is going to do with it. */

import { previewOptions } from "../../../agent/maintain/retention-preview.ts";
import type { Context } from "../../../agent/system/context.ts";
import { compareText } from "../../../core/base/text.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import { type Archive, resultOrError } from "../../../core/storage/catalog/archive.ts";
import { isExpiryRecorded } from "../../../core/storage/catalog/expiry-records.ts";
import { nameFilter } from "../../../core/storage/catalog/names.ts";
import { selectArchives } from "../../../core/storage/catalog/select.ts";
import { areSeveral, fromEachStore, type Stores, storesOf } from "../../../core/storage/store/several.ts";
import type { Store } from "../../../core/storage/store/store.ts";
import { type DecisionInputs, loadDecisionInputs } from "../../../core/upkeep/retention/decide.ts";
import { comingSteps } from "../../../core/upkeep/retention/forecast.ts";
import { type Hold, readHolds } from "../../../core/upkeep/retention/holds.ts";
import { monthlyCost, pricesWith } from "../../../core/upkeep/retention/prices.ts";
import { readLastVerify } from "../../../core/upkeep/verify/last-verify.ts";
import type { ApiProblem, ArchiveOverview, StreamCalendar, TierTotal } from "../api.ts";
import { apiProblemOf, type RequestJob } from "../job.ts";
import { dailyVolumes } from "./calendar.ts";
import { RetentionSteps } from "./retention-steps.ts";
import { verificationOf } from "./verify.ts";

const LOOK_AHEAD_MS = 30 * DAY_MS;

/** What one pass over the archives of every store adds up. */
interface ArchiveTotals {
  readonly tiers: Map<string, TierTotal>;
  readonly steps: RetentionSteps;
  readonly warnings: ApiProblem[];
  readonly hosts: Set<string>;
  missing: number;
  retentionProblem?: ApiProblem;
}

async function calendarsOf(stores: Stores): Promise<StreamCalendar[]> {
  const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => compareText(a, b);
  return [...(await dailyVolumes(stores, {}, "stream"))].sort(byName).map(([stream, days]) => ({
    stream,
    days: [...days].sort(byName).map(([day, { bytes, hosts }]) => [day, Math.round(bytes), hosts.size]),
    openStarts: [...days].filter(([, { mayStartEarlier }]) => mayStartEarlier).map(([day]) => day),
  }));
}

async function readRetention(
  context: Context,
  store: Store,
  warnings: ApiProblem[],
): Promise<DecisionInputs & { isPaused: boolean }> {
  const warn = (message: string, advice?: string): void => void warnings.push({ message, advice });
  const options = await previewOptions({ ...context, reporter: { ...context.reporter, warn } }, store, warn);
  return { ...(await loadDecisionInputs(store, options, Date.now())), isPaused: options.isPaused };
}

/** A bucket's lifecycle rule deletes an expired archive a moment before the catalog hears of it. */
async function isMissing(store: Store, { state, key, manifest }: Archive): Promise<boolean> {
  return state === "missing" && !(manifest && (await isExpiryRecorded(store, key, manifest.chain)));
}

async function surveyStore(context: Context, store: Store, survey: ArchiveTotals): Promise<void> {
  const [retention, error] = await resultOrError(readRetention(context, store, survey.warnings));
  if (error) survey.retentionProblem = apiProblemOf(error);
  const prices = retention?.prices ?? pricesWith(context.settings.prices);
  for await (const archive of selectArchives(store, {})) {
    survey.hosts.add(archive.host);
    if (await isMissing(store, archive)) survey.missing++;
    if (!archive.object) continue;
    const { tier, sizeBytes } = archive.object;
    const { archives = 0, storedBytes = 0, monthlyDollars = 0 } = survey.tiers.get(tier) ?? {};
    survey.tiers.set(tier, {
      tier,
      archives: archives + 1,
      storedBytes: storedBytes + sizeBytes,
      monthlyDollars: monthlyDollars + monthlyCost(prices, tier, sizeBytes),
    });
    if (!retention) continue;
    for (const step of comingSteps(archive, archive.object, retention, retention.nowMs + LOOK_AHEAD_MS)) {
      survey.steps.add(archive.stream, sizeBytes, step, step.dueMs <= retention.nowMs && !retention.isPaused);
    }
  }
}

/** A hold may name hosts that have only other streams. Which those are is known only after the pass over the archives. */
function onKnownHosts(hold: Hold, known: readonly string[]): Hold[] {
  if (!hold.hosts?.length) return [hold];
  const hosts = hold.hosts.filter((glob) => known.some(nameFilter([glob]).matches));
  return hosts.length > 0 ? [{ ...hold, hosts }] : [];
}

/** A state document that cannot be read empties only its own part of the answer, and is named in `unread`. */
export async function archiveStatus({ context, stores }: RequestJob): Promise<ArchiveOverview> {
  const survey: ArchiveTotals = {
    tiers: new Map(),
    steps: new RetentionSteps(),
    warnings: [],
    hosts: new Set(),
    missing: 0,
  };
  const [calendars, [holds = [], holdsError], [lastVerify, verifyError]] = await Promise.all([
    calendarsOf(stores),
    resultOrError(fromEachStore(stores, readHolds)),
    // One store's record of its last verify says nothing of the other stores.
    areSeveral(stores) ? [] : resultOrError(readLastVerify(stores)),
    ...storesOf(stores).map((store) => surveyStore(context, store, survey)),
  ]);
  const isLimited = storesOf(stores).some(({ showsStream }) => showsStream);
  return {
    calendars,
    hasTiers: storesOf(stores).some(({ tiering }) => tiering),
    tiers: [...survey.tiers.values()],
    missing: survey.missing,
    retention: survey.steps.list(),
    holds: isLimited ? holds.flatMap((hold) => onKnownHosts(hold, [...survey.hosts])) : holds,
    isLimited,
    lastVerify: lastVerify && verificationOf(lastVerify),
    warnings: survey.warnings,
    unread: {
      retention: survey.retentionProblem,
      holds: holdsError && apiProblemOf(holdsError),
      lastVerify: verifyError && apiProblemOf(verifyError),
    },
  };
}
