import { execFileSync } from "node:child_process";
import fs from "node:fs";

/** Fakes a Node process's wall clock, and neither its timers nor the times of files. Add FAKETIME to say how. */
export const FAKE_CLOCK = {
  LD_PRELOAD: execFileSync("faketime", ["-m", "now", "printenv", "LD_PRELOAD"], { encoding: "utf8" }).trim(),
  NO_FAKE_STAT: "1",
  DONT_FAKE_MONOTONIC: "1",
};

/** libfaketime leaves shared memory named after dead processes, and fails in a later process that gets the same id. */
export function removeStaleClocks() {
  for (const name of fs.readdirSync("/dev/shm")) {
    const [, pid] = /faketime_(?:sem|shm)_(\d+)$/.exec(name) ?? [];
    if (pid && !fs.existsSync(`/proc/${pid}`)) fs.rmSync(`/dev/shm/${name}`, { force: true });
  }
}
