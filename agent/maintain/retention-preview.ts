/** The preview of retention that `retention plan` and the console share. */

import type { Store } from "../../core/storage/store/store.ts";
import { checkClock } from "../../core/upkeep/retention/clock.ts";
import type { PreviewOptions, PreviewRow } from "../../core/upkeep/retention/preview.ts";
import { retentionRulesOf, rulesText } from "../../core/upkeep/retention/state.ts";
import type { Context } from "../system/context.ts";
import { readRetentionSetup, recordedBy, warnOfClockPause, warnOfKeptPolicy } from "./retention-setup.ts";

const KEPT = {
  unindexed: "keep: not indexed yet",
  unsound: "keep: damaged or altered",
  held: "keep: held",
  small: "keep: too small to pay for a move",
  disputed: "keep: these settings have no policy",
  paused: "keep: the clock has leapt",
} as const;

/** Previews what the stack does in its bucket, and elsewhere what `maintain` would do with these settings. */
export async function previewOptions(
  context: Context,
  store: Store,
  note: (message: string) => void,
): Promise<PreviewOptions> {
  const { settings, reporter } = context;
  const setup = await readRetentionSetup(context, store, true);
  const rules = { ...setup.rules, prices: settings.prices ?? setup.rules.prices };
  if (setup.isLeftToStack) {
    if (settings.retention && setup.state && rulesText(setup.state.rules) !== rulesText(retentionRulesOf(settings))) {
      note("These settings differ from the stack's. They take effect with the next cdk deploy.");
    }
    return { keeper: "stack", rules, isPaused: false };
  }
  warnOfKeptPolicy(setup, reporter);
  if (setup.outcome === "replaced") {
    note(`These settings differ from the policy that ${recordedBy(setup)}. "cordwood maintain" applies them.`);
  }
  const pause = await checkClock(store, setup.state, Date.now());
  if (pause) warnOfClockPause(pause, reporter);
  return { keeper: "maintain", rules, ownPolicies: setup.ownPolicies, isPaused: !!pause };
}

/** What retention does with an archive, in words. */
export function planOf({ action, newTier, kept, expiresOnceIndexed }: PreviewRow): string {
  if (expiresOnceIndexed) return "probably expire, once indexed";
  return kept ? KEPT[kept] : action === "move" ? `move to ${newTier}` : action;
}
