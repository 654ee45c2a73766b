/** Sends alerts straight from the host, for when its reports cannot reach the store. */

import fs from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { type AlertCondition, conditionKey } from "../../core/base/conditions.ts";
import { DamagedError, reason, unless } from "../../core/base/errors.ts";
import { tryLock } from "../../core/base/fs/lock.ts";
import { type AlertStorage, deliverTo } from "../../core/monitoring/alerts/deliver.ts";
import { EMPTY_LEDGER, foldNotes, ledgerSchema } from "../../core/monitoring/alerts/ledger.ts";
import { targetStateSchema } from "../../core/monitoring/alerts/target-state.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import type { Target } from "../../core/settings/alerts.ts";
import { type DocumentKind, decodeDocument, encodeDocument } from "../../core/storage/store/documents.ts";
import type { Context } from "../system/context.ts";
import { NO_MEMO } from "../system/memo.ts";
import type { Reporter } from "../system/reporter.ts";
import { reportFolder } from "./record.ts";
import { secretLookupOf, warnOfUndelivered } from "./targets.ts";

/** The file is padded to this size and overwritten in place, so that it can still be written on a full disk. */
const RESERVED_BYTES = 64 * 1024;

const stateSchema = z.object({ ledger: ledgerSchema, targets: z.array(z.tuple([z.string(), targetStateSchema])) });
type DirectAlertState = z.output<typeof stateSchema>;

const STATE: DocumentKind<DirectAlertState> = {
  version: 1,
  schema: stateSchema,
  repair: "Open alerts may be sent again.",
};

function load(path: string, reporter: Reporter): DirectAlertState | undefined {
  try {
    const body = unless(NO_MEMO, () => fs.readFileSync(path));
    return body?.length ? decodeDocument(STATE, body, path) : undefined;
  } catch (error) {
    if (!(error instanceof DamagedError)) throw error;
    return void reporter.warn(error.message, error.advice);
  }
}

/** Warns instead of throwing, because repeating an alert on every run is better than not sending it. */
function save(path: string, state: DirectAlertState, reporter: Reporter): void {
  try {
    const body = encodeDocument(STATE, state);
    const padding = Buffer.alloc(Math.max(Math.max(RESERVED_BYTES, fs.statSync(path).size) - body.length, 0), " ");
    fs.writeFileSync(path, Buffer.concat([body, padding]), { flag: "r+", flush: true });
  } catch (error) {
    reporter.warn(`cannot write ${path}: ${reason(error)}`, STATE.repair);
  }
}

async function deliverConditions(
  context: Context,
  path: string,
  targets: readonly Target[],
  pick: (open: Set<string>) => AlertCondition[],
): Promise<boolean> {
  const limits = thresholdsOf(context.settings.alert_rules);
  const startedMs = Date.now();
  const before = load(path, context.reporter);
  const { alerts, scopes } = before?.ledger ?? EMPTY_LEDGER;
  const conditions = pick(new Set(alerts.filter(({ resolvedMs }) => resolvedMs === undefined).map(conditionKey)));
  if (before && alerts.length + conditions.length === 0) return true;

  const note = { scope: `direct/${context.host}`, order: Math.max(startedMs, (scopes[0]?.[1] ?? 0) + 1), conditions };
  const ledger = foldNotes({ alerts, scopes }, [note], limits.disable, startedMs);
  const states = new Map(before?.targets);
  const persist = (): void => save(path, { ledger, targets: [...states] }, context.reporter);
  persist();
  const storage: AlertStorage = {
    alerts: async () => ledger.alerts,
    update: async ({ name }, change) => {
      const next = change(states.get(name));
      if (next && states.set(name, next)) persist();
      return states.get(name);
    },
  };
  const options = { ...secretLookupOf(context), remindMs: limits.remind_every, startedMs };
  const deliveries = await Promise.all(targets.map((target) => deliverTo(target, storage, options)));
  warnOfUndelivered(
    context.reporter,
    deliveries.filter(({ hasJustFailed }) => hasJustFailed),
  );
  return !deliveries.some(({ isBehind }) => isBehind);
}

/**
 * While the host is cut off from the store, sends alerts for all its conditions. Afterwards, only follows the alerts
 * already sent until they resolve. False if a message is still waiting.
 */
export async function sendDirectAlerts(
  context: Context,
  targets: readonly Target[],
  conditions: readonly AlertCondition[],
  isCutOff: boolean,
): Promise<boolean> {
  const path = join(reportFolder(context), "direct.json");
  const hasFile = unless(NO_MEMO, () => fs.writeFileSync(path, "", { flag: "a", mode: 0o600 }) ?? true);
  const lock = hasFile ? await tryLock(path, 0) : undefined;
  if (hasFile && !lock) return false;
  try {
    return await deliverConditions(context, path, targets, (open) =>
      conditions.filter((each) => isCutOff || open.has(conditionKey(each))),
    );
  } finally {
    lock?.release();
  }
}
