import { describeUnfilteredRule, findUnfilteredRules } from "../../../core/upkeep/retention/install-rules.ts";
import { openConfiguredStore } from "../../system/open-store.ts";
import { type DoctorFinding, type HostSetup, notChecked, probeLimits, problem } from "./finding.ts";

const FIX = "Run `cordwood maintain` now, with the right to change the bucket's lifecycle rules. It removes the rule.";

/** Looks for a lifecycle rule of Cordwood's that acts on every archive, because the server dropped its tag filter. */
export async function* lifecycleRules({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  const { tiering } = await openConfiguredStore(context, probeLimits(context, 1));
  if (!tiering) return;
  try {
    const rules = await findUnfilteredRules(tiering.lifecycle);
    yield* rules.map((rule) => problem(describeUnfilteredRule(rule), FIX));
  } catch (error) {
    yield notChecked(error);
  }
}
