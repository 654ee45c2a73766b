/** Rotates the due logs that share one `prerotate` and one `postrotate`. */
import { CordwoodError } from "../../../core/base/errors.ts";
import type { BlockRun } from "./block-run.ts";
import { describeActions, describeMoves, describeStart } from "./describe.ts";
import type { Log } from "./log.ts";
import { type MoveServices, moveLog, type Rotation } from "./move/move.ts";
import { hasActions, NO_ACTIONS, type RotationPlan } from "./plan/plan.ts";
import { type PostProcessServices, postProcess } from "./post-process/post-process.ts";
import type { Uses } from "./services.ts";

type PlanServices = PostProcessServices & Uses<"overlaps" | "state">;
export type GroupServices = PlanServices & MoveServices;

/** Throws when the rotation would give a file a name that another file has, or would get. */
async function planWithoutCollision(services: PlanServices, log: Log): Promise<RotationPlan> {
  const { overlaps, state, nowMs } = services;
  const { path, oldFolder } = log;
  const rival = overlaps.rivalOf(path);
  if (rival) {
    throw new CordwoodError(`${path} and ${rival} would both be rotated to the same names in ${oldFolder.path}`, {
      advice: "Neither is rotated. Give each an olddir of its own.",
    });
  }
  const plan = log.plan(nowMs);
  if (plan.collision === undefined) return plan;
  await postProcess(services, [
    { log, actions: { ...NO_ACTIONS, compress: plan.before.compress }, isBeforeRotation: true },
  ]);
  // The name stays taken until the date changes, so the log is recorded as rotated. Trying again sooner would only
  // repeat the error.
  state.setRotated(path, nowMs);
  throw new CordwoodError(`destination ${oldFolder.pathOf(plan.collision)} already exists, skipping rotation`, {
    advice: "To rotate more often than the date changes, add %H or %s to dateformat.",
  });
}

async function planAll(services: PlanServices, block: BlockRun, logs: Iterable<Log>): Promise<Map<Log, RotationPlan>> {
  const plans = new Map<Log, RotationPlan>();
  for (const log of logs) {
    const plan = await block.step(log, () => planWithoutCollision(services, log));
    if (plan) plans.set(log, plan);
  }
  return block.isStopped ? new Map() : plans;
}

/** Runs `prerotate` and makes room among the old files. Gives the plans of the logs that may now be moved. */
async function prepare(services: PlanServices, block: BlockRun, logs: readonly Log[]): Promise<Map<Log, RotationPlan>> {
  const { messages, nowMs } = services;
  let plans = await planAll(services, block, logs);
  if (messages.wantsDebug) for (const log of plans.keys()) messages.debug(...describeStart(log, nowMs));
  const [first] = plans.keys();
  if (first && block.has("prerotate")) {
    if (!(await block.script("prerotate", [...plans.keys()], [first.path]))) return new Map();
    // The script may have moved old files.
    plans = await planAll(services, block, plans.keys());
  }
  const jobs = [...plans].flatMap(([log, { before }]) =>
    hasActions(before) ? { log, actions: before, isBeforeRotation: true } : [],
  );
  if (jobs.length === 0) return plans;
  await block.queue.beforeScript(block.set);
  for (const log of await postProcess(services, jobs)) {
    plans.delete(log);
    block.noteFailure();
  }
  return plans;
}

export async function rotateGroup(services: GroupServices, block: BlockRun, logs: readonly Log[]): Promise<void> {
  const { messages, isDryRun, state, nowMs } = services;
  const plans = await prepare(services, block, logs);
  const rotations: Rotation[] = [];
  for (const [log, plan] of plans) {
    if (block.isStopped) break;
    if (messages.wantsDebug) messages.debug(...describeMoves(log, plan));
    const rotation = isDryRun
      ? { log, newest: plan.newest, isAtTmpName: false }
      : await block.step(log, () => moveLog(services, log, plan));
    if (!rotation) continue;
    rotations.push(rotation);
    state.setRotated(log.path, nowMs);
    log.outcome.isRotated = true;
  }
  await block.postrotate(rotations, { isSkipped: block.isStopped });
  for (const { log, newest } of rotations) {
    if (isDryRun) messages.debug(...describeActions(log, plans.get(log)?.after ?? NO_ACTIONS, newest));
    else block.queue.add(log, newest);
  }
}
