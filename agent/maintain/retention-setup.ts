/** Works out which policy a retention run on this host would apply, and explains it. Nothing here changes the store. */
import { isManagedByStack } from "../../core/monitoring/fleet/managed-by-stack.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { choosePolicy, isLeftToStack, type PolicyChoice } from "../../core/upkeep/retention/choose-policy.ts";
import type { ClockPause } from "../../core/upkeep/retention/clock.ts";
import { type RetentionState, readState, retentionRulesOf } from "../../core/upkeep/retention/state.ts";
import type { Context } from "../system/context.ts";
import type { Reporter } from "../system/reporter.ts";

export interface RetentionSetup extends PolicyChoice {
  readonly state: RetentionState | undefined;
  readonly isLeftToStack: boolean;
}

/** `isExplicit` is true for the `maintain` command and its previews, and false for a routine `run`. */
export async function readRetentionSetup(context: Context, store: Store, isExplicit: boolean): Promise<RetentionSetup> {
  const { host, settings, settingsFile } = context;
  const hasPolicy = settings.retention !== undefined;
  const caller = { host, rules: retentionRulesOf(settings), hasPolicy, hasSettingsFile: !!settingsFile, isExplicit };
  const state = await readState(store);
  // A stack that was deployed within the last hour has not recorded its policy yet.
  const isStacks = state ? isLeftToStack(state, caller, Date.now()) : await isManagedByStack(store);
  return { ...choosePolicy(state, caller), state, isLeftToStack: !!store.capabilities.policyScope && isStacks };
}

/** Completes "the retention policy that ...". */
export function recordedBy({ state }: RetentionSetup): string {
  return state?.owner === undefined ? "is on record in the archive" : `${state.owner} recorded in the archive`;
}

export function warnOfKeptPolicy(setup: RetentionSetup, reporter: Reporter): void {
  if (setup.outcome === "conflict") {
    reporter.warn(
      `this host's retention policy differs from the policy that ${recordedBy(setup)}. The recorded policy stays, and this host expires only what both policies would`,
      'Give every host the same policy. "cordwood maintain" here would replace the recorded policy and apply this one to the archives of all hosts; "cordwood maintain --dry-run" shows what it would delete.',
    );
  } else if (setup.outcome === "dropped") {
    reporter.warn(
      `these settings have no retention policy, and differ from the policy that ${recordedBy(setup)}. The recorded policy stays, but this host expires nothing`,
      'Put the policy back, or end it with `retention: { expire: never }` and "cordwood maintain".',
    );
  }
}

export function warnOfClockPause({ trusted, leap, untilMs }: ClockPause, reporter: Reporter): void {
  const [from, to, until] = [trusted.wallMs, leap.wallMs, untilMs].map((ms) => new Date(ms).toISOString().slice(0, 16));
  reporter.warn(
    `the clock seems to have leapt from ${from} to ${to} UTC, so no archive expires or moves until ${until}`,
    "Check this host's clock. If the clock is right, there is nothing to do: the first run after that time carries on.",
  );
}
