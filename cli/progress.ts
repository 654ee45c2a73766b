import { writeFully } from "../agent/system/files/write-fully.ts";
import type { ProgressMeter } from "../agent/system/reporter.ts";
import { formatSize } from "../core/base/units.ts";
import { eraseBeforePrinting, isTerminal } from "./output.ts";

const QUIET_START_MS = 500;
const REDRAW_MS = 100;
const BAR_CELLS = 24;

/** True while a line of progress is showing. Nested work does not get a second line. */
let isShowing = false;

/** Runs `work` with a function that redraws a line on standard error. The line shows only when the work takes a while. */
async function withLine<T>(work: (redraw: (text: () => string) => void) => Promise<T>): Promise<T> {
  if (isShowing || !isTerminal(2)) return work(() => undefined);
  let isDrawn = false;
  let nextDrawMs = performance.now() + QUIET_START_MS;
  const erase = (): void => {
    if (isDrawn) writeFully(2, "\r\x1b[K");
    isDrawn = false;
  };
  isShowing = true;
  eraseBeforePrinting(erase);
  try {
    return await work((text) => {
      if (performance.now() < nextDrawMs) return;
      nextDrawMs = performance.now() + REDRAW_MS;
      writeFully(2, `\r${text()}\x1b[K`);
      isDrawn = true;
    });
  } finally {
    erase();
    eraseBeforePrinting(undefined);
    isShowing = false;
  }
}

/** Runs `work` with a bar on standard error, if that is a terminal. */
export function withProgress<T>(label: string, work: (progress: ProgressMeter) => Promise<T>): Promise<T> {
  let done = 0;
  let total = 0;
  const describe = (): string => {
    const share = Math.min(done / Math.max(total, 1), 1);
    const bar = "#".repeat(Math.round(share * BAR_CELLS)).padEnd(BAR_CELLS, "-");
    return `${label} [${bar}] ${Math.floor(share * 100)}% of ${formatSize(total)}`;
  };
  return withLine((redraw) =>
    work({
      expect: (bytes) => {
        total += bytes;
      },
      advance: (bytes) => {
        done += bytes;
        redraw(describe);
      },
    }),
  );
}

/** For work whose total is not known: keeps the text of `describe` on standard error, if that is a terminal. */
export function withStatus<T>(describe: () => string, work: () => Promise<T>): Promise<T> {
  return withLine((redraw) => {
    const timer = setInterval(() => redraw(describe), REDRAW_MS).unref();
    return work().finally(() => clearInterval(timer));
  });
}
