/** One block of a config, with logrotate's order of scripts and its rules for what a failure stops. */

import { CordwoodError } from "../../core/errors.ts";
import type { LogSet, ScriptName } from "../logrotate/options.ts";
import { checkPlace, isDue } from "./consider.ts";
import { describeChores, describeMoves, describeSet, describeStart } from "./describe.ts";
import { Log } from "./log.ts";
import { moveLog, placeParked, type Rotation, resumeMove } from "./move/move.ts";
import type { Pass } from "./pass.ts";
import { carryChores, hasChores, NO_CHORES, type Plan } from "./plan/plan.ts";
import { runScript, titleOf } from "./scripts.ts";
import type { SettleQueue } from "./settle/queue.ts";
import { settle } from "./settle/settle.ts";
import { isWatched } from "./settle/survey.ts";

async function checkedPlan(log: Log): Promise<Plan> {
  const { pass, path, oldFolder } = log;
  const rival = pass.overlaps.rivalOf(path);
  if (rival) {
    throw new CordwoodError(`${path} and ${rival} would both be rotated to the same names in ${oldFolder.path}`, {
      advice: "Neither is rotated. Give each an olddir of its own.",
    });
  }
  const plan = log.plan();
  if (plan.collision === undefined) return plan;
  await settle(pass, [{ log, chores: { ...NO_CHORES, compress: plan.before.compress }, isEarly: true }]);
  // The name stays taken until the date moves on, so trying again sooner would only repeat the error.
  pass.state.setRotated(path, pass.nowMs);
  throw new CordwoodError(`destination ${oldFolder.pathOf(plan.collision)} already exists, skipping rotation`, {
    advice: "To rotate more often than the date changes, add %H or %s to dateformat.",
  });
}

export class SetRotation {
  readonly #pass: Pass;
  readonly #set: LogSet;
  readonly #queue: SettleQueue;
  /** With `sharedscripts`, one failure stops every log of the block. */
  #isStopped = false;

  constructor(pass: Pass, set: LogSet, queue: SettleQueue) {
    this.#pass = pass;
    this.#set = set;
    this.#queue = queue;
  }

