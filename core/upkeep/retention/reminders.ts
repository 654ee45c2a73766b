/**
 * A reminder is an empty object. Its key names an archive and says when retention should next check it: at a given
 * time, or once a hold is released. Keys sort by time, so a run lists only the reminders that are due.
 */

import { manifestTime } from "../../base/manifest-time.ts";
import { ARCHIVES, parseArchiveKey, withEnding } from "../../storage/archive/keys.ts";
import type { Store } from "../../storage/store/store.ts";

export const STATE_KEY = "state/retention.json";
const DUE = "state/due/";
const HELD = "state/held/";
const REMINDER = /^state\/\w+\/[^/]+\/\d*=([\w.-]+)=([\w.-]+)=([\w.-]+)=([\w.-]+)$/;

export type ReminderTime = { readonly atMs: number } | { readonly holdId: string };

export interface Reminder {
  readonly key: string;
  readonly archiveKey: string;
}

/** A reminder time, rounded up to the second, because a reminder that came early would find nothing due. */
export function reminderAt(ms: number): ReminderTime | undefined {
  return Number.isFinite(ms) ? { atMs: Math.ceil(ms / 1000) * 1000 } : undefined;
}

/** The start of a reminder's key: a folder for the day, then the time to the second. */
function dueKeyPrefix(ms: number): string {
  return DUE + manifestTime(ms).slice(0, 19).replace("T", "/").replaceAll(":", "");
}

/** Writes a reminder and returns its key. Writes nothing if `archiveKey` is not laid out as an archive's key. */
export async function writeReminder(store: Store, archiveKey: string, when: ReminderTime): Promise<string | undefined> {
  const parts = parseArchiveKey(archiveKey);
  if (!parts) return undefined;
  const slot = "atMs" in when ? dueKeyPrefix(when.atMs) : `${HELD}${when.holdId}/`;
  const key = [slot, parts.stream, parts.day, parts.host, parts.name].join("=");
  await store.put(key, Buffer.alloc(0), { ifAbsent: true });
  return key;
}

/**
 * Has retention check a new archive. Before retention's first run this is skipped, because that run checks every
 * archive.
 */
export async function scheduleRetentionCheck(store: Store, archiveKey: string, nowMs: number): Promise<void> {
  if (await store.head(STATE_KEY)) await writeReminder(store, archiveKey, { atMs: nowMs });
}

async function* listReminders(store: Store, prefix: string, after?: string, before?: string): AsyncGenerator<Reminder> {
  for await (const { key } of store.list(prefix, after)) {
    if (before && key > before) return;
    const parts = REMINDER.exec(key)?.slice(1);
    if (parts) yield { key, archiveKey: withEnding(ARCHIVES + parts.join("/")) };
  }
}

/**
 * Lists the reminders that are due by `untilMs`. `from` is a time, or the key of the last reminder that was handled.
 */
export function remindersDue(store: Store, from: number | string, untilMs: number): AsyncGenerator<Reminder> {
  return listReminders(store, DUE, typeof from === "number" ? dueKeyPrefix(from) : from, `${dueKeyPrefix(untilMs)}~`);
}

/** The ids of the holds that have reminders, including holds that have been released. */
export function holdIdsWithReminders(store: Store): AsyncGenerator<string> {
  return store.folders(HELD);
}

export function remindersOfHold(store: Store, holdId: string): AsyncGenerator<Reminder> {
  return listReminders(store, `${HELD}${holdId}/`);
}
