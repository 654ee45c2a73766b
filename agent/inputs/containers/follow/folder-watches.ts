/** Notices within milliseconds when a folder gains or loses a name, so that a file is opened before it is deleted. */
import fs from "node:fs";
import { errorCode } from "../../../../core/base/errors.ts";

/**
 * inotify also reports each write to a file in the folder. Above this many events a second, polling with `stat` costs
 * less.
 */
const MOST_EVENTS = 50;
const BUSY_POLL_MS = 20;
const BUSY_FOR_MS = 30_000;
/** Every folder is polled too, for file systems without inotify and for events that its queue has dropped. */
const SLOW_POLL_MS = 1000;
/**
 * A folder's modification time advances in steps, so a second change can follow the first and leave the time as it was.
 */
const TIME_STEP_MS = 25;

interface Watch {
  readonly path: string;
  readonly onChange: () => void;
  watcher?: fs.FSWatcher | undefined;
  events: number;
  busyUntilMs: number;
  seen?: string | undefined;
}

/** Gives undefined for a system error. Listing the folder then finds the same error, and reports it. */
function unlessSystemError<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return undefined;
  }
}

export class FolderWatches {
  readonly #watches = new Set<Watch>();
  readonly #slowTimer = setInterval(() => this.#pollAll(), SLOW_POLL_MS);
  #busyTimer: NodeJS.Timeout | undefined;

  /** Gives the function that ends the watch. */
  add(path: string, onChange: () => void): () => void {
    const watch: Watch = { path, onChange, events: 0, busyUntilMs: 0 };
    this.#watches.add(watch);
    this.#listen(watch);
    return () => {
      watch.watcher?.close();
      this.#watches.delete(watch);
    };
  }

  close(): void {
    clearInterval(this.#slowTimer);
    clearInterval(this.#busyTimer);
    for (const { watcher } of this.#watches) watcher?.close();
    this.#watches.clear();
  }

  #listen(watch: Watch): void {
    const onEvent = (event: string): void => {
      if (event === "rename") watch.onChange();
      else if (++watch.events > MOST_EVENTS) this.#pollInstead(watch);
    };
    watch.watcher?.close();
    watch.watcher = unlessSystemError(() => fs.watch(watch.path, onEvent).on("error", () => this.#pollInstead(watch)));
    if (!watch.watcher) this.#pollInstead(watch);
  }

  #pollInstead(watch: Watch): void {
    watch.watcher?.close();
    watch.watcher = undefined;
    watch.busyUntilMs = performance.now() + BUSY_FOR_MS;
    this.#busyTimer ??= setInterval(() => {
      for (const each of this.#watches) if (!each.watcher) this.#poll(each);
    }, BUSY_POLL_MS);
  }

  #poll(watch: Watch): void {
    const stats = unlessSystemError(() => fs.statSync(watch.path, { throwIfNoEntry: false }));
    const state = stats ? `${stats.ino} ${stats.ctimeMs}` : "gone";
    if (state === watch.seen) return;
    // A folder that was made anew needs a new inotify watch.
    if (stats && watch.seen === "gone") this.#listen(watch);
    watch.seen = stats && Math.abs(Date.now() - stats.ctimeMs) < TIME_STEP_MS ? undefined : state;
    watch.onChange();
  }

  #pollAll(): void {
    for (const watch of this.#watches) {
      watch.events = 0;
      if (!watch.watcher && performance.now() >= watch.busyUntilMs) this.#listen(watch);
      this.#poll(watch);
    }
    if ([...this.#watches].some(({ watcher }) => !watcher)) return;
    clearInterval(this.#busyTimer);
    this.#busyTimer = undefined;
  }
}
