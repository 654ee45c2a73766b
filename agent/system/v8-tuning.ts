/** Settings of the JavaScript engine that only some commands want. */
import { createRequire } from "node:module";
import { runInNewContext } from "node:vm";
import { BEFORE_FLAG_CHANGE } from "./v8-flag-event.ts";

const SHORT_WORK_MS = 150;
/** How long compression may run before forced collections start. It makes less garbage than reading does. */
export const SHORT_COMPRESSION_MS = 3000;
/** The processor time between two collections, as a multiple of what one takes. */
const COLLECTION_SPACING = 30;
/** The least time between two collections of the young heap, which are quick and free most used buffers. */
const YOUNG_COLLECTION_MS = 20;

/** Used buffers are freed after about this many bytes. */
const MAX_GARBAGE_BYTES = 4 << 20;

type Collect = (options?: { readonly type: "minor" }) => void;

let collector: Collect | undefined;
let isKeptSmall = false;
let garbageBytes = 0;

function setFlag(flag: string): void {
  // The module is slow to load, so it is loaded only here.
  const v8: typeof import("node:v8") = createRequire(import.meta.url)("node:v8");
  (process as NodeJS.EventEmitter).emit(BEFORE_FLAG_CHANGE);
  v8.setFlagsFromString(flag);
}

/** A pattern such as (a+)+b then falls back to an engine that takes linear time, where that engine can run it. */
export function boundBacktracking(): void {
  setFlag("--enable-experimental-regexp-engine-on-excessive-backtracks");
}

/** Gives a function that forces a full collection, and stops the young heap from growing. V8 would wait far longer. */
export function garbageCollector(): Collect {
  if (collector) return collector;
  setFlag("--semi-space-growth-factor=1");
  setFlag("--expose-gc");
  collector = runInNewContext("gc") as Collect;
  return collector;
}

function processorMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Skips a collection while the process only waits, as `tail -f` and `ui` mostly do. */
function collectRegularly(leastPauseMs: number, collect: () => void): void {
  let dueAtProcessorMs = 0;
  setInterval(() => {
    const startMs = processorMs();
    if (startMs < dueAtProcessorMs) return;
    collect();
    const endMs = processorMs();
    dueAtProcessorMs = endMs + Math.max((endMs - startMs) * COLLECTION_SPACING, leastPauseMs);
  }, leastPauseMs).unref();
}

/** Forces regular collections once work has gone on for `afterMs`. Only forced collections free used zlib objects. */
export function keepHeapSmall(afterMs: number = SHORT_WORK_MS): void {
  setTimeout(() => {
    if (isKeptSmall) return;
    isKeptSmall = true;
    const collect = garbageCollector();
    collectRegularly(SHORT_WORK_MS, collect);
    collectRegularly(YOUNG_COLLECTION_MS, () => collect({ type: "minor" }));
  }, afterMs).unref();
}

/** Frees one step's buffers before the next step adds its own, in a process that keeps its heap small. */
export function collectBetweenSteps(): void {
  if (isKeptSmall) garbageCollector()();
}

/** For a node's agent, which has a tight memory limit. V8's optimizing compilers never give their megabytes back. */
export function preferMemoryToSpeed(): void {
  for (const flag of ["--no-opt", "--no-maglev", "--optimize-for-size"]) setFlag(flag);
  keepHeapSmall(0);
}

/** Counts a buffer that is used once. V8 would let tens of megabytes of such buffers pile up before it freed any. */
export function countShortLivedBuffer(sizeBytes: number): void {
  garbageBytes += sizeBytes;
  if (garbageBytes < MAX_GARBAGE_BYTES) return;
  garbageBytes = 0;
  garbageCollector()({ type: "minor" });
}
