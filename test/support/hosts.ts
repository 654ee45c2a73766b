/** Helpers for tests of sources and of long-lived commands. */
import { mkdirSync, watch } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, vi } from "vitest";

export const numbered = (from, count) =>
  Array.from({ length: count }, (_, at) => `line-${from + at} of a program's log\n`).join("");

/** Checks that the text has each of the first `count` numbered lines, once. */
export function expectEachOnce(text, count) {
  const seen = [...text.matchAll(/line-(\d+) /g)].map(([, n]) => Number(n)).sort((a, b) => a - b);
  expect({ count: seen.length, firstWrong: seen.findIndex((n, at) => n !== at) }).toEqual({ count, firstWrong: -1 });
}

export const until = (condition) =>
  vi.waitFor(async () => expect(await condition()).toBeTruthy(), { timeout: 60_000, interval: 100 });

/** Kills a started process when the running test ends, and keeps its messages so far in `stderr`. */
export function supervised(started) {
  onTestFinished(() => void started.child.kill("SIGKILL"));
  started.stderr = "";
  started.child.stderr.on("data", (chunk) => Object.assign(started, { stderr: started.stderr + chunk }));
  return started;
}

/** Kills a run `afterMs` after it first stages a file. True if it had not ended by then. */
export async function killedRun(box, args, afterMs) {
  mkdirSync(box.path("data/spool/staged"), { recursive: true });
  const { child, done } = box.start(args);
  const watcher = watch(box.path("data/spool/staged"), () => sleep(afterMs).then(() => child.kill("SIGKILL")));
  const { signal } = await done;
  watcher.close();
  return signal === "SIGKILL";
}
