/** Adds up the coming steps of retention by stream and kind, and within those by day. */

import { groupBy } from "../../../core/base/group-by.ts";
import { compareText } from "../../../core/base/text.ts";
import { dayOf } from "../../../core/storage/catalog/time-range.ts";
import type { ComingStep } from "../../../core/upkeep/retention/forecast.ts";
import { EXPIRE } from "../../../core/upkeep/retention/lifecycle.ts";
import type { RetentionDate, RetentionStep } from "../api.ts";

type StepTally = RetentionDate & Pick<RetentionStep, "stream" | "plan" | "isDue">;

export class RetentionSteps {
  readonly #tallies = new Map<string, StepTally>();

  add(stream: string, storedBytes: number, { action, dueMs, isEstimate }: ComingStep, isDue: boolean): void {
    const plan = action === EXPIRE ? "expire" : `move to ${action}`;
    // All that the next run does is one row, however long ago each step fell due.
    const name = JSON.stringify([stream, plan, isDue || dayOf(dueMs)]);
    const before = this.#tallies.get(name);
    this.#tallies.set(name, {
      stream,
      plan,
      isDue,
      dueMs: Math.min(dueMs, before?.dueMs ?? Infinity),
      isEstimate: isEstimate || !!before?.isEstimate,
      archives: 1 + (before?.archives ?? 0),
      storedBytes: storedBytes + (before?.storedBytes ?? 0),
    });
  }

  list(): RetentionStep[] {
    const tallies = [...this.#tallies.values()].sort((a, b) => a.dueMs - b.dueMs);
    const groups = groupBy(tallies, ({ isDue, stream, plan }) => JSON.stringify([!isDue, stream, plan]));
    return [...groups]
      .sort(([a], [b]) => compareText(a, b))
      .map(([group, days]) => {
        const [isLater, stream, plan] = JSON.parse(group);
        const total = (field: "archives" | "storedBytes"): number => days.reduce((sum, day) => sum + day[field], 0);
        const dates = days.map(({ dueMs, isEstimate, archives, storedBytes }) => ({
          dueMs,
          isEstimate,
          archives,
          storedBytes,
        }));
        return { stream, plan, isDue: !isLater, archives: total("archives"), storedBytes: total("storedBytes"), dates };
      });
  }
}
