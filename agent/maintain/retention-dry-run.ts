import { plural } from "../../core/base/units.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { checkClock } from "../../core/upkeep/retention/clock.ts";
import { preview } from "../../core/upkeep/retention/preview.ts";
import type { Reporter } from "../system/reporter.ts";
import { type RetentionSetup, warnOfClockPause } from "./retention-setup.ts";

/** Prints a line for each archive that `maintain` would expire or move. */
export async function printDryRun(store: Store, setup: RetentionSetup, reporter: Reporter): Promise<void> {
  const nowMs = Date.now();
  const pause = await checkClock(store, setup.state, nowMs);
  if (pause) warnOfClockPause(pause, reporter);
  const counts = { expire: 0, move: 0, keep: 0, unindexed: 0 };
  const options = { ...setup, keeper: "maintain", isPaused: !!pause } as const;
  for await (const { key, action, newTier, kept, expiresOnceIndexed } of preview(store, {}, options, nowMs)) {
    counts[kept === "unindexed" ? kept : action]++;
    if (action === "expire") reporter.result(`would expire ${key}`);
    else if (action === "move") reporter.result(`would move ${key} to ${newTier}`);
    else if (expiresOnceIndexed) reporter.result(`would index ${key}, and then probably expire it`);
  }
  const { expire, move, keep, unindexed } = counts;
  reporter.info(
    `${plural(expire, "archive")} would expire, ${move} would move and ${keep} would stay; ${unindexed} would be indexed first. Nothing was changed.`,
  );
}
