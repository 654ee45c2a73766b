/** Thawing frozen archives: which need it, what it costs and how long it takes. */
import { setTimeout as sleep } from "node:timers/promises";
import pMap, { pMapSkip } from "p-map";
import type { CordwoodError } from "../../base/errors.ts";
import { MINUTE_MS } from "../../base/units.ts";
import { type Archive, resultOrError } from "../../storage/catalog/archive.ts";
import { FrozenError, MissingError, type Store, StoreError } from "../../storage/store/store.ts";
import { isFrozenTier, type RestoreSpeed } from "../../storage/store/tiering.ts";
import { GB, monthlyCost, type Prices } from "./prices.ts";

export const MAX_RESTORE_DAYS = 365;
const FIRST_POLL_MS = 500;
const LONGEST_POLL_MS = 2 * MINUTE_MS;

interface RetrievalOption {
  readonly speed: RestoreSpeed;
  /** The upper end of the usual wait that AWS documents. */
  readonly waitMinutes: number;
  readonly dollarsPerRequest: number;
}

const DEEP_STANDARD: RetrievalOption = { speed: "standard", waitMinutes: 12 * 60, dollarsPerRequest: 0.0001 };
const RETRIEVAL_OPTIONS: Readonly<Record<"GLACIER" | "DEEP_ARCHIVE", Readonly<Record<RestoreSpeed, RetrievalOption>>>> =
  {
    GLACIER: {
      expedited: { speed: "expedited", waitMinutes: 5, dollarsPerRequest: 0.01 },
      standard: { speed: "standard", waitMinutes: 5 * 60, dollarsPerRequest: 0.00005 },
      bulk: { speed: "bulk", waitMinutes: 12 * 60, dollarsPerRequest: 0 },
    },
    DEEP_ARCHIVE: {
      // DEEP_ARCHIVE has no expedited retrieval.
      expedited: DEEP_STANDARD,
      standard: DEEP_STANDARD,
      bulk: { speed: "bulk", waitMinutes: 48 * 60, dollarsPerRequest: 0.000025 },
    },
  };

/** Whether S3 restores at this speed from this tier. */
export function hasSpeed(tier: string, speed: RestoreSpeed): boolean {
  return isFrozenTier(tier) && RETRIEVAL_OPTIONS[tier][speed].speed === speed;
}

export interface RestoreRequest {
  readonly speed: RestoreSpeed;
  /** How long the readable copy stays. */
  readonly days: number;
}

/** A row of `restore --json`. */
export interface RestoreRow {
  readonly key: string;
  readonly tier: string;
  readonly storedBytes: number;
  readonly state: "frozen" | "thawing" | "readable";
  readonly speed: RestoreSpeed;
  readonly waitMinutes: number;
  /** Dollars for the retrieval and the readable copy. 0 unless the archive is frozen. */
  readonly cost: number;
}

async function stateOf(store: Store, key: string): Promise<RestoreRow["state"]> {
  const object = await store.head(key);
  if (!object) throw new MissingError(`${store.location}/${key} does not exist`);
  if (object.thaw) return object.thaw === "ready" ? "readable" : "thawing";
  // On a compatible server a class may be called GLACIER and still be read at once.
  try {
    await store.get(key, { start: 0, end: 1 });
    return "readable";
  } catch (error) {
    if (error instanceof FrozenError) return "frozen";
    throw error;
  }
}

/** Returns the state, wait and cost for each of the archives that is in a frozen tier. */
export function planRestore(
  store: Store,
  archives: AsyncIterable<Pick<Archive, "key" | "object">>,
  order: RestoreRequest,
  prices: Prices,
): Promise<RestoreRow[]> {
  const plan = async ({ key, object }: Pick<Archive, "key" | "object">): Promise<RestoreRow | typeof pMapSkip> => {
    if (!object || !isFrozenTier(object.tier)) return pMapSkip;
    const { tier, sizeBytes: storedBytes } = object;
    const { speed, waitMinutes, dollarsPerRequest } = RETRIEVAL_OPTIONS[tier][order.speed];
    const retrieval = dollarsPerRequest + ((prices[tier][speed] ?? 0) * storedBytes) / GB;
    const copy = (monthlyCost(prices, "STANDARD", storedBytes) * order.days) / 30;
    const state = await stateOf(store, key);
    return { key, tier, storedBytes, state, speed, waitMinutes, cost: state === "frozen" ? retrieval + copy : 0 };
  };
  return pMap(archives, plan, { concurrency: 16 });
}

/** The size, cost and longest wait of restoring frozen archives. */
export function quoteFor(frozen: readonly RestoreRow[]): { storedBytes: number; dollars: number; waitMinutes: number } {
  const sum = (field: "storedBytes" | "cost"): number => frozen.reduce((total, thaw) => total + thaw[field], 0);
  const waitMinutes = frozen.reduce((most, thaw) => Math.max(most, thaw.waitMinutes), 0);
  return { storedBytes: sum("storedBytes"), dollars: sum("cost"), waitMinutes };
}

/** Requests the restores, and returns each archive's new state. A refused request does not stop the others. */
export function requestRestores(
  store: Store,
  thaws: readonly RestoreRow[],
  order: RestoreRequest,
  onRefused: (error: CordwoodError) => void,
): Promise<RestoreRow[]> {
  const ask = async (thaw: RestoreRow): Promise<RestoreRow> => {
    if (thaw.state !== "frozen" || !store.tiering) return thaw;
    const [, error] = await resultOrError(store.tiering.restore(thaw.key, thaw.speed, order.days));
    if (!error) return { ...thaw, state: "thawing" };
    onRefused(error);
    return thaw;
  };
  return pMap(thaws, ask, { concurrency: 16 });
}

/** Returns when the archive can be read. */
export async function awaitThaw(store: Store, key: string): Promise<void> {
  for (let pauseMs = FIRST_POLL_MS; ; pauseMs = Math.min(pauseMs * 2, LONGEST_POLL_MS)) {
    const state = await stateOf(store, key);
    if (state === "readable") return;
    if (state === "frozen") throw new StoreError(`${key} is frozen again`, { advice: "Restore it with more --days." });
    await sleep(pauseMs);
  }
}
