/** Keeps the derived data of a store of any size: recent days on every call, and all other days once a day, in slices. */
import * as z from "zod/mini";
import { dayOf } from "../../storage/catalog/time-range.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { removeOldWaitingWords } from "./remove.ts";
import { needsRollups, RECENT_MS, updateRollups } from "./upkeep.ts";
import type { RollupUpkeepResult } from "./upkeep-run.ts";

export const UPKEEP_CURSOR_KEY = "state/rollups.json";
const CURSOR: DocumentKind<{ startedOn: string; unfinishedDay?: string | undefined }> = {
  version: 1,
  schema: z.object({ startedOn: z.string(), unfinishedDay: z.optional(z.string()) }),
  repair: "Remove that file. The next run then starts from the oldest archive.",
};

export interface RollingOptions {
  readonly deadlineMs?: number | undefined;
  /** The most time to spend on days that are not recent. */
  readonly historyMs?: number | undefined;
}

type DayWalk<Result> = (firstDay: string | undefined, deadlineMs: number) => Promise<Result>;

interface DayWalks<Result> {
  readonly recent: DayWalk<Result>;
  readonly history: DayWalk<Result>;
  /** For a store that may be too small for its history to be worth a walk. It is asked until that has been walked once. */
  readonly smallStore?: { isSmall(): Promise<boolean>; tidyUp(): Promise<unknown> };
}

/** Gives the result for the recent days, and that for a slice of the others unless today's walk of those has ended. */
export async function recentThenHistory<Result extends { unfinishedDay?: string | undefined }>(
  store: Store,
  cursorKey: string,
  { deadlineMs = Infinity, historyMs = Infinity }: RollingOptions,
  walks: DayWalks<Result>,
): Promise<[recent: Result, rest?: Result]> {
  const today = dayOf(Date.now());
  const recent = await walks.recent(dayOf(Date.now() - RECENT_MS), deadlineMs);
  const cursor = await readDocument(store, CURSOR, cursorKey);
  if (cursor?.startedOn === today && cursor.unfinishedDay === undefined) return [recent];
  if (!cursor && (await walks.smallStore?.isSmall())) {
    await walks.smallStore?.tidyUp();
    return [recent];
  }
  const firstDay = cursor?.unfinishedDay;
  const rest = await walks.history(firstDay, Math.min(deadlineMs, Date.now() + historyMs));
  const startedOn = cursor && firstDay !== undefined ? cursor.startedOn : today;
  await store.put(cursorKey, encodeDocument(CURSOR, { startedOn, unfinishedDay: rest.unfinishedDay }));
  return [recent, rest];
}

/** What a walk reports, whether it keeps roll-ups or columns. */
type WalkResult = Omit<RollupUpkeepResult, "rolledUp">;

/** An archive that failed in both walks is listed once. */
export function sumOfWalks(first: WalkResult, second: WalkResult): WalkResult {
  return {
    merged: first.merged + second.merged,
    damaged: first.damaged + second.damaged,
    failures: [...new Map([...first.failures, ...second.failures].map((failure) => [failure.key, failure])).values()],
    unfinishedDay: second.unfinishedDay,
  };
}

export async function rollingUpkeep(store: Store, options: RollingOptions): Promise<RollupUpkeepResult> {
  const [recent, rest] = await recentThenHistory(store, UPKEEP_CURSOR_KEY, options, {
    recent: (firstDay, deadlineMs) => updateRollups(store, { firstDay, deadlineMs, trustsParts: true }),
    history: (firstDay, deadlineMs) => updateRollups(store, { firstDay, deadlineMs }),
    smallStore: {
      isSmall: async () => !(await needsRollups(store)),
      tidyUp: () => removeOldWaitingWords(store, Date.now()),
    },
  });
  return rest ? { rolledUp: recent.rolledUp + rest.rolledUp, ...sumOfWalks(recent, rest) } : recent;
}
