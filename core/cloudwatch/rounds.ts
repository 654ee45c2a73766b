/**
 * Decides what to read. CloudWatch selects events by their own stamps, which can be long before they arrive, so
 * progress is measured in arrival time: a round takes the events that arrived since the last one. Looking far back
 * every time would read each event hundreds of times, so the late ones have rounds of their own, which are rare.
 */
import { HOUR_MS, MINUTE_MS } from "../units.ts";
import type { LogEvent } from "./log-groups.ts";

/** An event that arrives within this long of its stamp is prompt. Checkpoints depend on it, so it never changes. */
const PROMPT_MS = 15 * MINUTE_MS;
/** An event can take a while to show after it has arrived. */
const SETTLE_MS = 5 * MINUTE_MS;
/** CloudWatch refuses an event that is stamped further ahead. */
const MOST_AHEAD_MS = 2 * HOUR_MS;

export const ROUND_KINDS = ["first", "prompt", "late"] as const;

export interface Round {
  readonly kind: (typeof ROUND_KINDS)[number];
  /** It takes the events that arrived after the one time, and up to the other. */
  readonly afterMs: number;
  readonly untilMs: number;
  /** All that it takes with an earlier stamp is archived. */
  readonly fromMs: number;
}

export interface Progress {
  /** Up to which arrival time the events of each kind are archived; 0 before the first round ends. */
  readonly promptMs: number;
  readonly lateMs: number;
  readonly round?: Round | undefined;
}

/** `latenessMs` is how long after its stamp an event may arrive and still be found. */
export function nextRound({ promptMs, lateMs, round }: Progress, latenessMs: number, nowMs: number): Round | undefined {
  const untilMs = nowMs - SETTLE_MS;
  if (round) return round;
  if (promptMs === 0) return { kind: "first", afterMs: 0, untilMs, fromMs: 0 };
  if (untilMs > promptMs) return { kind: "prompt", afterMs: promptMs, untilMs, fromMs: promptMs - PROMPT_MS };
  const isLateDue = untilMs - lateMs >= Math.min(latenessMs, 24 * HOUR_MS);
  return isLateDue ? { kind: "late", afterMs: lateMs, untilMs, fromMs: lateMs - latenessMs } : undefined;
}

export function lastStampOf({ untilMs }: Round): number {
  return untilMs + MOST_AHEAD_MS;
}

export function takes({ kind, afterMs, untilMs }: Round, { timeMs, ingestedMs }: LogEvent): boolean {
  const isOfKind = kind === "first" || kind === (ingestedMs - timeMs <= PROMPT_MS ? "prompt" : "late");
  return isOfKind && ingestedMs > afterMs && ingestedMs <= untilMs;
}

export function afterRound({ promptMs, lateMs }: Progress, { kind, untilMs }: Round): Progress {
  return {
    promptMs: kind === "late" ? promptMs : untilMs,
    lateMs: kind === "prompt" ? lateMs : untilMs,
    round: undefined,
  };
}
