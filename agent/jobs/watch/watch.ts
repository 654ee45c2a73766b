/** Starts a run at an interval, and as soon as a log passes its size limit. Between runs it follows containers. */

import { MINUTE_MS } from "../../../core/base/units.ts";
import { hasContainerSources } from "../../../core/intake/policy/container-logs.ts";
import type { Context } from "../../system/context.ts";
import type { Reporter } from "../../system/reporter.ts";
import type { ContainerFollowing } from "./following.ts";
import { notifySystemd } from "./init.ts";
import type { ProbeAddress } from "./probe.ts";
import { Runs } from "./runs.ts";
import { SizeLimits } from "./size-limits.ts";
import { type Snapshot, takeSnapshot } from "./snapshot.ts";

/** How long stopping may take. It is within the 30 seconds that Kubernetes allows. */
const GRACE_MS = 25_000;
/** With containers, runs under way get only this long, so that most of GRACE_MS is kept for the last run. */
const GRACE_BEFORE_LAST_RUN_MS = 8000;
/** When there is no room for the lines of deleted files, runs may free some until this much of GRACE_MS has passed. */
const GRACE_FOR_ROOM_MS = 18_000;
/** Probes fail when no round of reading containers has ended for this long. */
const STUCK_AFTER_MS = MINUTE_MS;

export interface WatchOptions {
  readonly reporter: Reporter;
  readonly intervalMs: number;
  readonly pollMs: number;
  /** Flags for every run. */
  readonly runArgs: readonly string[];
  /** On the way out, rotate and ship everything. */
  readonly shutsDown: boolean;
  readonly configs: readonly string[];
  readonly probe: ProbeAddress | undefined;
  loadContext(): Promise<Context>;
}

interface Loaded {
  readonly context: Context;
  readonly snapshot: Snapshot;
}

/** Signals are only noted, and the loop acts on them between its steps. */
class Signals {
  wantsReload = false;
  wantsStop = false;
  #wake: (() => void) | undefined;

  constructor() {
    const note = (signal: string): void => {
      if (signal === "SIGHUP") this.wantsReload = true;
      else this.wantsStop = true;
      this.#wake?.();
    };
    for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"] as const) process.on(signal, note);
  }

  /** Ends early at a signal. */
  pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.wantsReload || this.wantsStop ? 0 : ms);
      this.#wake = () => resolve(clearTimeout(timer));
    });
  }
}

function intervalOf({ blocks, settings }: Snapshot, chosenMs: number): number {
  const asked = blocks.map(({ options: { criterion } }) =>
    criterion.kind === "minutes" ? criterion.minutes : Infinity,
  );
  return asked.reduce(
    (least, minutes) => Math.min(least, minutes * MINUTE_MS),
    Math.min(chosenMs, settings.live || Infinity),
  );
}

async function load({ loadContext, configs }: WatchOptions, isReload: boolean): Promise<Loaded> {
  const context = await loadContext();
  return { context, snapshot: takeSnapshot(context, configs, isReload) };
}

async function follow(
  { context, snapshot }: Loaded,
  { intervalMs }: WatchOptions,
): Promise<ContainerFollowing | undefined> {
  if (!hasContainerSources(snapshot.settings)) return undefined;
  return new (await import("./following.ts")).ContainerFollowing(context, intervalMs);
}

/** Gives a function that seals and ships what is ready, and that does nothing once GRACE_FOR_ROOM_MS have passed. */
function roomMaker(runs: Runs, snapshot: Snapshot): () => Promise<void> {
  const deadlineMs = performance.now() + GRACE_FOR_ROOM_MS;
  return async () => {
    if (performance.now() < deadlineMs) await runs.flush(snapshot, deadlineMs - performance.now());
  };
}

async function reload(options: WatchOptions, current: Loaded): Promise<Loaded> {
  try {
    const loaded = await load(options, true);
    options.reporter.info("Reloaded the settings and configs.");
    return loaded;
  } catch (error) {
    options.reporter.error(error);
    options.reporter.warn("not reloaded; the earlier settings and configs stay in use");
    return current;
  }
}

export async function watch(options: WatchOptions): Promise<void> {
  const signals = new Signals();
  const runs = new Runs(options.runArgs, options.reporter);
  let loaded = await load(options, false);
  let { snapshot } = loaded;
  let following: ContainerFollowing | undefined;
  const isWell = (): boolean => !following || performance.now() - (following.lastRoundMs ?? -Infinity) < STUCK_AFTER_MS;
  const stopProbes = options.probe && (await (await import("./probe.ts")).answerProbes(options.probe, isWell));
  following = await follow(loaded, options);
  let limits = new SizeLimits(snapshot);
  let nextRunMs = 0;
  await notifySystemd("READY=1", options.reporter);
  while (!signals.wantsStop) {
    if (signals.wantsReload) {
      signals.wantsReload = false;
      loaded = await reload(options, loaded);
      if (JSON.stringify(loaded.snapshot.settings) !== JSON.stringify(snapshot.settings)) {
        await following?.stop({ isShutdown: false, makeRoom: roomMaker(runs, loaded.snapshot) });
        following = await follow(loaded, options);
      }
      snapshot = loaded.snapshot;
      limits = new SizeLimits(snapshot);
      nextRunMs = 0;
    }
    const nowMs = performance.now();
    const isOversized = limits.needRun(nowMs);
    const isDue = isOversized || nowMs >= nextRunMs;
    if ((isDue || following?.needsRun(nowMs)) && runs.hasRoom(nowMs, isOversized || !following)) {
      runs.start(snapshot, nowMs);
      limits.runStarted(nowMs);
      following?.runStarted(nowMs);
      if (isDue) nextRunMs = nowMs + intervalOf(snapshot, options.intervalMs);
    }
    await signals.pause(
      Math.min(options.pollMs, nextRunMs > nowMs ? nextRunMs - nowMs : intervalOf(snapshot, options.intervalMs)),
    );
  }
  const deadlineMs = performance.now() + GRACE_MS;
  const makeRoom = roomMaker(runs, snapshot);
  await notifySystemd("STOPPING=1", options.reporter);
  // The containers are followed until the runs have ended, because their pods may be stopping too.
  await runs.finish(following ? GRACE_BEFORE_LAST_RUN_MS : GRACE_MS);
  await following?.stop({ isShutdown: options.shutsDown, makeRoom });
  if (options.shutsDown) process.exitCode = (await runs.last(snapshot)) ? 0 : 1;
  else if (following) await runs.flush(snapshot, deadlineMs - performance.now());
  stopProbes?.();
}
