/** Waits for writers to close rotated files. */
import type { BigIntStats } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { isUnchanged } from "../../system/files/fingerprint.ts";
import type { Folder } from "../../system/files/folder.ts";
import { writerNames } from "../../system/files/writers.ts";
import type { Log } from "./log.ts";
import type { Uses } from "./services.ts";

const DEFAULT_WAIT_MS = 5000;
const DEFAULT_QUIET_MS = 1000;
const POLL_MS = 10;

export type WaitServices = Uses<"writers" | "writerSettings" | "messages">;

export interface WatchedFile {
  readonly log: Log;
  readonly folder: Folder;
  readonly name: string;
  /** Kept up to date while the file is waited for. */
  stats: BigIntStats;
  /**
   * The file was the live log a moment ago. Only then does the run wait for its writer, because a process that still
   * holds an older file is unlikely to close it soon.
   */
  readonly wasJustLive: boolean;
}

export function writerWaitMs({ writerSettings }: Uses<"writerSettings">): number {
  return writerSettings?.wait ?? DEFAULT_WAIT_MS;
}

/** Returns when no process that /proc shows has any of the files open for writing, or after `writers.wait`. */
export async function waitForVisibleWriters(
  services: Uses<"writers" | "writerSettings">,
  files: readonly BigIntStats[],
): Promise<void> {
  const { writers } = services;
  const deadline = performance.now() + writerWaitMs(services);
  const stillOpen = (all: readonly BigIntStats[]): BigIntStats[] => all.filter((stats) => writers.of(stats).length > 0);
  while (files.length > 0) {
    // All processes are searched again after each wait: a writer may have handed its descriptor to a child.
    writers.forget();
    let open = stillOpen(files);
    if (open.length === 0) return;
    for (; open.length > 0; open = stillOpen(open)) {
      if (performance.now() >= deadline) return;
      await sleep(POLL_MS);
    }
  }
}

/** Gives the files that have not stayed unchanged for their quiet period by the deadline. */
async function waitForQuiet(
  { writers, writerSettings }: Uses<"writers" | "writerSettings">,
  files: readonly WatchedFile[],
  deadline: number,
): Promise<WatchedFile[]> {
  const chosenMs = writerSettings?.quiet_period;
  const quietAt = ({ stats, wasJustLive }: WatchedFile): number => {
    const periodMs = chosenMs ?? (writers.seesAllOf(stats) ? 0 : DEFAULT_QUIET_MS);
    // A quiet period that the user has set is also counted from the rotation, which is when a writer is told to reopen
    // its log.
    const idleMs = wasJustLive && chosenMs !== undefined ? 0 : Math.max(Date.now() - Number(stats.mtimeMs), 0);
    return performance.now() + periodMs - idleMs;
  };
  const waiting = new Map(files.map((file) => [file, quietAt(file)]));
  const stillChanging: WatchedFile[] = [];
  for (;;) {
    for (const [file, atMs] of waiting) {
      const now = file.folder.stat(file.name);
      if (now && !isUnchanged(file.stats, now)) {
        file.stats = now;
        waiting.set(file, quietAt(file));
      }
      const dueMs = waiting.get(file) ?? atMs;
      const isQuiet = dueMs <= performance.now();
      if (isQuiet || dueMs > deadline) waiting.delete(file);
      if (!isQuiet && dueMs > deadline) stillChanging.push(file);
    }
    if (waiting.size === 0) return stillChanging;
    await sleep(POLL_MS * 5);
  }
}

/** True when processes have a rotated file open for writing. Each process is named in a warning once for each log. */
export function warnOfWriters(
  { writers, messages }: Uses<"writers" | "messages">,
  { log, folder, name, stats }: Omit<WatchedFile, "wasJustLive">,
): boolean {
  const names = writerNames(writers.of(stats));
  if (names.every((each) => log.outcome.writers.includes(each))) return names.length > 0;
  log.outcome.writers.push(...names);
  messages.warn(
    `${folder.pathOf(name)} is still open for writing by ${names.join(", ")}`,
    "It is kept as it is, for a later run. Make the process reopen its log (see postrotate), or use copytruncate.",
  );
  return true;
}

/** Gives the files that must be left for a later run, because something may still write to them. */
export async function findBusyFiles(services: WaitServices, files: readonly WatchedFile[]): Promise<Set<WatchedFile>> {
  const deadline = performance.now() + writerWaitMs(services);
  await waitForVisibleWriters(
    services,
    files.filter((file) => file.wasJustLive).map(({ stats }) => stats),
  );
  const busy = new Set(files.filter((file) => warnOfWriters(services, file)));
  const closed = files.filter((file) => !busy.has(file));
  for (const file of await waitForQuiet(services, closed, Math.max(deadline, performance.now() + DEFAULT_QUIET_MS))) {
    services.messages.debug(
      `${file.folder.pathOf(file.name)} has not been quiet for long enough; leaving it for a later run`,
    );
    busy.add(file);
  }
  return busy;
}
