/** Sends a target every message that is due. Each message is stored, then sent, then recorded as delivered. */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import type { Target } from "../../settings/alerts.ts";
import type { Alert } from "./ledger.ts";
import type { Message } from "./message.ts";
import { type PlanInputs, planMessage, stateAfterDelivery } from "./plan.ts";
import type { SecretLookup } from "./send/secrets.ts";
import { type SendResult, send } from "./send/send.ts";
import type { TargetState } from "./target-state.ts";

/** The pauses between retries within one call. A longer wait is left to a later call. */
const QUICK_PAUSES_MS = [250, 1000];
const LONGEST_QUICK_PAUSE_MS = 5000;
const FIRST_BACKOFF_MS = MINUTE_MS;
const LONGEST_BACKOFF_MS = HOUR_MS;
/** How long a sender holds its claim on a message. It is longer than all the retries of one call can take. */
const LEASE_MS = 3 * MINUTE_MS;

/** Where the ledger and the targets' states are kept. */
export interface AlertStorage {
  alerts(): Promise<readonly Alert[]>;
  /** Changes a target's state, in the same way as `updateDocument`. */
  update(target: Target, change: (state?: TargetState) => TargetState | undefined): Promise<TargetState | undefined>;
}

export interface DeliveryOptions extends SecretLookup {
  readonly remindMs: number;
  /** When the ledger was last brought up to date, just before this delivery. */
  readonly startedMs: number;
  /** Start no message after this time. */
  readonly deadlineMs?: number | undefined;
  /**
   * Set when a person runs the command. Cordwood's own backoff is skipped, and only a target's Retry-After is obeyed.
   */
  readonly skipsBackoff?: boolean | undefined;
}

export interface Delivery {
  readonly target: string;
  readonly sent: number;
  /** True if the target still has messages waiting. */
  readonly isBehind: boolean;
  /** Why the target did not accept its next message, in this call or an earlier one. */
  readonly failure: TargetState["failure"];
  readonly hasJustFailed: boolean;
}

async function sendWithRetries(
  message: Message,
  target: Target,
  options: DeliveryOptions,
  gone?: string,
): Promise<SendResult> {
  let receipt = await send(message, target, options, gone);
  for (const pauseMs of QUICK_PAUSES_MS) {
    const waitMs = Math.max(receipt.retryAfterMs ?? 0, pauseMs);
    if (!receipt.isTransient || waitMs > LONGEST_QUICK_PAUSE_MS) break;
    await sleep(waitMs);
    receipt = await send(message, target, options);
  }
  return receipt;
}

/** The target's state with the next message leased to `holder`. Undefined if no message may be sent now. */
function claim(inputs: PlanInputs, holder: string, options: DeliveryOptions): TargetState | undefined {
  const { state, nowMs } = inputs;
  const { lease, failure } = state;
  const waitsUntilMs = Math.max(failure?.notBeforeMs ?? 0, options.skipsBackoff ? 0 : (failure?.retryMs ?? 0));
  if (nowMs < Math.max(lease?.untilMs ?? 0, waitsUntilMs) || nowMs >= (options.deadlineMs ?? Infinity))
    return undefined;
  const pending = state.pending ?? planMessage(inputs).next;
  return pending && { ...state, pending, lease: { holder, untilMs: nowMs + LEASE_MS } };
}

function afterFailure({ state, nowMs }: PlanInputs, { words, retryAfterMs = 0, gone }: SendResult): TargetState {
  const { sinceMs = nowMs, count = 0 } = state.failure ?? {};
  const retryMs = nowMs + Math.min(FIRST_BACKOFF_MS * 2 ** count, LONGEST_BACKOFF_MS);
  const failure = { reason: words, sinceMs, count: count + 1, retryMs, notBeforeMs: nowMs + retryAfterMs, gone };
  return { ...state, lease: undefined, failure };
}

export async function deliverTo(target: Target, storage: AlertStorage, options: DeliveryOptions): Promise<Delivery> {
  const blank: TargetState = { sinceMs: options.startedMs, told: {}, sent: [] };
  for (let sent = 0; ; sent++) {
    const alerts = await storage.alerts();
    const holder = randomUUID();
    const now = (state = blank): PlanInputs => ({
      alerts,
      target,
      state,
      remindMs: options.remindMs,
      nowMs: Date.now(),
    });
    const state = await storage.update(target, (was) => claim(now(was), holder, options) ?? (was ? undefined : blank));
    const { pending, lease, failure } = state ?? blank;
    if (!pending || lease?.holder !== holder) {
      const isBehind = pending !== undefined || planMessage(now(state)).isHolding;
      return { target: target.name, sent, isBehind, failure, hasJustFailed: false };
    }
    const receipt = await sendWithRetries(pending.message, target, options, failure?.gone);
    const settled = await storage.update(target, (was) => {
      if (was?.lease?.holder !== holder) return undefined;
      return receipt.isAccepted ? stateAfterDelivery(now(was), pending) : afterFailure(now(was), receipt);
    });
    if (!receipt.isAccepted) {
      return { target: target.name, sent, isBehind: true, failure: settled?.failure, hasJustFailed: true };
    }
  }
}
