import type { LogSet, ScriptName } from "../../logrotate/options.ts";
import type { Log } from "./log.ts";
import { finishRenameCopy, type MoveServices, type Rotation } from "./move/move.ts";
import { renamesOf } from "./move/shift.ts";
import { carryActions, NO_ACTIONS } from "./plan/plan.ts";
import type { MovedFileServices } from "./post-process/held-rotated-file.ts";
import { sealingMovedFiles } from "./post-process/moved-files.ts";
import type { PostProcessQueue } from "./post-process/queue.ts";
import { hasUserHooks } from "./post-process/tasks.ts";
import { runScript } from "./scripts.ts";
import type { Uses } from "./services.ts";

export type ScriptServices = MoveServices & MovedFileServices & Uses<"isDryRun">;

const pathsOf = (logs: readonly Log[]): string[] => logs.map((log) => log.path);

/** One block of a config during a run: its scripts, and logrotate's rules for what a failure stops. */
export class BlockRun {
  readonly set: LogSet;
  readonly queue: PostProcessQueue;
  readonly #services: ScriptServices;
  #hasFailed = false;

  constructor(services: ScriptServices, set: LogSet, queue: PostProcessQueue) {
    this.#services = services;
    this.set = set;
    this.queue = queue;
  }

  /** With `sharedscripts`, one failure stops every log of the block. */
  get isStopped(): boolean {
    return this.#hasFailed && this.set.options.sharedScripts;
  }

  noteFailure(): void {
    this.#hasFailed = true;
  }

  /** Runs one step for a log. When the step throws, reports the error and gives undefined. */
  async step<T>(log: Log, step: () => T | Promise<T>): Promise<T | undefined> {
    const result = await log.try(async () => ({ value: await step() }));
    if (!result) this.noteFailure();
    return result?.value;
  }

  has(name: ScriptName): boolean {
    return this.set.options.scripts[name] !== undefined;
  }

  /**
   * Groups the logs that share one call of `prerotate` and `postrotate`. If no script or message would show the order
   * of the work, all logs form one group.
   */
  groups<T>(items: readonly T[]): Array<readonly T[]> {
    const { options } = this.set;
    const isOrderVisible =
      this.has("prerotate") || this.has("postrotate") || hasUserHooks(options) || this.#services.messages.wantsDebug;
    if (isOrderVisible && !options.sharedScripts) return items.map((item) => [item]);
    return items.length > 0 ? [items] : [];
  }

  /** False when the script failed, which counts against all of `logs`. A shared script gets the pattern, not `args`. */
  async script(
    name: ScriptName,
    logs: readonly Log[],
    args?: readonly string[],
    rotations: readonly Rotation[] = [],
  ): Promise<boolean> {
    if (!this.has(name)) return true;
    await this.queue.beforeScript(this.set);
    const run = (): Promise<void> =>
      runScript(this.#services, this.set, name, args && !this.set.options.sharedScripts ? args : [this.set.pattern]);
    try {
      await sealingMovedFiles(this.#services, logs, rotations, run);
      return true;
    } catch (error) {
      const message = this.#services.messages.fail(error);
      for (const log of logs) log.outcome.failures.push(message);
      return false;
    }
  }

  /** Runs `postrotate`. Unless the script succeeds, no file of these rotations is compressed or removed. */
  async postrotate(rotations: readonly Rotation[], { isSkipped = false } = {}): Promise<void> {
    const [first] = rotations;
    if (!first) return;
    const logs = rotations.map(({ log }) => log);
    const args = [first.log.path, first.log.oldFolder.pathOf(first.newest)];
    const hasSucceeded = !isSkipped && (await this.script("postrotate", logs, args, rotations));
    if (this.#services.isDryRun) return;
    for (const { log, isAtTmpName } of rotations)
      if (isAtTmpName) await log.try(() => finishRenameCopy(this.#services, log));
    await this.#services.journal.update(pathsOf(logs), ({ stage, moves, earlierChores, chores }) => {
      if (stage !== "moving") return {};
      return {
        stage: "signalled",
        chores: hasSucceeded ? chores : carryActions(earlierChores, renamesOf(moves), NO_ACTIONS),
      };
    });
  }

  async lastAction(logs: readonly Log[]): Promise<void> {
    if (this.has("lastaction")) await this.queue.flush();
    await this.script("lastaction", logs);
    if (this.#services.isDryRun) return;
    await this.#services.journal.update(pathsOf(logs), ({ stage }) => (stage === "signalled" ? { stage: "done" } : {}));
  }
}
