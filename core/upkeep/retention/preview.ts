/** What a run of retention would do now, and what that would change on the bill. */
import { manifestTime } from "../../base/manifest-time.ts";
import { type Archive, entryOf } from "../../storage/catalog/archive.ts";
import { type Filter, selectArchives } from "../../storage/catalog/select.ts";
import type { SelectOptions } from "../../storage/catalog/select-options.ts";
import { readSpan, timeSpanOf } from "../../storage/catalog/time-span.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import { ageStartOf } from "./age.ts";
import {
  type Decision,
  type DecisionInputs,
  decide,
  loadDecisionInputs,
  type RetentionPolicyOptions,
} from "./decide.ts";
import { holdOn } from "./holds.ts";
import { EXPIRE } from "./lifecycle.ts";
import { monthlyCost, moveCost } from "./prices.ts";

/** A row of `retention plan --json`. Costs are in dollars, for the archive alone. */
export interface PreviewRow {
  readonly key: string;
  readonly stream: string;
  readonly host: string;
  readonly newestLine: string;
  readonly storedBytes: number;
  readonly tier: string;
  readonly action: "move" | "expire" | "keep";
  /** Null when the archive expires. */
  readonly newTier: string | null;
  readonly kept: NonNullable<Decision["kept"]> | "paused" | null;
  /** True for an archive that is not indexed yet, and whose last write is older than the policy keeps. */
  readonly expiresOnceIndexed: boolean;
  readonly monthlyCostBefore: number;
  readonly monthlyCostAfter: number;
  readonly moveCost: number;
}

export interface PreviewOptions extends RetentionPolicyOptions {
  /** True while a leap of the clock keeps retention from running. */
  readonly isPaused: boolean;
  readonly onWarning?: SelectOptions["onWarning"];
}

/**
 * When an archive that is not indexed yet expires. The times of its lines are unknown, so this goes by the last write
 * alone. Infinity for never, and for any other archive.
 */
export function expiryOnceIndexedMs(
  { manifest, state }: Archive,
  { modifiedMs }: ObjectInfo,
  inputs: DecisionInputs,
): number {
  if (state !== "unindexed") return Infinity;
  const lastWriteMs = Date.parse(manifest.lastWrite);
  if (holdOn(inputs.holds, [readSpan(lastWriteMs, lastWriteMs)], manifest)) return Infinity;
  const times = { to: manifest.lastWrite, indexedAt: manifestTime(inputs.nowMs) };
  return ageStartOf(times, manifest, modifiedMs).forExpiryMs + longestKeepMs(inputs, manifest.stream);
}

function longestKeepMs({ policyOf, ownPolicyOf = policyOf }: DecisionInputs, stream: string): number {
  return Math.max(policyOf(stream).expireMs ?? Infinity, ownPolicyOf(stream).expireMs ?? Infinity);
}

export async function* preview(
  store: Store,
  filter: Filter,
  options: PreviewOptions,
  nowMs: number,
): AsyncGenerator<PreviewRow> {
  const inputs = await loadDecisionInputs(store, options, nowMs);
  const rowOf = (archive: Archive, object: ObjectInfo): PreviewRow => {
    const { tier, sizeBytes } = object;
    const decision = decide({ entry: entryOf(archive), object }, inputs);
    const isPutOff = options.isPaused && decision.action !== undefined;
    const [action, kept] = isPutOff ? [undefined, "paused" as const] : [decision.action, decision.kept ?? null];
    const move = action === EXPIRE ? undefined : action;
    const newTier = action === EXPIRE ? null : (move ?? tier);
    return {
      key: archive.key,
      stream: archive.stream,
      host: archive.host,
      newestLine: manifestTime(timeSpanOf(archive).toMs),
      storedBytes: sizeBytes,
      tier,
      action: move ? "move" : action ? "expire" : "keep",
      newTier,
      kept,
      expiresOnceIndexed: !options.isPaused && expiryOnceIndexedMs(archive, object, inputs) <= nowMs,
      monthlyCostBefore: monthlyCost(inputs.prices, tier, sizeBytes),
      monthlyCostAfter: newTier ? monthlyCost(inputs.prices, newTier, sizeBytes) : 0,
      moveCost: move ? moveCost(inputs.prices, move) : 0,
    };
  };
  for await (const archive of selectArchives(store, filter, { onWarning: options.onWarning }))
    if (archive.object) yield rowOf(archive, archive.object);
}
