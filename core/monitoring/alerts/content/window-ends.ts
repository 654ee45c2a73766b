/** Chooses the windows to judge. A window that ends at a time has the lines from one window earlier up to that time. */

/** A window is judged about this many times in its own length, while lines come and go. */
export const STEPS_IN_WINDOW = 10;

/**
 * The ends after `fromMs` and up to `toMs`, for lines with these times, oldest first. An answer changes only when a line
 * enters the window or leaves it, so each step is judged just after its last line has entered, and after the last has left.
 */
export function endsForLines(times: readonly number[], fromMs: number, toMs: number, windowMs: number): number[] {
  const stepMs = windowMs / STEPS_IN_WINDOW;
  const lastInEachStep = (afterMs: number): Map<number, number> => {
    const ends = times.map((ms) => Math.floor(ms) + afterMs).filter((ms) => ms > fromMs && ms <= toMs);
    return new Map(ends.map((ms) => [Math.floor(ms / stepMs), ms]));
  };
  const entering = lastInEachStep(1);
  const leaving = lastInEachStep(windowMs + 1);
  // In steady traffic both ends fall together, and the next step is judged anyway.
  const isRedundant = ([step, ms]: [number, number]): boolean =>
    Math.abs(ms - (entering.get(step) ?? Infinity)) < stepMs / STEPS_IN_WINDOW && entering.has(step + 1);
  const ends = [...entering, ...[...leaving].filter((end) => !isRedundant(end))].map(([, ms]) => ms);
  return [...new Set([...ends, toMs])].sort((a, b) => a - b);
}

/** The ends for a rule whose lines are not at hand. Each window is a read of its own, so they overlap only by half. */
export function evenEnds(fromMs: number, toMs: number, windowMs: number): number[] {
  // A check that comes a little late must not cost a second read.
  const count = Math.max(Math.ceil((toMs - fromMs) / (windowMs / 2) - 0.1), 1);
  return Array.from({ length: count }, (_, at) => Math.round(fromMs + ((at + 1) * (toMs - fromMs)) / count));
}
