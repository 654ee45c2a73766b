/**
 * What has been sent to one target, and the message in progress. Each target has its own state, so none can delay
 * another.
 */
import * as z from "zod/mini";
import { SEVERITIES } from "../../base/conditions.ts";
import type { DocumentKind } from "../../storage/store/documents.ts";
import { messageSchema } from "./message.ts";
import { WITH_OLDER_RULE_NAMES } from "./newer-rules.ts";

export const targetStateSchema = z.object({
  /** When the target first appeared in the settings. Alerts that were resolved before then are not sent to it. */
  sinceMs: z.number(),
  /** What the target has been sent about each alert, by alert id. */
  told: z.record(
    z.string(),
    z.object({ atMs: z.number(), severity: z.enum(SEVERITIES), incident: z.string(), isOver: z.boolean() }),
  ),
  /** The kind and time of each message of the last hour. */
  sent: z.array(z.tuple([z.string(), z.number()])),
  /** The next message. It is stored before it is sent, and kept until the target has accepted it. */
  pending: z.optional(z.object({ message: messageSchema, alertIds: z.array(z.string()) })),
  /** Which process is sending the pending message, and until when. */
  lease: z.optional(z.object({ holder: z.string(), untilMs: z.number() })),
  failure: z.optional(
    z.object({
      reason: z.string(),
      sinceMs: z.number(),
      count: z.number(),
      /** The earliest retry by Cordwood's own backoff (`retryMs`), and by the target's Retry-After (`notBeforeMs`). */
      retryMs: z.number(),
      notBeforeMs: z.number(),
      /** The hash of the address that answered 410. */
      gone: z.optional(z.string()),
    }),
  ),
});

export type TargetState = z.output<typeof targetStateSchema>;
export type PendingDelivery = NonNullable<TargetState["pending"]>;

export const TARGET_STATE: DocumentKind<TargetState> = {
  version: 1,
  schema: targetStateSchema,
  storedForm: WITH_OLDER_RULE_NAMES,
  repair: "Remove that file. All open alerts are then sent to the target again.",
};
