import { DamagedError } from "../../base/errors.ts";
import { DAY_MS } from "../../base/units.ts";
import { ARCHIVES, parseArchiveKey } from "../../storage/archive/keys.ts";
import { type ListedKey, resultOrError } from "../../storage/catalog/archive.ts";
import { listCorrections } from "../../storage/catalog/corrections.ts";
import { listDays, listStreams } from "../../storage/catalog/listing.ts";
import { nameFilter } from "../../storage/catalog/names.ts";
import { type CatalogRow, RolledUpDays } from "../../storage/catalog/rolled-up.ts";
import { dayOf } from "../../storage/catalog/time-range.ts";
import { assertPartsListed, listParts } from "../../storage/rollups/check.ts";
import { type ListedRollup, listRollups, monthOf } from "../../storage/rollups/keys.ts";
import { MissingError, type Store } from "../../storage/store/store.ts";
import { RollupBuilder } from "./build.ts";
import { LIMITS, type Limits } from "./limits.ts";
import { mergeRollups } from "./merge.ts";
import { isPurgeDue, planMerge } from "./plan.ts";
import { removeLeftovers, removeRollup } from "./remove.ts";
import type { RollupUpkeepOptions, RollupUpkeepResult, Upkeep } from "./upkeep-run.ts";

/** Most archives arrive within this time of their last write. */
export const RECENT_MS: number = 2 * DAY_MS;

/** A large archive takes long to roll up and saves no more requests than a small one, so it counts for less. */
const LARGE_BYTES = 8 << 20;
const LARGE_SHARE = 1 / 8;

/** False for a store that has only a few archives and no roll-up. */
export async function needsRollups(store: Store, limits: Limits = LIMITS): Promise<boolean> {
  let seen = 0;
  for await (const { sizeBytes } of store.list(ARCHIVES)) {
    seen += sizeBytes < LARGE_BYTES ? 1 : LARGE_SHARE;
    if (seen >= limits.fewestArchives) return true;
  }
  return (await listRollups(store)).length > 0;
}

/** Notes a day's outdated rows, and returns the indexed archives that have no current row. */
function compareDay({ outdated }: Upkeep, keys: readonly ListedKey[], rows: readonly CatalogRow[]): ListedKey[] {
  const uncovered = new Map(keys.map((listed) => [listed.key, listed]));
  for (const row of rows) {
    const listed = uncovered.get(row.key);
    if (listed && row.hasCurrentTimes && row.has("absent") === !listed.isPresent) {
      uncovered.delete(row.key);
    } else {
      const { id } = row.rollup.name;
      outdated.set(id, (outdated.get(id) ?? new Set<number>()).add(row.number));
    }
  }
  return [...uncovered.values()].filter(({ key, hasEntry }) => hasEntry && parseArchiveKey(key));
}

async function compactMonth(upkeep: Upkeep, month: string): Promise<void> {
  const { store, limits, nowMs, outdated, result, isInTime } = upkeep;
  const isOver = month < monthOf(dayOf(nowMs - RECENT_MS));
  const needsPurge = (name: ListedRollup): boolean => isPurgeDue(name, outdated.get(name.id)?.size ?? 0, nowMs);
  let countBeforeMerge = Infinity;
  while (isInTime()) {
    const rollups = await listRollups(store, month, month);
    // A merge that leaves no fewer roll-ups has met another maintainer's. The two could merge each other's for ever.
    if (rollups.length >= countBeforeMerge) return;
    const toMerge = planMerge(rollups, isOver, limits);
    countBeforeMerge = toMerge.length > 0 ? rollups.length : Infinity;
    const chosen = toMerge.length > 0 ? toMerge : rollups.filter(needsPurge).slice(0, 1);
    if (chosen.length === 0) return;
    const [, error] = await resultOrError(mergeRollups(upkeep, chosen));
    if (error instanceof DamagedError || error instanceof MissingError) result.damaged++;
    else if (error) throw error;
  }
}

async function walkDays(upkeep: Upkeep, firstDay: string): Promise<void> {
  const { store, result, isInTime } = upkeep;
  const names = await listRollups(store, firstDay);
  if (names.length === 0 && !(await needsRollups(store, upkeep.limits))) {
    if (!firstDay) await removeLeftovers(store, names, await listParts(store), upkeep.nowMs);
    return;
  }
  const parts = upkeep.trustsParts ? undefined : await listParts(store);
  const corrections = await listCorrections(store);
  const damaged: ListedRollup[] = [];
  const rolledUp = new RolledUpDays(store, names, corrections, {
    firstDay,
    check: (rollup) => {
      if (parts && names.includes(rollup.name)) assertPartsListed(rollup, parts);
    },
    onUnusable: (name, error) => {
      if (!(error instanceof DamagedError)) throw error;
      damaged.push(name);
    },
  });
  const builder = new RollupBuilder(upkeep, corrections);
  let lastDay = "";
  const finishMonth = async (): Promise<void> => {
    for (const name of damaged.splice(0)) await removeRollup(store, name);
    await builder.flush();
    if (lastDay) await compactMonth(upkeep, monthOf(lastDay));
  };
  const streams = await listStreams(store, nameFilter());
  for await (const { day, keys } of listDays(store, streams, firstDay, { rolledUp, listsWholeCatalog: true })) {
    if (monthOf(day) !== monthOf(lastDay)) await finishMonth();
    if (!isInTime()) break;
    lastDay = day;
    await builder.add(compareDay(upkeep, keys, await rolledUp.everyRowOn(day)));
  }
  await finishMonth();
  result.unfinishedDay = isInTime() ? undefined : lastDay || firstDay;
  if (parts && !firstDay) await removeLeftovers(store, names, parts, upkeep.nowMs);
}

/** Rolls up the indexed archives that no roll-up has, merges small roll-ups, and drops the rows of expired archives. */
export async function updateRollups(store: Store, options: RollupUpkeepOptions = {}): Promise<RollupUpkeepResult> {
  const { firstDay = "", deadlineMs = Infinity, now = Date.now, limits = LIMITS, onArchive, trustsParts } = options;
  const result: RollupUpkeepResult = { rolledUp: 0, merged: 0, damaged: 0, failures: [] };
  const isInTime = (): boolean => now() < deadlineMs;
  const shared = {
    store,
    identities: options.identities ?? [],
    limits,
    nowMs: now(),
    result,
    onArchive,
    trustsParts,
    isInTime,
  };
  await walkDays({ ...shared, outdated: new Map() }, firstDay);
  // A merge found damage after the walk had passed that roll-up's archives.
  if (result.damaged > 0) await walkDays({ ...shared, outdated: new Map() }, firstDay);
  return result;
}
