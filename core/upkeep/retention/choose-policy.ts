/** Decides whose policy a store gets: the one on record in the store, or the one in the caller's settings. */
import { DAY_MS } from "../../base/units.ts";
import type { RetentionPolicy } from "./policy.ts";
import { type RetentionState, type Rules, rulesText } from "./state.ts";

/** A stack whose functions have not run for this long is taken to be gone. */
export const STACK_SILENCE_MS = 3 * DAY_MS;

export interface Caller {
  readonly host: string;
  /** From the caller's settings. */
  readonly rules: Rules;
  /** True if the settings have a `retention` section, even an empty one. */
  readonly hasPolicy: boolean;
  readonly hasSettingsFile: boolean;
  /** True for the `maintain` command, and false for a routine `run`. */
  readonly isExplicit: boolean;
}

export interface PolicyChoice {
  /**
   * - `own`: the caller's policy applies, and it is the first on record or equal to the recorded policy.
   * - `replaced`: the caller's policy takes the place of a different one.
   * - `recorded`: the caller has no policy, so the recorded policy applies.
   * - `conflict`: the recorded policy stays, although the caller has a different one.
   * - `dropped`: the recorded policy stays, although it seems to have been taken out of the caller's settings.
   */
  readonly outcome: "own" | "replaced" | "recorded" | "conflict" | "dropped";
  readonly rules: Rules;
  /** The host to record as the owner of the policy. */
  readonly owner: string | undefined;
  /** When set, an archive expires only if these policies would expire it too. */
  readonly ownPolicies?: readonly RetentionPolicy[] | undefined;
}

/**
 * True if the stack applies retention here. A caller takes over only if it has a policy and the stack has gone silent.
 */
export function isLeftToStack(state: RetentionState | undefined, { hasPolicy }: Caller, nowMs: number): boolean {
  return state?.keeper === "stack" && (!hasPolicy || nowMs - state.ranOnMs < STACK_SILENCE_MS);
}

export function choosePolicy(state: RetentionState | undefined, caller: Caller): PolicyChoice {
  const { host, rules, hasPolicy } = caller;
  if (!state || (state.rules.policies.length === 0 && state.owner === undefined)) {
    return { outcome: "own", rules, owner: hasPolicy ? host : undefined };
  }
  const recorded = { rules: state.rules, owner: state.owner };
  // The first release recorded no owner, so any host may have been it.
  const mayBeOwner = (state.owner ?? host) === host;
  if (!hasPolicy) {
    const isDropped = mayBeOwner && caller.hasSettingsFile && state.rules.policies.some(({ expireMs }) => expireMs);
    return isDropped ? { outcome: "dropped", ...recorded, ownPolicies: [] } : { outcome: "recorded", ...recorded };
  }
  if (rulesText({ policies: state.rules.policies }) === rulesText({ policies: rules.policies })) {
    return { outcome: "own", rules: mayBeOwner || caller.isExplicit ? rules : state.rules, owner: state.owner ?? host };
  }
  if (caller.isExplicit || state.owner === host) return { outcome: "replaced", rules, owner: host };
  return { outcome: "conflict", ...recorded, ownPolicies: rules.policies };
}
