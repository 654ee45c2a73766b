import { setImmediate } from "node:timers/promises";
import type { Fields } from "../../../lines/fields/values.ts";
import type { Rows } from "../pipes/pipe.ts";

const ROWS_IN_SLICE = 1000;
const WORK_BEFORE_PAUSE_MS = 10;

/**
 * Hands rows on in small batches, and lets the thread do other work between them. Pipes run on the main thread, where
 * the console must go on answering other people.
 */
export async function* inSlices(input: Rows | Iterable<Fields[]>): Rows {
  let pausedAtMs = performance.now();
  for await (const rows of input) {
    for (let at = 0; at < rows.length; at += ROWS_IN_SLICE) {
      yield rows.slice(at, at + ROWS_IN_SLICE);
      if (performance.now() - pausedAtMs < WORK_BEFORE_PAUSE_MS) continue;
      await setImmediate();
      pausedAtMs = performance.now();
    }
  }
}
