/** The stack's own alarms, from the events that CloudWatch sends to EventBridge. */
import * as z from "zod/mini";
import type { Note } from "../inbox.ts";

const eventSchema = z.object({
  "detail-type": z.literal("CloudWatch Alarm State Change"),
  detail: z.object({
    alarmName: z.string(),
    state: z.object({ value: z.string(), reason: z.optional(z.string()), timestamp: z.string() }),
    previousState: z.optional(z.object({ value: z.string() })),
    configuration: z.optional(z.object({ description: z.optional(z.string()) })),
  }),
});

/**
 * Turns an alarm's change of state into a note. Undefined for any other event. `except` names the targets that the
 * alarm notifies directly.
 */
export function alarmNote(event: unknown, except: string[]): Note | undefined {
  const change = z.safeParse(eventSchema, event).data?.detail;
  const order = Date.parse(change?.state.timestamp ?? "");
  if (!change || Number.isNaN(order)) return undefined;
  const { alarmName: subject, state, previousState, configuration } = change;
  const detail = `${configuration?.description ?? state.reason} (${subject})`;
  // Only the alarm of a scheduled function returns to INSUFFICIENT_DATA, and it does so when the function stops running.
  const hasLostData = state.value === "INSUFFICIENT_DATA" && ["OK", "ALARM"].includes(previousState?.value ?? "");
  const conditions: Note["conditions"] =
    state.value === "ALARM" || hasLostData ? [{ rule: "stack-alarm", subject, detail, except }] : [];
  return { scope: `alarm/${subject}`, order, conditions };
}
