import { DAY_MS } from "../../base/units.ts";
import type { Settings } from "../../settings/schema.ts";
import { isFrozenTier, type RestoreSpeed, TIERS, type Tier } from "../../storage/store/tiering.ts";

/** In dollars: `storage` for a GB and a month, `transition` for 1,000 moves, and each speed for a GB restored. */
type TierPrices = { readonly storage: number; readonly transition: number } & { readonly [S in RestoreSpeed]?: number };
export type Prices = Readonly<Record<Tier, TierPrices>>;

/** AWS's list prices in us-east-1, as of 2025. The `prices` setting overrides them. */
const LIST_PRICES: Prices = {
  STANDARD: { storage: 0.023, transition: 0 },
  STANDARD_IA: { storage: 0.0125, transition: 0.01 },
  GLACIER_IR: { storage: 0.004, transition: 0.02 },
  GLACIER: { storage: 0.0036, transition: 0.03, expedited: 0.03, standard: 0.01, bulk: 0 },
  DEEP_ARCHIVE: { storage: 0.00099, transition: 0.05, standard: 0.02, bulk: 0.0025 },
};

/** S3 bills for at least this long in each tier, even if the object leaves sooner. */
export const MINIMUM_STAY_MS: Readonly<Record<Tier, number>> = {
  STANDARD: 0,
  STANDARD_IA: 30 * DAY_MS,
  GLACIER_IR: 90 * DAY_MS,
  GLACIER: 90 * DAY_MS,
  DEEP_ARCHIVE: 180 * DAY_MS,
};

/** S3 bills in binary gigabytes. */
export const GB = 2 ** 30;
/** Lifecycle rules move no smaller object, and STANDARD_IA and GLACIER_IR bill a smaller object as this size. */
export const SMALLEST_MOVED_BYTES = 128 * 1024;

export function pricesWith(overrides: Settings["prices"] = {}): Prices {
  return Object.fromEntries(TIERS.map((tier) => [tier, { ...LIST_PRICES[tier], ...overrides[tier] }])) as Prices;
}

/** Undefined for a class that Cordwood does not use, such as INTELLIGENT_TIERING. */
export function knownTier(name: string): Tier | undefined {
  return TIERS.find((tier) => tier === name);
}

export function isColder(tier: Tier, than: Tier): boolean {
  return TIERS.indexOf(tier) > TIERS.indexOf(than);
}

/** Dollars a month for one object. An unknown class is priced as STANDARD. */
export function monthlyCost(prices: Prices, tierName: string, bytes: number): number {
  const tier = knownTier(tierName) ?? "STANDARD";
  const at = (rate: Tier, billedBytes: number): number => (prices[rate].storage * billedBytes) / GB;
  if (isFrozenTier(tier)) return at(tier, bytes + 32 * 1024) + at("STANDARD", 8 * 1024);
  return at(tier, tier === "STANDARD" ? bytes : Math.max(bytes, SMALLEST_MOVED_BYTES));
}

export function moveCost(prices: Prices, to: Tier): number {
  return prices[to].transition / 1000;
}

/** Formats dollars with enough digits that a small sum does not look like zero. */
export function formatDollars(dollars: number): string {
  if (dollars > 0 && dollars < 0.0001) return "<$0.0001";
  return `$${dollars.toFixed(dollars > 0 && dollars < 0.1 ? 4 : 2)}`;
}
