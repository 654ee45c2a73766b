import * as z from "zod/mini";
import { pricesSection } from "../../settings/retention.ts";
import type { Settings } from "../../settings/schema.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { clockReadingSchema } from "./clock.ts";
import { policySchema, retentionPoliciesOf } from "./policy.ts";
import { STATE_KEY } from "./reminders.ts";

const rulesSchema = z.object({ policies: z.array(policySchema), prices: z.optional(pricesSection) });

const stateSchema = z.object({
  /** What applies the policy. If the stack and `maintain` both did, each would undo the other's tags. */
  keeper: z.enum(["stack", "maintain"]),
  rules: rulesSchema,
  /** The host that recorded the policy. Absent for the stack, for the default policy, and from the first release. */
  owner: z.optional(z.string()),
  /** The clock at the first run of the day `ranOnMs`. */
  clock: z.optional(clockReadingSchema),
  /** The clock just after it leapt, until it has either returned or kept to the new time for a day. */
  leap: z.optional(clockReadingSchema),
  /** The start of the day of the last run. */
  ranOnMs: z.number(),
  /**
   * No reminder is older than this. Listing from here skips the delete markers of old reminders in a versioned bucket.
   */
  doneBeforeMs: z.number(),
  /**
   * After a change of policy, every archive is checked again. This is the last key checked; absent when all are done.
   */
  reviewedTo: z.optional(z.string()),
});

/** The policies and prices, which are all that retention takes from the settings. */
export type Rules = z.output<typeof rulesSchema>;
export type RetentionState = z.output<typeof stateSchema>;

const STATE: DocumentKind<RetentionState> = {
  version: 1,
  schema: stateSchema,
  repair: 'Remove that file, and run "cordwood maintain" with the right policy. That records the policy again.',
};

export function retentionRulesOf({ retention, prices }: Settings): Rules {
  return { policies: retentionPoliciesOf(retention), prices };
}

/** Serialises rules so that equal rules give equal text, whether they come from the settings or from the store. */
export function rulesText(rules: Rules): string {
  return JSON.stringify(z.parse(rulesSchema, rules));
}

/** Undefined until retention has run. */
export function readState(store: Store): Promise<RetentionState | undefined> {
  return readDocument(store, STATE, STATE_KEY);
}

export async function writeState(store: Store, state: RetentionState): Promise<void> {
  await store.put(STATE_KEY, encodeDocument(STATE, state));
}
