import type { Store } from "../../storage/store/store.ts";
import { STACK_SILENCE_MS } from "../../upkeep/retention/choose-policy.ts";
import { readState } from "../../upkeep/retention/state.ts";
import { CENSUS_KEY } from "../alerts/keys.ts";

/**
 * True if the stack's functions read this store's reports. A second reader would consume reports before those functions
 * saw them.
 */
export async function isManagedByStack(store: Store): Promise<boolean> {
  if (!store.capabilities.policyScope) return false;
  const isRecent = (ms = 0): boolean => Date.now() - ms < STACK_SILENCE_MS;
  const [census, retention] = await Promise.all([store.head(CENSUS_KEY), readState(store)]);
  return isRecent(census?.modifiedMs) || (retention?.keeper === "stack" && isRecent(retention.ranOnMs));
}
