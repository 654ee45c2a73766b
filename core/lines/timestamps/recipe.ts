/**
 * A recipe says how one archive's stamps are read. The indexer learns it and stores it in the catalog entry, so that
 * any block can later be dated alone, with the same result. docs/internals/format-index.md is the specification.
 */
import * as z from "zod/mini";

const offset = z.int().check(z.minimum(0));

/** Where a learnt stamp stands: after some text, or in a column. `lead` is the character before it in its column. */
const place = z.union([
  z.object({ after: z.string() }),
  z.object({ delimiter: z.string().check(z.length(1)), column: offset, lead: z.string() }),
]);

const format = z.object({
  /** A row of FORMATS, "custom" or "custom-inside" for the user's `time_format`, or "learnt". */
  name: z.string(),
  /** For JSON and logfmt, the only key that is read. */
  key: z.optional(z.string()),
  /** For a learnt format: its spelling, in the directives of `time_format`, and its place. */
  layout: z.optional(z.string()),
  place: z.optional(place),
});

/** What line order showed about one hour that occurred twice, because the clocks went back by `shiftMs` at `changeMs`. */
const repeatedHour = z.object({
  changeMs: z.number(),
  shiftMs: z.number(),
  /** A stamp means the later time if the earlier time is more than this before the previous stamp's time. */
  slackMs: z.number(),
  /** A stamp also means the later time if the earlier time is at or after this. */
  laterFromMs: z.optional(z.number()),
});

export const recipeSchema = z.object({
  timeZone: z.string(),
  timeFormat: z.optional(z.string()),
  /** Replaces the last write in choosing the year of stamps that have none. */
  yearLimit: z.optional(z.string()),
  /** Tried in order on each line. A format applies from the block at the content offset `fromOffset` onwards. */
  formats: z.array(z.extend(format, { fromOffset: offset })),
  /** Times that a message quoted. From `fromOffset` onwards, a stamp with such a time does not date its line. */
  strays: z.array(z.object({ ms: z.number(), fromOffset: offset })),
  /** Only the hours in which some stamp means the later of its two times. */
  repeatedHours: z.optional(z.array(repeatedHour)),
});

export type StampPlace = z.output<typeof place>;
export type FormatSpec = z.output<typeof format>;
export type RepeatedHour = z.output<typeof repeatedHour>;
export type StampRecipe = z.output<typeof recipeSchema>;
