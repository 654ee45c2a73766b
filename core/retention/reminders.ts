/**
 * A reminder is an empty object whose key names an archive, and when retention should next look at it: at a time, or
 * once a hold is gone. Times sort in order, so a run lists what is due and nothing else.
 */
import { ARCHIVES, manifestTime, parseArchiveKey } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";

export const STATE_KEY = "state/retention.json";
const DUE = "state/due/";
const HELD = "state/held/";
const REMINDER = /^state\/\w+\/[^/]+\/\d*=([\w.-]+)=([\w.-]+)=([\w.-]+)=([\w.-]+)$/;

export type Occasion = { readonly atMs: number } | { readonly holdId: string };

export interface Reminder {
  readonly key: string;
  readonly archiveKey: string;
}

/** A folder for each day, and the time to the second. */
function dueSlot(ms: number): string {
  return DUE + manifestTime(ms).slice(0, 19).replace("T", "/").replaceAll(":", "");
}

/** Gives the reminder's key. An object that is not laid out as an archive gets none. */
export async function remind(store: Store, archiveKey: string, occasion: Occasion): Promise<string | undefined> {
  const parts = parseArchiveKey(archiveKey);
  if (!parts) return undefined;
  const slot = "atMs" in occasion ? dueSlot(occasion.atMs) : `${HELD}${occasion.holdId}/`;
  const key = [slot, parts.stream, parts.day, parts.host, parts.name].join("=");
  await store.put(key, Buffer.alloc(0), { ifAbsent: true });
  return key;
}

/** Tells retention of a new archive. Until its first run there is no need, as that run looks at every archive. */
export async function enrol(store: Store, archiveKey: string, nowMs: number): Promise<void> {
  if (await store.head(STATE_KEY)) await remind(store, archiveKey, { atMs: nowMs });
}

async function* listReminders(store: Store, prefix: string, after?: string, before?: string): AsyncGenerator<Reminder> {
  for await (const { key } of store.list(prefix, after)) {
    if (before && key > before) return;
    const parts = REMINDER.exec(key)?.slice(1);
    if (parts) yield { key, archiveKey: `${ARCHIVES}${parts.join("/")}.log.gz` };
  }
}

/** The reminders up to a time. `from` is a time, or the key of the last reminder that was dealt with. */
export function remindersDue(store: Store, from: number | string, untilMs: number): AsyncGenerator<Reminder> {
  return listReminders(store, DUE, typeof from === "number" ? dueSlot(from) : from, `${dueSlot(untilMs)}~`);
}

/** The ids of the holds, in force or not, that archives are waiting on. */
export function awaitedHolds(store: Store): AsyncGenerator<string> {
  return store.folders(HELD);
}

export function remindersOfHold(store: Store, holdId: string): AsyncGenerator<Reminder> {
  return listReminders(store, `${HELD}${holdId}/`);
}
