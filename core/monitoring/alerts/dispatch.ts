/** Moves the inbox's notes into the ledger, then delivers to every target. Calls may repeat and overlap. */
import pMap from "p-map";
import type { AlertCondition } from "../../base/conditions.ts";
import { DamagedError } from "../../base/errors.ts";
import { MINUTE_MS } from "../../base/units.ts";
import type { Target } from "../../settings/alerts.ts";
import { readDocument, updateDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { type AlertStorage, type Delivery, type DeliveryOptions, deliverTo } from "./deliver.ts";
import { NOTE, type Note } from "./inbox.ts";
import { INBOX, LEDGER_KEY, TARGETS } from "./keys.ts";
import { type Alert, EMPTY_LEDGER, foldNotes, LEDGER, readAlerts } from "./ledger.ts";
import { TARGET_STATE } from "./target-state.ts";
import type { Thresholds } from "./thresholds.ts";

const NOTES_AT_ONCE = 5000;
const CONCURRENCY = { concurrency: 16 };
/** When a target has been failing for this long, the other targets get an alert about it. */
const FAILING_AFTER_MS = 15 * MINUTE_MS;

export interface DispatchOptions extends Omit<DeliveryOptions, "remindMs" | "startedMs"> {
  readonly targets: readonly Target[];
  readonly limits: Thresholds;
}

export interface DispatchResult {
  readonly alerts: readonly Alert[];
  readonly deliveries: readonly Delivery[];
  /** Notes that could not be read, and were removed. */
  readonly damaged: readonly DamagedError[];
}

async function applyNotesToLedger(store: Store, notes: readonly Note[], { disable }: Thresholds): Promise<Alert[]> {
  const ledger = await updateDocument(store, LEDGER, LEDGER_KEY, (current = EMPTY_LEDGER) => {
    const next = foldNotes(current, notes, disable, Date.now());
    return notes.length === 0 && JSON.stringify(next) === JSON.stringify(current) ? undefined : next;
  });
  return ledger?.alerts ?? [];
}

async function drainInbox(store: Store, limits: Thresholds): Promise<Omit<DispatchResult, "deliveries">> {
  const damaged: DamagedError[] = [];
  const read = (key: string): Promise<Note | undefined> =>
    readDocument(store, NOTE, key).catch((error: unknown) => {
      if (!(error instanceof DamagedError)) throw error;
      return void damaged.push(error);
    });
  for (;;) {
    const keys: string[] = [];
    for await (const { key } of store.list(INBOX)) if (keys.push(key) === NOTES_AT_ONCE) break;
    const notes = (await pMap(keys, read, CONCURRENCY)).filter((note) => note !== undefined);
    const alerts = await applyNotesToLedger(store, notes, limits);
    await pMap(keys, (key) => store.delete(key), CONCURRENCY);
    if (keys.length < NOTES_AT_ONCE) return { alerts, damaged };
  }
}

function failingTargets(deliveries: readonly Delivery[], nowMs: number): AlertCondition[] {
  return deliveries.flatMap(({ target, failure }): AlertCondition[] =>
    failure && nowMs - failure.sinceMs >= FAILING_AFTER_MS
      ? [{ rule: "target-failing", subject: target, detail: `${target}: ${failure.reason}`, except: [target] }]
      : [],
  );
}

async function deliverAll(
  store: Store,
  targets: readonly Target[],
  deliveryOptions: DeliveryOptions,
): Promise<Delivery[]> {
  const storage: AlertStorage = {
    alerts: () => readAlerts(store),
    update: ({ name }, change) => updateDocument(store, TARGET_STATE, `${TARGETS}${name}.json`, change),
  };
  const deliveries = targets.map((target) => deliverTo(target, storage, deliveryOptions));
  // Wait for every delivery before throwing, so that one target's damaged state does not interrupt the others.
  await Promise.allSettled(deliveries);
  return Promise.all(deliveries);
}

export async function dispatch(
  store: Store,
  { targets, limits, ...options }: DispatchOptions,
): Promise<DispatchResult> {
  const deliveryOptions = { ...options, remindMs: limits.remind_every, startedMs: Date.now() };
  const { alerts, damaged } = await drainInbox(store, limits);
  const deliveries = await deliverAll(store, targets, deliveryOptions);

  const conditions = limits.disable.includes("target-failing") ? [] : failingTargets(deliveries, Date.now());
  const known = alerts.filter(({ scope, resolvedMs }) => scope === "targets" && resolvedMs === undefined);
  const names = (failing: readonly AlertCondition[]): string => failing.map(({ subject }) => subject).join();
  if (names(conditions) === names(known)) return { alerts, deliveries, damaged };
  const withTargets = await applyNotesToLedger(store, [{ scope: "targets", order: Date.now(), conditions }], limits);
  const healthy = targets.filter(({ name }) => deliveries.some(({ target, failure }) => target === name && !failure));
  const again = await deliverAll(store, healthy, deliveryOptions);
  return { alerts: withTargets, deliveries: [...deliveries.filter(({ failure }) => failure), ...again], damaged };
}
