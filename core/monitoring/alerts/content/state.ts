/** What a rule on content remembers between checks. docs/internals/format-reports.md is the specification. */
import * as z from "zod/mini";
import { sha256 } from "../../../base/sha256.ts";
import { seenSchema } from "../../../reading/search/live/seen.ts";
import type { DocumentKind } from "../../../storage/store/documents.ts";
import { conditionSchema, noteSchema } from "../inbox.ts";
import { CONTENT } from "../keys.ts";

const number = z.number();
const optionalText = z.optional(z.string());
const timeSpan = z.tuple([number, number]);

/** One row of a query's result, in the window that ends at `endMs`. */
const sightingSchema = z.object({
  endMs: number,
  /** The row's place in the result. */
  rank: number,
  /** The row's `by` values and its other values, as `NAME=VALUE` words. */
  label: z.string(),
  values: optionalText,
  sample: optionalText,
  /** The time, host and stream of the row's latest line. */
  lineMs: z.optional(number),
  host: optionalText,
  stream: optionalText,
  /** Set if some of the row's lines are from another host, or another stream. */
  hasOtherHosts: z.optional(z.boolean()),
  hasOtherStreams: z.optional(z.boolean()),
  /** The filter that picks the row's lines. Absent for a pattern, and if it would be too long for a message. */
  filter: optionalText,
});

/** The windows that end from `fromMs` up to, but not at, `toMs` have the group's row. With no `toMs`, they still do. */
const presenceSchema = z.object({ fromMs: number, toMs: z.optional(number), sighting: z.optional(sightingSchema) });

const groupSchema = z.object({
  /** A hash of the row's `by` values. */
  id: z.string(),
  /** Oldest first. */
  presences: z.array(presenceSchema),
  /** The times that an alert has covered. Lines that arrive late for those times raise no second alert. */
  alerted: z.optional(z.array(timeSpan)),
  /** What the group's alert shows, or will show. */
  shown: z.optional(sightingSchema),
  /** For a low count: the group's row in a window without its lines. `endMs` is that of the first window that had any. */
  ifEmpty: z.optional(sightingSchema),
  firing: z.optional(
    z.object({
      sinceMs: number,
      /** An alert about a window in the past stays open until this time. */
      heldUntilMs: z.optional(number),
      /** The time up to which lines were known to be shipped. It is not taken back when a spool stalls. */
      shippedMs: z.optional(number),
      /** Set if the rule has too many rows to give this one an alert of its own. */
      isUnlisted: z.optional(z.boolean()),
      isDismissed: z.optional(z.boolean()),
    }),
  ),
});

/** A stream of one host: when the last of its lines that have arrived was written, and whether any came live. */
const sourceSchema = z.object({ host: z.string(), stream: z.string(), writtenMs: number, isLive: z.boolean() });

const problemSchema = z.object({
  message: z.string(),
  advice: optionalText,
  isEncrypted: z.optional(z.boolean()),
  /** Set if the problem is no fault of the check, which warns of it and still succeeds. */
  isWarning: z.optional(z.boolean()),
});

const tableSchema = z.object({
  /** The end of the latest window that was judged. */
  judgedMs: number,
  /** When that window's answer may change without a new line. Absent for never. */
  changesMs: z.optional(number),
  /** The spans of the times of lines that have arrived, and whose windows have not been judged. */
  due: z.array(timeSpan),
  /** Set while a window has too many matching lines to hold in memory. */
  isBusy: z.optional(z.boolean()),
  /** Set if the last window took much reading: how many bytes, and when the next may be read. */
  pace: z.optional(z.object({ bytes: number, untilMs: number })),
  /** Why the last judgement may lack lines. */
  problem: z.optional(problemSchema),
  /** When a check last reached the store after an outage. */
  resumedMs: z.optional(number),
  groups: z.array(groupSchema),
  sources: z.array(sourceSchema),
});

const stateSchema = z.object({
  /** The rule's hash. */
  rule: z.string(),
  /** The rule's `groupsHash`. */
  groupsHash: optionalText,
  /** Lines from before this time are history, and are not judged. */
  sinceMs: number,
  /** For a rule that only counts lines: the times of the latest matching lines, oldest first. */
  times: z.array(number),
  seen: seenSchema,
  /** The start of the day of the last check. */
  checkedMs: z.optional(number),
  /**
   * Where the rule stood before the first check that could not decrypt some lines. A check with an identity starts
   * there.
   */
  undecrypted: z.optional(z.object({ seen: seenSchema, checkedMs: number, judgedMs: number })),
  /** The start of the day of the last check that had an identity. */
  identityMs: z.optional(number),
  table: z.optional(tableSchema),
  /** The conditions and the `order` of the rule's last note. */
  conditions: z.optional(z.array(conditionSchema)),
  order: z.optional(number),
  /** Notes are saved with the state that caused them, and stay here until they have been posted. */
  outbox: z.optional(z.array(noteSchema)),
});

export type TimeSpanMs = z.output<typeof timeSpan>;
export type Sighting = z.output<typeof sightingSchema>;
export type GroupPresence = z.output<typeof presenceSchema>;
export type AlertGroup = z.output<typeof groupSchema>;
export type AlertSource = z.output<typeof sourceSchema>;
export type TableState = z.output<typeof tableSchema>;
export type TableProblem = NonNullable<TableState["problem"]>;
export type RuleState = z.output<typeof stateSchema>;

export const RULE_STATE: DocumentKind<RuleState> = { version: 1, schema: stateSchema, repair: "Remove that file." };

export const stateKey = (ruleName: string): string => `${CONTENT}${sha256(ruleName).slice(0, 20)}.json`;

/** Sorts spans, and joins those that are at most `gapMs` apart. */
export function joinedSpans(spans: readonly TimeSpanMs[], gapMs = 0): TimeSpanMs[] {
  const joined: TimeSpanMs[] = [];
  for (const [fromMs, toMs] of spans.toSorted((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && fromMs <= last[1] + gapMs) last[1] = Math.max(last[1], toMs);
    else joined.push([fromMs, toMs]);
  }
  return joined;
}