  /** `unfinished` are the block's logs that the journal knows, which its wildcards may no longer match. */
  async run(unfinished: readonly string[]): Promise<void> {
    const [pass, set] = [this.#pass, this.#set];
    pass.messages.debug(...describeSet(set, pass.isForced));
    const paths = new Set(set.paths.filter((path) => pass.overlaps.isLog(path)));
    if (paths.size === 0) pass.messages.debug("No logs found. Rotation not needed.");
    const logs: Log[] = [];
    for (const path of new Set([...paths, ...unfinished.filter((each) => !pass.overlaps.isLog(each))])) {
      const log = new Log(pass, set, path);
      if (paths.has(path)) pass.state.lastRotatedMs(path, pass.nowMs);
      const hasPlace = await this.#step(log, () => checkPlace(log));
      if (hasPlace) logs.push(log);
      else if (hasPlace === false)
        pass.messages.debug(`considering log ${path}`, `  log ${path} does not exist -- skipping`);
    }
    if (!pass.sealsOnly) {
      if (!pass.isDryRun) await this.#resume(logs);
      await this.#rotate(logs.filter((log) => paths.has(log.path)));
    }
    if (pass.isDryRun) return;
    for (const log of logs) if (!log.outcome.isRotated && !pass.overlaps.rivalOf(log.path)) this.#queue.add(log);
  }

  async #resume(logs: readonly Log[]): Promise<void> {
    const resumed: Rotation[] = [];
    for (const log of logs) {
      const rotation = await this.#step(log, () => resumeMove(log));
      if (rotation) resumed.push(rotation);
    }
    if (resumed.length === 0) return;
    for (const { log } of resumed) this.#pass.messages.debug(`finishing the interrupted rotation of ${log.path}`);
    const unsignalled = resumed.filter(
      ({ log, isParked }) => isParked || this.#pass.journal.get(log.path)?.stage === "moving",
    );
    for (const group of this.#groups(unsignalled)) await this.#signal(group, false);
    for (const { log } of resumed) this.#queue.add(log);
    await this.#queue.flush();
    await this.#lastAction(resumed.map(({ log }) => log));
  }

  async #rotate(logs: readonly Log[]): Promise<void> {
    const due: Log[] = [];
    for (const log of logs) {
      this.#pass.messages.debug(`considering log ${log.path}`);
      if (await this.#step(log, () => isDue(log))) due.push(log);
    }
    if (due.length === 0) {
      const idle = (["firstaction", "lastaction"] as const).filter((name) => this.#has(name));
      this.#pass.messages.debug(
        ...idle.map((name) => `not running ${titleOf(name)} script, since no logs will be rotated`),
      );
      return;
    }
    if (!(await this.#script("firstaction", due, [this.#set.pattern]))) return;
    if (!this.#pass.isDryRun)
      this.#pass.accessLists.probe([...new Set(due.flatMap((log) => [log.folder.path, log.oldFolder.path, log.path]))]);
    for (const group of this.#groups(due)) await this.#rotateGroup(group);
    await this.#lastAction(due);
  }

  /** The logs between one `prerotate` and its `postrotate`. When nobody could tell, all go together. */
  #groups<T>(items: readonly T[]): Array<readonly T[]> {
    const { options } = this.#set;
    const isSeen =
      this.#has("prerotate") || this.#has("postrotate") || isWatched(options) || this.#pass.messages.wantsDebug;
    const isOneByOne = isSeen && !options.sharedScripts;
    return isOneByOne ? items.map((item) => [item]) : items.length > 0 ? [items] : [];
  }

  async #rotateGroup(logs: readonly Log[]): Promise<void> {
    const pass = this.#pass;
    let plans = await this.#plan(logs);
    const [first] = plans.keys();
    if (!first) return;
    if (pass.messages.wantsDebug) for (const log of plans.keys()) pass.messages.debug(...describeStart(log));
    if (this.#has("prerotate")) {
      if (!(await this.#script("prerotate", [...plans.keys()], this.#arguments(first)))) return;
      plans = await this.#plan([...plans.keys()]);
    }

    const early = [...plans].filter(([, plan]) => hasChores(plan.before));
    if (early.length > 0) await this.#queue.beforeScript(this.#set);
    const failed = await settle(
      pass,
      early.map(([log, plan]) => ({ log, chores: plan.before, isEarly: true })),
    );
    for (const log of failed) plans.delete(log);
    this.#isStopped ||= failed.size > 0 && this.#set.options.sharedScripts;

    const rotations: Rotation[] = [];
    for (const [log, plan] of plans) {
      if (this.#isStopped) break;
      if (pass.messages.wantsDebug) pass.messages.debug(...describeMoves(log, plan));
      const rotation = pass.isDryRun
        ? { log, newest: plan.newest, isParked: false }
        : await this.#step(log, () => moveLog(log, plan));
      if (!rotation) continue;
      rotations.push(rotation);
      pass.state.setRotated(log.path, pass.nowMs);
      log.outcome.isRotated = true;
    }
    await this.#signal(rotations, this.#isStopped);
    for (const { log, newest } of rotations) {
      if (pass.isDryRun) pass.messages.debug(...describeChores(log, plans.get(log)?.after ?? NO_CHORES, newest));
      else this.#queue.add(log, newest);
    }
  }

  async #plan(logs: readonly Log[]): Promise<Map<Log, Plan>> {
    const plans = new Map<Log, Plan>();
    for (const log of logs) {
      const plan = await this.#step(log, () => checkedPlan(log));
      if (plan) plans.set(log, plan);
    }
    return this.#isStopped ? new Map() : plans;
  }

  /** Runs `postrotate`. Unless that succeeds, these rotations compress and prune nothing. */
  async #signal(rotations: readonly Rotation[], isSkipped: boolean): Promise<void> {
    const [first] = rotations;
    if (!first) return;
    const logs = rotations.map(({ log }) => log);
    const args = this.#arguments(first.log, first.log.oldFolder.pathOf(first.newest));
    const isSignalled = !isSkipped && (await this.#script("postrotate", logs, args));
    for (const { log, isParked } of rotations) if (isParked) await log.try(() => placeParked(log));
    if (this.#pass.isDryRun) return;
    await this.#pass.journal.update(
      logs.map((log) => log.path),
      ({ stage, moves, earlierChores, chores }) => {
        if (stage !== "moving") return {};
        const renames = new Map(moves.slice(0, -1).map(([from, to]) => [from, to]));
        return { stage: "signalled", chores: isSignalled ? chores : carryChores(earlierChores, renames, NO_CHORES) };
      },
    );
  }

  async #lastAction(logs: readonly Log[]): Promise<void> {
    if (this.#has("lastaction")) await this.#queue.flush();
    await this.#script("lastaction", logs, [this.#set.pattern]);
    if (this.#pass.isDryRun) return;
    await this.#pass.journal.update(
      logs.map((log) => log.path),
      ({ stage }) => (stage === "signalled" ? { stage: "done" } : {}),
    );
  }

  #has(name: ScriptName): boolean {
    return this.#set.options.scripts[name] !== undefined;
  }

  #arguments(log: Log, ...more: string[]): string[] {
    return this.#set.options.sharedScripts ? [this.#set.pattern] : [log.path, ...more];
  }

  /** False when the script failed, which counts against all of `logs`. */
  async #script(name: ScriptName, logs: readonly Log[], args: readonly string[]): Promise<boolean> {
    if (!this.#has(name)) return true;
    await this.#queue.beforeScript(this.#set);
    try {
      await runScript(this.#pass, this.#set, name, args);
      return true;
    } catch (error) {
      const message = this.#pass.messages.fail(error);
      for (const log of logs) log.outcome.failures.push(message);
      return false;
    }
  }

  async #step<T>(log: Log, step: () => T | Promise<T>): Promise<T | undefined> {
    const failuresBefore = log.outcome.failures.length;
    const result = await log.try(step);
    this.#isStopped ||= this.#set.options.sharedScripts && log.outcome.failures.length > failuresBefore;
    return result;
  }
}
