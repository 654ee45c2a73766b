/** The alerts that are open or lately resolved, and how notes change them. */
import * as z from "zod/mini";
import { type AlertCondition, conditionKey, type RuleName } from "../../base/conditions.ts";
import { sha256 } from "../../base/sha256.ts";
import { DAY_MS } from "../../base/units.ts";
import { type DocumentKind, readDocument, updateDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { conditionSchema, type Note } from "./inbox.ts";
import { LEDGER_KEY } from "./keys.ts";
import { WITH_OLDER_RULE_NAMES } from "./newer-rules.ts";

/**
 * How long resolved alerts and scopes stay in the ledger, so that a target that was down still hears of them and a
 * repeated note is recognised.
 */
const REMEMBER_MS = 3 * DAY_MS;

const alertSchema = z.extend(conditionSchema, {
  /** A condition that clears and comes back gets a new id. */
  id: z.string(),
  scope: z.string(),
  firedMs: z.number(),
  resolvedMs: z.optional(z.number()),
  /** Dismissed permanently. The alert stays in the ledger, so that the same lost archive is not reported again. */
  isWrittenOff: z.optional(z.boolean()),
  /** Resolved by `alert dismiss`, and not by its rule. */
  isDismissed: z.optional(z.boolean()),
  /** The end of the latest silence of the alert's rule that began before the alert was resolved. */
  silencedUntilMs: z.optional(z.number()),
});

const silenceSchema = z.object({
  /** The name of a rule on content, or of a built-in rule. */
  rule: z.string(),
  sinceMs: z.number(),
  untilMs: z.number(),
  reason: z.optional(z.string()),
});

export const ledgerSchema = z.object({
  alerts: z.array(alertSchema),
  /** For each scope: its name, the `order` of its last note, and when that note was applied. */
  scopes: z.array(z.tuple([z.string(), z.number(), z.number()])),
  silences: z.optional(z.array(silenceSchema)),
});

export type Alert = z.output<typeof alertSchema>;
export type Silence = z.output<typeof silenceSchema>;
export type AlertLedger = z.output<typeof ledgerSchema>;

export const EMPTY_LEDGER: AlertLedger = { alerts: [], scopes: [] };
export const LEDGER: DocumentKind<AlertLedger> = {
  version: 1,
  schema: ledgerSchema,
  storedForm: WITH_OLDER_RULE_NAMES,
  repair: "Remove that file. Conditions that still hold then fire again when they next change.",
};

export async function readLedger(store: Store): Promise<AlertLedger> {
  return (await readDocument(store, LEDGER, LEDGER_KEY)) ?? EMPTY_LEDGER;
}

export async function readAlerts(store: Store): Promise<Alert[]> {
  return (await readLedger(store)).alerts;
}

/** A rule on content has one scope for what it finds, and one for its own failures. */
export const findingsScope = (ruleName: string): string => `content/${ruleName}`;
export const failureScope = (ruleName: string): string => `content-failure/${ruleName}`;

/** The name of the rule on content that raised an alert. Undefined for the alert of any other rule. */
export function contentRuleOf({ scope }: Alert): string | undefined {
  return /^content(?:-failure)?\/(.*)$/s.exec(scope)?.[1];
}

export function activeSilences({ silences = [] }: AlertLedger, nowMs: number): Silence[] {
  return silences.filter(({ untilMs }) => untilMs > nowMs);
}

/** Gives an alert the end of the longest silence that is on its rule. */
function withSilence(alert: Alert, silences: readonly Silence[]): Alert {
  const own = silences.filter(({ rule }) => rule === alert.rule || rule === contentRuleOf(alert));
  return own.length > 0 ? { ...alert, silencedUntilMs: Math.max(...own.map(({ untilMs }) => untilMs)) } : alert;
}

/** False during the alert's grace period, and for ever if the condition cleared within that period. */
export function hasFired({ notBeforeMs = 0, resolvedMs }: Alert, nowMs: number): boolean {
  return notBeforeMs <= (resolvedMs ?? nowMs);
}

export function isOpen(alert: Alert, nowMs: number): boolean {
  return alert.resolvedMs === undefined && hasFired(alert, nowMs);
}

function alertFor(condition: AlertCondition, known: Alert | undefined, { scope, order }: Note, nowMs: number): Alert {
  if (!known) {
    const id = sha256(JSON.stringify([scope, order, conditionKey(condition)])).slice(0, 12);
    return { ...condition, id, scope, firedMs: nowMs };
  }
  const notBeforeMs = condition.notBeforeMs && known.notBeforeMs;
  const { id, firedMs, except, silencedUntilMs } = known;
  return { ...condition, id, scope, firedMs, except, notBeforeMs, silencedUntilMs };
}

/** Applies notes to the ledger, resolves lapsed and disabled alerts, and drops old resolved alerts. */
export function foldNotes(
  ledger: AlertLedger,
  notes: readonly Note[],
  off: readonly RuleName[],
  nowMs: number,
): AlertLedger {
  const scopes = new Map(ledger.scopes.map((row) => [row[0], row]));
  const silences = activeSilences(ledger, nowMs);
  const resolved: Alert[] = [];
  const open = new Map<string, Map<string, Alert>>();
  for (const alert of ledger.alerts) {
    const isOver = (alert.lapsesMs ?? Infinity) <= nowMs || off.includes(alert.rule);
    if (alert.resolvedMs !== undefined || isOver) resolved.push({ resolvedMs: nowMs, ...alert });
    else open.set(alert.scope, (open.get(alert.scope) ?? new Map()).set(conditionKey(alert), alert));
  }
  for (const note of notes.toSorted((a, b) => a.order - b.order)) {
    if (note.order <= (scopes.get(note.scope)?.[1] ?? -1)) continue;
    scopes.set(note.scope, [note.scope, note.order, nowMs]);
    const before = open.get(note.scope);
    const after = new Map<string, Alert>();
    for (const condition of note.conditions.filter(({ rule }) => !off.includes(rule))) {
      const key = conditionKey(condition);
      after.set(key, withSilence(alertFor(condition, before?.get(key), note, nowMs), silences));
    }
    for (const [key, alert] of before ?? []) if (!after.has(key)) resolved.push({ ...alert, resolvedMs: nowMs });
    open.set(note.scope, after);
  }
  const isRecent = (ms = 0): boolean => nowMs - ms < REMEMBER_MS;
  return {
    alerts: [
      ...resolved.filter((alert) => (alert.isWrittenOff || isRecent(alert.resolvedMs)) && hasFired(alert, nowMs)),
      ...[...open.values()].flatMap((alerts) => [...alerts.values()]),
    ],
    scopes: [...scopes.values()].filter(([, , takenMs]) => isRecent(takenMs)),
    silences: silences.length > 0 ? silences : undefined,
  };
}

export async function dismissAlerts(store: Store, ids: readonly string[], nowMs: number): Promise<void> {
  const dismissed = (alert: Alert): Alert =>
    ids.includes(alert.id)
      ? { resolvedMs: nowMs, ...alert, isDismissed: true, isWrittenOff: alert.rule === "chain-broken" }
      : alert;
  await updateDocument(
    store,
    LEDGER,
    LEDGER_KEY,
    (ledger) => ledger && { ...ledger, alerts: ledger.alerts.map(dismissed) },
  );
}

/** Replaces the silence of a rule. A silence whose end has already passed only removes the earlier silence. */
export async function setSilence(store: Store, silence: Silence, nowMs: number): Promise<void> {
  await updateDocument(store, LEDGER, LEDGER_KEY, (ledger = EMPTY_LEDGER) => {
    const silences = [...activeSilences(ledger, nowMs).filter(({ rule }) => rule !== silence.rule), silence];
    const alerts = ledger.alerts.map((alert) =>
      alert.resolvedMs === undefined ? withSilence(alert, silences) : alert,
    );
    return { ...ledger, alerts, silences };
  });
}
