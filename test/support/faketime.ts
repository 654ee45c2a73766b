import { execFileSync } from "node:child_process";

/** Fakes a Node process's wall clock, and neither its timers nor the times of files. Add FAKETIME to say how. */
export const FAKE_CLOCK = {
  LD_PRELOAD: execFileSync("faketime", ["-m", "now", "printenv", "LD_PRELOAD"], { encoding: "utf8" }).trim(),
  NO_FAKE_STAT: "1",
  DONT_FAKE_MONOTONIC: "1",
};
