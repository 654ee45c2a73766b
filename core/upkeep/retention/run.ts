/** One run of retention, for the Lambda and for `maintain`. */
import { CordwoodError } from "../../base/errors.ts";
import { DAY_MS } from "../../base/units.ts";
import { ARCHIVES, parseArchiveKey } from "../../storage/archive/keys.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { type Walk, walk } from "../../storage/catalog/walk.ts";
import type { Store } from "../../storage/store/store.ts";
import { type ArchiveResult, applyToArchive, LIFECYCLE_LAG_MS, type RetentionContext } from "./apply-to-archive.ts";
import { type ClockPause, checkClock, readClock, startOfDay } from "./clock.ts";
import { loadDecisionInputs, type RetentionPolicyOptions } from "./decide.ts";
import { holdIdsWithReminders, type Reminder, remindersDue, remindersOfHold, writeReminder } from "./reminders.ts";
import { type RetentionState, readState, rulesText, writeState } from "./state.ts";

const ARCHIVES_AT_ONCE = 32;

export interface RetentionRunOptions extends RetentionPolicyOptions {
  /** The host to record as the owner of the policy. */
  readonly owner?: string | undefined;
  /** Start no archive after this time. The next run carries on. */
  readonly deadlineMs?: number;
  readonly now?: () => number;
}

export interface RunResult {
  visited: number;
  tagged: number;
  withdrawn: number;
  expired: number;
  /** Archives that could not be handled. The next run tries them again. */
  readonly failures: { readonly key: string; readonly error: CordwoodError }[];
  isComplete: boolean;
  /** Set when the run did nothing, because the clock has leapt. */
  readonly pause?: ClockPause;
}

const emptyResult = (): RunResult => ({
  visited: 0,
  tagged: 0,
  withdrawn: 0,
  expired: 0,
  failures: [],
  isComplete: true,
});

class RetentionRun {
  readonly result = emptyResult();
  readonly #context: RetentionContext;
  readonly #isInTime: () => boolean;

  constructor(context: RetentionContext, isInTime: () => boolean) {
    this.#context = context;
    this.#isInTime = isInTime;
  }

  /** Handles each reminder. A reminder is deleted only after the archive's next reminder has been written. */
  async handleReminders(reminders: AsyncGenerator<Reminder>): Promise<void> {
    const { store } = this.#context;
    const handleOne = async ({ key, archiveKey }: Reminder): Promise<void> => {
      const visited = await this.#applyToArchive(archiveKey);
      if (!visited) return;
      const successor = visited.next && (await writeReminder(store, archiveKey, visited.next));
      if (successor !== key) await store.delete(key);
    };
    await this.#walkInTime({ list: () => reminders, visit: handleOne });
  }

