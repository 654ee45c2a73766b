/** What a run of retention would do now, and what that would change on the bill. */
import { type Archive, timesOf } from "../catalog/archive.ts";
import { type Filter, selectArchives } from "../catalog/select.ts";
import type { ObjectInfo, Store } from "../store/store.ts";
import { type Decision, decide, termsOf } from "./decide.ts";
import { EXPIRE } from "./lifecycle.ts";
import { monthlyCost, moveCost } from "./prices.ts";
import type { Rules } from "./state.ts";

/** A row of `retention plan --json`. Costs are in dollars, for the archive alone. */
export interface Previewed {
  readonly key: string;
  readonly stream: string;
  readonly host: string;
  readonly newestLine: string;
  readonly storedBytes: number;
  readonly tier: string;
  readonly action: "move" | "expire" | "keep";
  /** Null when it expires. */
  readonly newTier: string | null;
  readonly kept: NonNullable<Decision["kept"]> | null;
  readonly monthlyCostBefore: number;
  readonly monthlyCostAfter: number;
  readonly moveCost: number;
}

export async function* preview(store: Store, filter: Filter, rules: Rules, nowMs: number): AsyncGenerator<Previewed> {
  const terms = await termsOf(store, rules, nowMs);
  const rowOf = (archive: Archive, { tier, sizeBytes }: ObjectInfo): Previewed => {
    const { action, kept = null } = decide(archive, terms);
    const move = action === EXPIRE ? undefined : action;
    const newTier = action === EXPIRE ? null : (move ?? tier);
    return {
      key: archive.key,
      stream: archive.stream,
      host: archive.host,
      newestLine: timesOf(archive).to,
      storedBytes: sizeBytes,
      tier,
      action: move ? "move" : action ? "expire" : "keep",
      newTier,
      kept,
      monthlyCostBefore: monthlyCost(terms.prices, tier, sizeBytes),
      monthlyCostAfter: newTier ? monthlyCost(terms.prices, newTier, sizeBytes) : 0,
      moveCost: move ? moveCost(terms.prices, move) : 0,
    };
  };
  for await (const archive of selectArchives(store, filter)) if (archive.object) yield rowOf(archive, archive.object);
}
