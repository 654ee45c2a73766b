import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { transitionRulesFor } from "../../core/upkeep/retention/lifecycle.ts";
import { runRetention } from "../../core/upkeep/retention/run.ts";
import type { Context } from "../system/context.ts";
import { installRules, removeUnfilteredRules, warnOfMissingRules } from "./lifecycle-step.ts";
import type { MaintainOptions } from "./options.ts";
import { printDryRun } from "./retention-dry-run.ts";
import {
  type RetentionSetup,
  readRetentionSetup,
  recordedBy,
  warnOfClockPause,
  warnOfKeptPolicy,
} from "./retention-setup.ts";

/** False when a lifecycle rule was unsafe or could not be installed, which has been printed. */
async function checkLifecycleRules(
  { reporter }: Context,
  { tiering, location, capabilities }: Store,
  { rules }: RetentionSetup,
  { addLifecycleRules, dryRun = false }: MaintainOptions,
): Promise<boolean> {
  if (!tiering && addLifecycleRules)
    throw new UsageError(`${location} is in ${capabilities.wording.place}, which needs no lifecycle rules`);
  if (!tiering) return true;
  const wasSafe = await removeUnfilteredRules(tiering.lifecycle, reporter, dryRun);
  if (!addLifecycleRules) return wasSafe;
  const hasTags = await tiering.supportsTags();
  if (!hasTags) reporter.warn("this server has no object tags, so archives cannot move between tiers");
  const needed = hasTags ? transitionRulesFor(rules.policies) : [];
  return (await installRules(tiering.lifecycle, needed, reporter, dryRun)) && wasSafe;
}

async function applyPolicy(
  { settings, reporter }: Context,
  store: Store,
  { rules, owner, ownPolicies }: RetentionSetup,
  wantsSummary: boolean,
): Promise<boolean> {
  const result = await runRetention(store, { keeper: "maintain", rules, owner, ownPolicies });
  const { tagged, withdrawn, expired, failures, pause } = result;
  if (pause) warnOfClockPause(pause, reporter);
  for (const { key, error } of failures) {
    reporter.error(new CordwoodError(`cannot apply retention to ${key}: ${error.message}`, { advice: error.advice }));
  }
  if (store.tiering && settings.retention && tagged > 0) {
    await warnOfMissingRules(store.tiering.lifecycle, transitionRulesFor(rules.policies), reporter);
  }
  const tags = store.tiering ? ` Tagged ${tagged}, and took back the expiry of ${withdrawn}.` : "";
  if (wantsSummary) reporter.info(`Expired ${plural(expired, "archive")}.${tags}`);
  return failures.length === 0;
}

/** Applies the retention policy. False when something failed, which has been printed. */
export async function retentionStep(context: Context, options: MaintainOptions): Promise<boolean> {
  const { reporter } = context;
  const { isExplicit = false, dryRun = false } = options;
  const store = await context.openStore();
  const setup = await readRetentionSetup(context, store, isExplicit);
  const wantsSummary = isExplicit && reporter.isInteractive();
  if (setup.isLeftToStack) {
    if (wantsSummary || dryRun || options.addLifecycleRules) {
      reporter.info("Retention and its rules are left to the stack.");
    }
    return true;
  }
  const areRulesSound = await checkLifecycleRules(context, store, setup, options);
  warnOfKeptPolicy(setup, reporter);
  if (setup.outcome === "replaced" && isExplicit) {
    const verb = dryRun ? "would replace" : "replace";
    reporter.info(`These settings ${verb} the retention policy that ${recordedBy(setup)}.`);
  } else if (setup.outcome === "recorded" && (wantsSummary || dryRun)) {
    reporter.info(`Using the retention policy that ${recordedBy(setup)}.`);
  }
  if (!dryRun) return (await applyPolicy(context, store, setup, wantsSummary)) && areRulesSound;
  await printDryRun(store, setup, reporter);
  return areRulesSound;
}
