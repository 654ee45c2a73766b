/**
 * Alert rules write their findings to the inbox as notes. Each note is its own object, so writers never contend for the
 * ledger.
 */
import * as z from "zod/mini";
import { RULE_NAMES, SEVERITIES } from "../../base/conditions.ts";
import { sha256 } from "../../base/sha256.ts";
import { type DocumentKind, encodeDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { INBOX } from "./keys.ts";
import { WITH_OLDER_RULE_NAMES } from "./newer-rules.ts";

export const conditionSchema = z.object({
  rule: z.enum(RULE_NAMES),
  subject: z.string(),
  detail: z.string(),
  severity: z.optional(z.enum(SEVERITIES)),
  ruleTitle: z.optional(z.string()),
  advice: z.optional(z.string()),
  host: z.optional(z.string()),
  stream: z.optional(z.string()),
  except: z.optional(z.array(z.string())),
  only: z.optional(z.array(z.string())),
  unlistedRows: z.optional(z.number()),
  rowsCommand: z.optional(z.string()),
  hasOtherStreams: z.optional(z.boolean()),
  notBeforeMs: z.optional(z.number()),
  lapsesMs: z.optional(z.number()),
});

export const noteSchema = z.object({
  /** What the rule checked, such as `host/web1`. */
  scope: z.string(),
  /** Increases with each note of a scope, so a repeated or late note is ignored. */
  order: z.number(),
  /** Everything that is wrong in the scope. An open alert whose condition is not listed is resolved. */
  conditions: z.array(conditionSchema),
});

export type Note = z.output<typeof noteSchema>;

export const NOTE: DocumentKind<Note> = {
  version: 1,
  schema: noteSchema,
  storedForm: WITH_OLDER_RULE_NAMES,
  repair: "Remove that file.",
};

/** In the stack, the new object's event starts the notify function. */
export async function postNote(store: Store, note: Note): Promise<void> {
  const name = `${String(note.order).padStart(15, "0")}-${sha256(note.scope).slice(0, 20)}`;
  await store.put(`${INBOX}${name}.json`, encodeDocument(NOTE, note));
}

/** Posts an empty note, which makes the notify function look for retries and reminders that are due. */
export function wakeNotifier(store: Store, nowMs: number): Promise<void> {
  return postNote(store, { scope: "nudge", order: nowMs, conditions: [] });
}
