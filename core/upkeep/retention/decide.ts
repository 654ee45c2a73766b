/** Decides whether one archive should move, expire or stay. Nothing here changes the store. */

import { DAY_MS } from "../../base/units.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import type { Tier } from "../../storage/store/tiering.ts";
import { type AgeStart, ageStartOf } from "./age.ts";
import { type Hold, heldSpansOf, holdOn, readHolds } from "./holds.ts";
import { EXPIRE } from "./lifecycle.ts";
import { leavingAgeMs, policyFinder, type RetentionPolicy, type TierMove } from "./policy.ts";
import {
  isColder,
  knownTier,
  MINIMUM_STAY_MS,
  monthlyCost,
  moveCost,
  type Prices,
  pricesWith,
  SMALLEST_MOVED_BYTES,
} from "./prices.ts";
import type { RetentionState, Rules } from "./state.ts";

const PAYBACK_MONTHS = 12;
/** A move that is overdue by this much is for imported history, not for an archive that has aged in the store. */
const LATE_MS = 7 * DAY_MS;

export type Action = Tier | typeof EXPIRE;

/** Everything that a decision depends on, apart from the archive itself. */
export interface DecisionInputs {
  policyOf(stream: string): RetentionPolicy;
  /** The caller's own policy, where it differs from the recorded policy. Both must agree to an expiry. */
  readonly ownPolicyOf?: ((stream: string) => RetentionPolicy) | undefined;
  readonly holds: readonly Hold[];
  readonly prices: Prices;
  /** False for a directory, and for a server without object tags. */
  readonly hasTiers: boolean;
  readonly nowMs: number;
}

export interface Decision {
  readonly action?: Action | undefined;
  /** When the action fell due. */
  readonly sinceMs?: number;
  /** Why the archive stays although its policy might move or expire it. */
  readonly kept?: "unindexed" | "unsound" | "held" | "small" | "disputed" | undefined;
  readonly hold?: Hold;
  /** When the archive's next move or its expiry is due. Infinity for never. */
  readonly nextMs: number;
}

/** Who applies which policy. */
export interface RetentionPolicyOptions {
  readonly keeper: RetentionState["keeper"];
  readonly rules: Rules;
  /** When set, an archive expires only if these policies would expire it too. */
  readonly ownPolicies?: readonly RetentionPolicy[] | undefined;
}

export async function loadDecisionInputs(
  store: Store,
  options: RetentionPolicyOptions,
  nowMs: number,
): Promise<DecisionInputs> {
  const { keeper, rules, ownPolicies } = options;
  return {
    policyOf: policyFinder(rules.policies),
    ownPolicyOf: ownPolicies && policyFinder(ownPolicies),
    prices: pricesWith(rules.prices),
    holds: await readHolds(store),
    hasTiers: !!store.tiering && (keeper === "stack" || (await store.tiering.supportsTags())),
    nowMs,
  };
}

function movePaysOff({ minBytes }: RetentionPolicy, prices: Prices, from: Tier, to: Tier, bytes: number): boolean {
  if (bytes < Math.max(minBytes ?? 0, SMALLEST_MOVED_BYTES)) return false;
  const saving = monthlyCost(prices, from, bytes) - monthlyCost(prices, to, bytes);
  return minBytes !== undefined || saving * PAYBACK_MONTHS >= moveCost(prices, to);
}

function decideMove(
  policy: RetentionPolicy,
  ageStart: AgeStart,
  tier: Tier,
  bytes: number,
  { prices, nowMs }: DecisionInputs,
): Decision {
  const dueMs = (move: TierMove): number => ageStart.forMovesMs + move.ageMs;
  const isWorthIt = (from: Tier, move: TierMove): boolean =>
    isColder(move.tier, from) && movePaysOff(policy, prices, from, move.tier, bytes);
  const ahead = policy.moves.filter((move) => isColder(move.tier, tier));
  // Imported history skips a tier that it would soon leave, or S3 would bill that tier's whole minimum stay.
  const isTooBrief = (move: TierMove): boolean => {
    const onward = policy.moves.filter((later) => later === move || isWorthIt(move.tier, later));
    const leavesMs = ageStart.forMovesMs + leavingAgeMs({ ...policy, moves: onward }, move);
    return nowMs - dueMs(move) > LATE_MS && leavesMs - nowMs < MINIMUM_STAY_MS[move.tier];
  };
  const due = ahead.filter((move) => dueMs(move) <= nowMs);
  const worthwhile = due.filter((move) => isWorthIt(tier, move));
  const chosen = worthwhile.findLast((move) => !isTooBrief(move));
  const next = ahead.find((move) => dueMs(move) > nowMs && isWorthIt(chosen?.tier ?? tier, move));
  const nextMs = next ? dueMs(next) : Infinity;
  if (chosen) return { action: chosen.tier, sinceMs: dueMs(chosen), nextMs };
  return { kept: due.length > 0 && worthwhile.length === 0 ? "small" : undefined, nextMs };
}

/** An archive moves or expires only if it was verified and still has the size that it had then. */
export function decide(
  { entry, object }: { readonly entry: CatalogEntry | undefined; readonly object: ObjectInfo | undefined },
  inputs: DecisionInputs,
): Decision {
  if (!entry) return { kept: "unindexed", nextMs: Infinity };
  const { manifest, problem, storedBytes } = entry;
  if (!manifest || problem || object?.sizeBytes !== storedBytes) return { kept: "unsound", nextMs: Infinity };
  const hold = holdOn(inputs.holds, heldSpansOf(entry), manifest);
  if (hold) return { kept: "held", hold, nextMs: Infinity };

  const policy = inputs.policyOf(manifest.stream);
  const ageStart = ageStartOf(entry, manifest, object.modifiedMs);
  const expiresMs = ageStart.forExpiryMs + (policy.expireMs ?? Infinity);
  if (expiresMs <= inputs.nowMs) {
    const { expireMs = Infinity } = inputs.ownPolicyOf?.(manifest.stream) ?? policy;
    // A disputed archive stays due, so that the next run of the policy's owner finds it.
    if (ageStart.forExpiryMs + expireMs > inputs.nowMs) return { kept: "disputed", nextMs: inputs.nowMs - 1000 };
    return { action: EXPIRE, sinceMs: expiresMs, nextMs: Infinity };
  }
  const tier = inputs.hasTiers ? knownTier(object.tier) : undefined;
  if (!tier) return { nextMs: expiresMs };
  // Count the expiry from the same start as the moves, so that their ages can be compared.
  const untilExpiry = { ...policy, expireMs: expiresMs - ageStart.forMovesMs };
  const decision = decideMove(untilExpiry, ageStart, tier, storedBytes, inputs);
  return { ...decision, nextMs: Math.min(decision.nextMs, expiresMs) };
}
