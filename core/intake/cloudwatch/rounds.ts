/**
 * Decides which events to read next. CloudWatch selects events by timestamp, but an event can arrive long after its
 * timestamp. Progress is therefore measured in arrival time: a round archives the events that arrived since the previous
 * round. Looking far back in every round would read each event hundreds of times, so frequent "prompt" rounds look back
 * 15 minutes and rare "late" rounds look back further.
 */
import { HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import type { FetchedLogEvent } from "./log-groups.ts";

/** An event that arrives within this long of its timestamp is prompt. Stored checkpoints rely on this value: never change it. */
const PROMPT_MS = 15 * MINUTE_MS;
/** How long an event may take to appear in results after CloudWatch has received it. */
const VISIBILITY_DELAY_MS = 5 * MINUTE_MS;
/** CloudWatch refuses an event whose timestamp is further in the future than this. */
const MAX_FUTURE_MS = 2 * HOUR_MS;

export const ROUND_KINDS = ["first", "prompt", "late"] as const;

export interface FetchRound {
  readonly kind: (typeof ROUND_KINDS)[number];
  /** The round covers the events that arrived after `afterMs`, up to and including `untilMs`. */
  readonly afterMs: number;
  readonly untilMs: number;
  /** The timestamp to read from. The round's events with earlier timestamps are already archived. */
  readonly fromMs: number;
}

export interface LogGroupProgress {
  /** The arrival times up to which prompt events and late events are archived. Both are 0 until the first round ends. */
  readonly promptMs: number;
  readonly lateMs: number;
  readonly round?: FetchRound | undefined;
}

/** `latenessMs` is how long after its timestamp an event may arrive and still be found. */
export function nextRound(
  { promptMs, lateMs, round }: LogGroupProgress,
  latenessMs: number,
  nowMs: number,
): FetchRound | undefined {
  const untilMs = nowMs - VISIBILITY_DELAY_MS;
  if (round) return round;
  if (promptMs === 0) return { kind: "first", afterMs: 0, untilMs, fromMs: 0 };
  if (untilMs > promptMs) return { kind: "prompt", afterMs: promptMs, untilMs, fromMs: promptMs - PROMPT_MS };
  const isLateDue = untilMs - lateMs >= Math.min(latenessMs, 24 * HOUR_MS);
  return isLateDue ? { kind: "late", afterMs: lateMs, untilMs, fromMs: lateMs - latenessMs } : undefined;
}

export function latestTimestampOf({ untilMs }: FetchRound): number {
  return untilMs + MAX_FUTURE_MS;
}

export function belongsToRound(
  { kind, afterMs, untilMs }: FetchRound,
  { timeMs, ingestedMs }: FetchedLogEvent,
): boolean {
  const isOfKind = kind === "first" || kind === (ingestedMs - timeMs <= PROMPT_MS ? "prompt" : "late");
  return isOfKind && ingestedMs > afterMs && ingestedMs <= untilMs;
}

export function progressAfterRound(
  { promptMs, lateMs }: LogGroupProgress,
  { kind, untilMs }: FetchRound,
): LogGroupProgress {
  return {
    promptMs: kind === "late" ? promptMs : untilMs,
    lateMs: kind === "prompt" ? lateMs : untilMs,
    round: undefined,
  };
}
