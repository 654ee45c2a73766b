/** When retention is going to move and delete an archive, if the policy and the holds stay as they are. */
import { type Archive, entryOf } from "../../storage/catalog/archive.ts";
import type { ObjectInfo } from "../../storage/store/store.ts";
import { type Action, type DecisionInputs, decide } from "./decide.ts";
import { EXPIRE } from "./lifecycle.ts";
import { expiryOnceIndexedMs } from "./preview.ts";

export interface ComingStep {
  readonly action: Action;
  /** When the step falls due, or fell due. The first run after that time takes it. */
  readonly dueMs: number;
  /** True for an archive that is not indexed yet. The times of its lines may put the step off. */
  readonly isEstimate: boolean;
}

/** The steps that are due from `inputs.nowMs` to `untilMs`, in their order. */
export function comingSteps(
  archive: Archive,
  stored: ObjectInfo,
  inputs: DecisionInputs,
  untilMs: number,
): ComingStep[] {
  const estimatedMs = expiryOnceIndexedMs(archive, stored, inputs);
  if (estimatedMs <= untilMs) return [{ action: EXPIRE, dueMs: estimatedMs, isEstimate: true }];
  const steps: ComingStep[] = [];
  for (let nowMs = inputs.nowMs, object = stored; nowMs <= untilMs; ) {
    const { action, sinceMs = nowMs, nextMs } = decide({ entry: entryOf(archive), object }, { ...inputs, nowMs });
    if (action) steps.push({ action, dueMs: sinceMs, isEstimate: false });
    if (action && action !== EXPIRE) object = { ...object, tier: action };
    // An archive whose expiry is disputed stays due for ever.
    nowMs = nextMs > nowMs ? nextMs : Infinity;
  }
  return steps;
}
