/** Decides whether a candidate's values are the times of a log's entries, or only look like times. */
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import type { StampCandidate } from "./candidates.ts";
import { FUTURE_SLACK_MS } from "./layout.ts";
import type { StampSample } from "./sample.ts";

/** A time this close before the last write is very unlikely to be a chance number or a quoted date. */
const RECENT_MS = 45 * DAY_MS;
/** Two programs that write to one file can be in different zones. */
const ZONE_SLACK_MS = 15 * HOUR_MS;
/** How far lines of two writers can be out of order in one file. */
const WRITE_DELAY_MS = 2000;
const LEVEL = /\b(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|FATAL)\b/;

const share = <T>(items: readonly T[], test: (item: T) => boolean): number => items.filter(test).length / items.length;
const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
const stepsOf = (times: readonly number[]): number[] => times.slice(1).map((ms, at) => ms - (times[at] ?? ms));

/** The share of the block's undated entries that the candidate reads, estimated from the sample. */
function coverage({ times }: StampCandidate, { lines, stampLikeShare }: StampSample): number {
  return (times.length / lines.length) * stampLikeShare;
}

/** The share of steps that go forward, or backward as in a newest-first export. Random values give about a half. */
export function orderliness({ times, isBareNumber }: StampCandidate): number {
  const steps = stepsOf(times);
  if (steps.length === 0) return 1;
  const backward = isBareNumber ? 0 : share(steps, (step) => step <= 0);
  return Math.max(
    share(steps, (step) => step >= -MINUTE_MS),
    backward >= 0.9 ? backward : 0,
  );
}

function isOrdered(candidate: StampCandidate): boolean {
  return orderliness(candidate) >= (candidate.times.length > 100 ? 0.62 : 0.75);
}

/** Events share a second or come in bursts. A counter or a growing size moves in steps of about one size. */
function movesLikeEvents(times: readonly number[]): boolean {
  const steps = stepsOf(times).map(Math.abs);
  const mean = steps.reduce((sum, step) => sum + step, 0) / steps.length;
  return times.length >= 5 && mean > 0 && median(steps) < 7 * DAY_MS && (steps.includes(0) || mean > 3 * median(steps));
}

/** Whether there is other evidence that a bare number is a time, when the time would be long before the last write. */
function isOldNumberCredible({ spec, times, lineTimes, standing }: StampCandidate, sample: StampSample): boolean {
  const at = lineTimes.findIndex((ms) => ms >= 0);
  const line = sample.lines[at]?.text ?? "";
  if (spec.layout !== "%s") return times.length >= 3 || (standing === "start" && LEVEL.test(line));
  // A number under a key has been proposed only if the key is the name of a time.
  if (spec.place && "after" in spec.place && /[="]/.test(spec.place.after)) return true;
  const month = new Date(times[0] ?? 0).toISOString().slice(0, 7).replace("-", "[-/.]");
  const hasFraction = line.includes(`${Math.floor((times[0] ?? 0) / 1000)}.`);
  return new RegExp(month).test(line) || (hasFraction && times.length >= 3) || movesLikeEvents(times);
}

/** Whether a candidate can be a file's first format, with no other stamps to compare it with. */
export function isCredible(candidate: StampCandidate, sample: StampSample, lastWriteMs: number): boolean {
  const { times, lineTimes, standing, isBareNumber, isLoose } = candidate;
  const covered = coverage(candidate, sample);
  const isPast = median(times) <= lastWriteMs + FUTURE_SLACK_MS;
  const isRecent = isPast && median(times) >= lastWriteMs - RECENT_MS;
  if (candidate.spec.name === "epoch" && times.length >= 10 && !isOrdered(candidate)) return false;
  if (isBareNumber) {
    const isCommon = covered >= 0.5 || (standing !== "field" && standing !== "quoted" && isRecent && covered >= 0.02);
    if (!isPast || !isCommon || !isOrdered(candidate)) return false;
    if (!isRecent && !isOldNumberCredible(candidate, sample)) return false;
  }
  if (standing === "start" || (standing === "label" && isPast && isOrdered(candidate))) {
    const opensFile = sample.lines.some(({ opensFile }, at) => opensFile && (lineTimes[at] ?? -1) >= 0);
    if (times.length === 1) return covered >= 0.2 || (opensFile && (isRecent || covered >= 0.02));
    return covered >= 0.02 || isRecent || opensFile;
  }
  if (!isOrdered(candidate)) return false;
  const moves = new Set(times).size > 1;
  if (standing === "quoted") return isPast && times.length >= 3 && covered >= 0.05 && (moves || isRecent);
  if (times.length < 3) return isPast && covered >= 0.3;
  return covered >= (isLoose ? 0.5 : 0.05);
}

/** Whether a candidate is a further format of a file: its times lie between those of the dated lines around them. */
export function fitsNeighbours(candidate: StampCandidate, sample: StampSample, lastWriteMs: number): boolean {
  const { times, lineTimes, standing, isBareNumber } = candidate;
  const isCommonField = standing === "field" && times.length >= 10 && sample.undatedShare >= 0.3;
  const isProminent = !isBareNumber && (standing === "start" || isCommonField);
  if (times.length < 2 && !isProminent) return false;
  const slackMs = isProminent ? ZONE_SLACK_MS : isBareNumber && standing !== "start" ? 0 : WRITE_DELAY_MS;
  const fits = sample.lines.flatMap(({ previousMs, nextMs }, at) => {
    const ms = lineTimes[at] ?? Number.NaN;
    if (Number.isNaN(ms)) return [];
    const earliestMs = previousMs ?? (times.length >= 3 && isProminent ? 0 : (nextMs ?? 0) - RECENT_MS);
    const latestMs = nextMs ?? Math.max(lastWriteMs + FUTURE_SLACK_MS, previousMs ?? 0);
    return [ms >= earliestMs - slackMs && ms <= latestMs + slackMs];
  });
  return share(fits, Boolean) >= 0.8;
}
