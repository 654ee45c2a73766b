/** Settings of the JavaScript engine that only some commands want. */
import { createRequire } from "node:module";

const SHORT_WORK_MS = 150;

function setFlag(flag: string): void {
  // The module is slow to load, so it is loaded only here.
  const v8: typeof import("node:v8") = createRequire(import.meta.url)("node:v8");
  v8.setFlagsFromString(flag);
}

/** A pattern such as (a+)+b then falls back to an engine that takes linear time, where that engine can run it. */
export function boundBacktracking(): void {
  setFlag("--enable-experimental-regexp-engine-on-excessive-backtracks");
}

/** Work that goes on for a while would grow the young heap by over 100 MB, and gain no speed by it. */
export function keepHeapSmall(): void {
  setTimeout(() => setFlag("--semi-space-growth-factor=1"), SHORT_WORK_MS).unref();
}
