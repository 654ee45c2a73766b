import type { LogSet } from "../../../logrotate/options.ts";
import type { Log } from "../log.ts";
import { type PostProcessServices, postProcess } from "./post-process.ts";
import { hasUserHooks } from "./tasks.ts";

/**
 * The logs that wait to be post-processed. logrotate finishes each log before it starts the next. Here a log's
 * post-processing is put off for as long as no script could notice, so that many logs share one search for writers, one
 * wait and all the cores.
 */
export class PostProcessQueue {
  readonly #services: PostProcessServices;
  readonly #newNames = new Map<Log, string | undefined>();
  readonly #rotatedSets = new Set<LogSet>();

  constructor(services: PostProcessServices) {
    this.#services = services;
  }

  /** `newName` is the file that the log has just been rotated to. */
  add(log: Log, newName?: string): void {
    this.#newNames.set(log, newName ?? this.#newNames.get(log));
    if (newName !== undefined) this.#rotatedSets.add(log.set);
  }

  /** Call it before a script of `set` runs, as the script may expect earlier logs to be compressed by then. */
  async beforeScript(set: LogSet): Promise<void> {
    if ([...this.#rotatedSets].some((other) => other !== set || hasUserHooks(other.options))) await this.flush();
  }

  async flush(): Promise<void> {
    const { journal } = this.#services;
    const jobs = [...this.#newNames].map(([log, newName]) => ({
      log,
      newName,
      actions: journal.pendingActions(log.path),
    }));
    this.#newNames.clear();
    this.#rotatedSets.clear();
    await postProcess(this.#services, jobs);
  }
}
