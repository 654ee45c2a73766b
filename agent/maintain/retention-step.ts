import { attempt } from "../../core/catalog/archive.ts";
import { CordwoodError, UsageError } from "../../core/errors.ts";
import { EXPIRE, LIFECYCLE_RULES } from "../../core/retention/lifecycle.ts";
import type { Policy } from "../../core/retention/policy.ts";
import { DEFAULT_POLICY } from "../../core/retention/policy.ts";
import { runRetention } from "../../core/retention/run.ts";
import { readState, rulesOf } from "../../core/retention/state.ts";
import type { Store } from "../../core/store/store.ts";
import type { TagRule, Tiering } from "../../core/store/tiering.ts";
import { DAY_MS, plural } from "../../core/units.ts";
import { isTerminal, printError, printMessage, printWarning } from "../cli/output.ts";
import type { Context } from "../context.ts";
import type { MaintainOptions } from "../maintain.ts";

/** A stack whose hourly function has not run for this long is taken to be gone. */
const STACK_SILENCE_MS = 3 * DAY_MS;

/** Only the rules that the policies use, as a server refuses a rule for a class that it lacks. */
function rulesFor(policies: readonly Policy[]): TagRule[] {
  const inUse = policies.some(({ streams }) => streams.includes("*")) ? policies : [...policies, DEFAULT_POLICY];
  const actions: string[] = inUse.flatMap(({ moves, expireMs }) => [
    ...moves.map(({ tier }) => tier),
    expireMs ? EXPIRE : "",
  ]);
  return LIFECYCLE_RULES.filter(({ action }) => actions.includes(action));
}

async function addRules({ tiering, location }: Store, policies: readonly Policy[]): Promise<void> {
  if (!tiering) throw new UsageError(`${location} is a directory, which needs no lifecycle rules`);
  const missing = await tiering.missingRules(rulesFor(policies));
  if (missing.length > 0) await tiering.addRules(missing);
  printMessage(`Added ${plural(missing.length, "lifecycle rule")} to ${location}.`);
}

async function warnOfMissingRules(tiering: Tiering, policies: readonly Policy[]): Promise<void> {
  const [missing, error] = await attempt(tiering.missingRules(rulesFor(policies)));
  if (missing?.length === 0) return;
  const cause = error?.message ?? `the bucket lacks ${missing?.map(({ id }) => id).join(", ")}`;
  printWarning(`tagged archives may not move or expire: ${cause}`, 'Run "cordwood maintain --add-lifecycle-rules".');
}

/** Applies the policy. False when it failed for some archive, which has been printed. */
export async function retentionStep({ settings, openStore }: Context, options: MaintainOptions): Promise<boolean> {
  const [store, rules] = [await openStore(), rulesOf(settings)];
  const tell = (message: string): void => void (options.thorough && isTerminal(2) && printMessage(message));
  const state = store.tiering && (await readState(store));
  if (state?.keeper === "stack" && (!settings.retention || Date.now() - state.ranOnMs < STACK_SILENCE_MS)) {
    tell("Retention is left to the stack's function.");
    return true;
  }
  if (options.addLifecycleRules) await addRules(store, rules.policies);
  const { tagged, withdrawn, expired, failures } = await runRetention(store, { keeper: "maintain", rules });
  for (const { key, error } of failures) {
    printError(new CordwoodError(`cannot apply retention to ${key}: ${error.message}`, { advice: error.advice }));
  }
  if (store.tiering && settings.retention && tagged > 0) await warnOfMissingRules(store.tiering, rules.policies);
  tell(`Expired ${plural(expired, "archive")}${store.tiering ? `, tagged ${tagged} and reprieved ${withdrawn}` : ""}.`);
  return failures.length === 0;
}
