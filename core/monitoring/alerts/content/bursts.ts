/** Judges a rule that only counts lines: so many within one window, by the lines' own timestamps. */
import type { AlertCondition } from "../../../base/conditions.ts";
import { DAY_MS } from "../../../base/units.ts";
import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import type { ContentAlertRule } from "./rule.ts";
import { burstCondition } from "./wording.ts";

/** Times are kept beyond a rule's count, so that a line which arrives late still meets the lines of its own time. */
const SPARE_TIMES = 1000;
/** For this long, the follower itself knows which lines it has read live. */
const FOLLOWED_MS = 4 * DAY_MS;

/** The most lines in any one window that has a fresh line. */
function mostInWindow(known: readonly number[], fresh: readonly number[], windowMs: number): number {
  const all = [...known.map((ms) => ({ ms, isFresh: false })), ...fresh.map((ms) => ({ ms, isFresh: true }))];
  all.sort((a, b) => a.ms - b.ms);
  let most = 0;
  let first = 0;
  let freshMs = -Infinity;
  for (const [last, { ms, isFresh }] of all.entries()) {
    if (isFresh) freshMs = ms;
    while ((all[first]?.ms ?? ms) < ms - windowMs) first++;
    if (freshMs >= ms - windowMs) most = Math.max(most, last - first + 1);
  }
  return most;
}

/** Gives the times to remember, and a condition if the lines that have arrived complete a burst. */
export async function judgeBursts(
  rule: ContentAlertRule,
  known: readonly number[],
  arrived: AsyncIterable<LogLine[]>,
  nowMs: number,
): Promise<{ times: number[]; condition: AlertCondition | undefined }> {
  const { windowMs, settings } = rule;
  // A host that was long dead archives its live lines again. An old line with a time that was counted is that line.
  const counted = new Set(known.filter((ms) => nowMs - ms > FOLLOWED_MS));
  const fresh: number[] = [];
  let sample: LogLine | undefined;
  for await (const lines of arrived) {
    for (const line of lines.filter(({ timeMs }) => !counted.has(timeMs))) {
      fresh.push(line.timeMs);
      if (line.timeMs >= (sample?.timeMs ?? 0)) sample = line;
    }
  }
  const count = settings.count ?? 1;
  const most = mostInWindow(known, fresh, windowMs);
  const times = [...known, ...fresh].sort((a, b) => a - b).slice(-(count + SPARE_TIMES));
  if (!sample || most < count) return { times, condition: undefined };
  const earliestMs = fresh.reduce((a, b) => Math.min(a, b), nowMs) - windowMs;
  return { times, condition: { ...burstCondition(rule, most, sample, earliestMs), lapsesMs: Date.now() + windowMs } };
}
