import { HOUR_MS } from "../../../base/units.ts";
import type { Store } from "../../../storage/store/store.ts";
import { postNote } from "../inbox.ts";

/**
 * A clean check resolves nothing, because its sample may not include the damaged archive. The alert lapses instead,
 * before the next night's check.
 */
const LAPSES_AFTER_MS = 20 * HOUR_MS;

export function noteVerifyFailed(store: Store, detail: string): Promise<void> {
  const nowMs = Date.now();
  const condition = { rule: "verify-failed", subject: "", detail, lapsesMs: nowMs + LAPSES_AFTER_MS } as const;
  return postNote(store, { scope: "verify", order: nowMs, conditions: [condition] });
}