  /** Checks archives whether or not they are due, and calls `checkpoint` with the last key that is done. */
  async review(after: string, checkpoint: (key: string) => Promise<void>): Promise<void> {
    const { store, nowMs } = this.#context;
    const tryAgain = { next: { atMs: nowMs } };
    const reviewOne = async ({ key, archiveKey }: Reminder): Promise<void> => {
      const { next } = (await this.#applyToArchive(archiveKey)) ?? tryAgain;
      // An archive that came from a reminder keeps that reminder, and is checked again in the listing of all archives.
      if (next && key === archiveKey) await writeReminder(store, archiveKey, next);
    };
    const list = (from: string): AsyncGenerator<Reminder> => archivesToReview(this.#context, from);
    const reached = await this.#walkInTime({ after, list, visit: reviewOne, checkpoint });
    if (reached !== undefined && reached !== after) await checkpoint(reached);
  }

  async #applyToArchive(key: string): Promise<ArchiveResult | undefined> {
    const [visited, error] = await resultOrError(applyToArchive(this.#context, key));
    this.result.visited++;
    if (error) this.result.failures.push({ key, error });
    if (visited?.outcome) this.result[visited.outcome]++;
    return visited;
  }

  /** Puts off every archive once the deadline has passed, even the first. */
  #walkInTime(job: Walk<Reminder>): Promise<string | undefined> {
    const visit = (reminder: Reminder): unknown => {
      this.result.isComplete &&= this.#isInTime();
      return this.result.isComplete && job.visit(reminder);
    };
    return walk({ ...job, visit, concurrency: ARCHIVES_AT_ONCE });
  }
}

/**
 * Lists every archive, starting with those that are due soon. These include all archives that are tagged for expiry,
 * whose tags may have to be removed before a lifecycle rule acts.
 */
async function* archivesToReview({ store, nowMs }: RetentionContext, after: string): AsyncGenerator<Reminder> {
  const isAmongArchives = after.startsWith(ARCHIVES);
  if (!isAmongArchives) yield* remindersDue(store, after || nowMs + 1000, nowMs + LIFECYCLE_LAG_MS + 1000);
  for await (const { key } of store.list(ARCHIVES, isAmongArchives ? after : undefined)) {
    if (parseArchiveKey(key)) yield { key, archiveKey: key };
  }
}

/** Keeps a long run from overwriting a policy that someone else has recorded since the run began. */
async function assertPolicyUnchanged(store: Store, expected: RetentionState): Promise<void> {
  const current = await readState(store);
  if (!current || rulesText(current.rules) === rulesText(expected.rules)) return;
  throw new CordwoodError("the retention policy was replaced during this run, so the run stopped", {
    advice: "The next run carries on with the new policy.",
  });
}

export async function runRetention(store: Store, options: RetentionRunOptions): Promise<RunResult> {
  const { keeper, rules, owner, deadlineMs = Infinity, now = Date.now } = options;
  const nowMs = now();
  const ranOnMs = startOfDay(nowMs);
  const isStack = keeper === "stack";
  const known = await readState(store);
  let state: RetentionState = known ?? { keeper, rules, ranOnMs, doneBeforeMs: 0 };
  const save = async (changes: Partial<RetentionState>): Promise<void> => {
    if (!isStack) await assertPolicyUnchanged(store, state);
    state = { ...state, ...changes };
    await writeState(store, state);
  };
  const isNewPolicy = !known || rulesText(known.rules) !== rulesText(rules) || known.owner !== owner;
  const policy = { keeper, rules, owner, reviewedTo: "" };

  // The stack's clock is AWS's own, and cannot be set wrong.
  const pause = isStack ? undefined : await checkClock(store, known, nowMs);
  if (pause) {
    const { trusted, leap } = pause;
    if (isNewPolicy || leap !== state.leap) {
      await save({ ...policy, ranOnMs: startOfDay(trusted.wallMs), clock: trusted, leap });
    }
    return { ...emptyResult(), pause };
  }
  const isClockCurrent = state.clock && !state.leap && startOfDay(state.clock.wallMs) === ranOnMs;
  const clock = isStack ? undefined : isClockCurrent ? state.clock : readClock(nowMs);
  // Archives that were indexed during a leap have reminders at the wrong times, so every archive is looked at again.
  if (state.leap) await save({ ...policy, ranOnMs, clock, leap: undefined, doneBeforeMs: 0 });
  else if (isNewPolicy) await save(policy);

  const context = { ...(await loadDecisionInputs(store, options, nowMs)), store, isStack };
  const run = new RetentionRun(context, () => now() < deadlineMs);
  const { result } = run;

  await run.handleReminders(remindersDue(store, Math.min(state.doneBeforeMs, ranOnMs - DAY_MS), nowMs));
  // Keep a day's margin, because a machine whose clock is behind can write a reminder in the past.
  const doneBeforeMs = result.isComplete && result.failures.length === 0 ? ranOnMs - DAY_MS : state.doneBeforeMs;
  if (state.reviewedTo !== undefined) {
    await run.review(state.reviewedTo, (reviewedTo) => save({ reviewedTo }));
    if (result.isComplete) await save({ reviewedTo: undefined, keeper, ranOnMs, clock, doneBeforeMs });
  }
  for await (const id of holdIdsWithReminders(store)) {
    if (!context.holds.some((hold) => hold.id === id)) await run.handleReminders(remindersOfHold(store, id));
  }
  const progress = { keeper, ranOnMs, clock, doneBeforeMs };
  if (JSON.stringify({ ...state, ...progress }) !== JSON.stringify(state)) await save(progress);
  return result;
}
