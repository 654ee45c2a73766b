/** All that follows a rotation once the writers have closed the rotated files: seal, compress, mail and remove. */
import { describeActions } from "../describe.ts";
import type { Log } from "../log.ts";
import type { PendingActions, Removal } from "../plan/plan.ts";
import type { Uses } from "../services.ts";
import { findBusyFiles, type WaitServices } from "../wait-for-writers.ts";
import { mailFile } from "./outside-programs.ts";
import { outlivedRemovals, overCapRemovals, type RemoveServices, removeFile } from "./remove.ts";
import type { CompressServices } from "./seal-and-compress.ts";
import { hasUserHooks, type PostProcessJob, prepareTasks, type Task } from "./tasks.ts";

export type PostProcessServices = CompressServices &
  RemoveServices &
  WaitServices &
  Uses<"backlog" | "journal" | "sealsOnly">;

interface JobResult {
  /** The actions for a later run. An action that a user's own program refused is dropped, as logrotate drops it. */
  readonly left: PendingActions;
  /** True when an action failed, and did not merely have to wait. */
  readonly hasFailed: boolean;
}

async function mailAndRemove(
  services: RemoveServices & Uses<"sealsOnly">,
  { log, actions, isBeforeRotation }: PostProcessJob,
  tasks: readonly Task[],
  busy: ReadonlySet<unknown>,
): Promise<JobResult> {
  const isBusy = (name: string): boolean => tasks.some((task) => task.name === name && busy.has(task));
  const compress = actions.compress.filter((name) => log.oldFolder.stat(name) !== undefined);
  // No old file is removed while the compression of a newer file is failing.
  const failing = log.outcome.failures.length > 0 ? compress.filter((name) => !isBusy(name)) : [];
  if (failing.length > 0) {
    // If a plain file already has its compressed copy, and is still there only because `preremove` kept it, it need not
    // hold up the next rotation.
    const isOnlyKept =
      !log.options.delayCompress && failing.every((name) => log.oldFolder.stat(name + log.naming.compression));
    return { left: { ...actions, compress }, hasFailed: !isOnlyKept || log.options.scripts.preremove === undefined };
  }
  const mustWait = (name: string): boolean =>
    isBusy(name) || compress.some((plain) => plain + log.naming.compression === name);
  const left = { compress, mail: actions.mail.filter(mustWait), remove: [] as Removal[] };
  const removeSurplus = async (removals: () => Removal[]): Promise<true> => {
    for (const removal of isBeforeRotation || services.sealsOnly ? [] : removals()) {
      const wasJustTried = left.remove.some(({ name }) => name === removal.name);
      if (!isBusy(removal.name) && !wasJustTried) await removeFile(services, log, removal);
    }
    return true;
  };
  // The `.held` files go first, so that the last mail is the one that logrotate sends. A failure with one of them stops
  // nothing else.
  const areHeldDone =
    !tasks.some((task) => task.file.isHeld) ||
    (await log.try(() => removeSurplus(() => outlivedRemovals(log, actions.remove))));
  const isRestDone = await log.try(async () => {
    for (const name of actions.mail)
      if (!mustWait(name) && log.oldFolder.stat(name)) await mailFile(services, log, name);
    for (const removal of actions.remove) {
      if (mustWait(removal.name) || !(await removeFile(services, log, removal))) left.remove.push(removal);
    }
    return removeSurplus(() => overCapRemovals(log));
  });
  return { left, hasFailed: !areHeldDone || !isRestDone };
}

async function updateJournal(
  { journal, archiving }: Uses<"journal" | "archiving">,
  { log, isBeforeRotation }: PostProcessJob,
  { left }: JobResult,
): Promise<void> {
  if (isBeforeRotation || !journal.get(log.path)) return;
  await journal.update([log.path], () => ({ chores: left }));
  if (!log.isArchived || log.rotatedFiles().every(({ stats }) => archiving.stateOf(log, stats) !== "unsealed"))
    journal.markFullySealed(log.path);
}

/** Post-processes some logs, with one wait for all of their writers. Gives the logs for which an action failed. */
export async function postProcess(services: PostProcessServices, jobs: readonly PostProcessJob[]): Promise<Set<Log>> {
  if (services.isDryRun) {
    for (const { log, actions, newName } of jobs) services.messages.debug(...describeActions(log, actions, newName));
    return new Set();
  }
  const failed = new Set(jobs.map((job) => job.log));
  const listed: Array<{ job: PostProcessJob; tasks: Task[] }> = [];
  for (const job of jobs) await job.log.try(async () => listed.push({ job, tasks: await prepareTasks(services, job) }));
  if (listed.some(({ tasks }) => tasks.length > 0)) services.backlog.noteWork();
  // A copy that this run has made has no writer.
  const mayHaveWriters = listed.flatMap(({ tasks }) => tasks.filter((task) => task.wasJustLive || !task.isNew));
  const busy = await findBusyFiles(services, mayHaveWriters);

  const together = listed.filter(({ job }) => !hasUserHooks(job.log.options));
  const singly = listed.filter(({ job }) => hasUserHooks(job.log.options));
  for (const group of [together, ...singly.map((each) => [each])]) {
    const ready = group.flatMap(({ tasks }) =>
      tasks.filter((task) => (task.seals || task.compresses) && !busy.has(task)),
    );
    if (ready.length > 0) await (await import("./seal-and-compress.ts")).sealAndCompress(services, ready);
    for (const { job, tasks } of group) {
      await job.log.try(async () => {
        const result = await mailAndRemove(services, job, tasks, busy);
        if (!result.hasFailed) failed.delete(job.log);
        await updateJournal(services, job, result);
      });
    }
  }
  return failed;
}
