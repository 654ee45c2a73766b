/** The shape and the limits of the bodies of Explore's requests. */
import * as z from "zod/mini";
import { upTo } from "../route.ts";

export const MAX_ROWS = 100_000;
const MAX_LINE_FIELDS = 50;
const MAX_LINES_AROUND = 1000;

const shortText = z.optional(z.string().check(z.maxLength(200)));
const globs = z.array(z.string().check(z.maxLength(300))).check(z.maxLength(100));
const flag = z.optional(z.boolean());

const times = z.object({ since: shortText, until: shortText, timeZone: shortText });
const search = z.extend(times, {
  query: z.string(),
  baseline: shortText,
  hosts: z.optional(globs),
  labels: z.optional(z.record(z.string(), globs)),
  includeUndated: flag,
  isOldestFirst: flag,
  lineFields: z.optional(z.array(z.string()).check(z.maxLength(MAX_LINE_FIELDS))),
});

export const SCHEMAS = {
  times,
  search,
  query: z.extend(search, { limit: upTo(MAX_ROWS) }),
  panel: z.extend(search, { limit: upTo(MAX_ROWS), isFresh: flag }),
  summary: z.extend(search, { kind: z.enum(["histogram", "sources", "fields"]), maxScannedBytes: z.optional(z.int()) }),
  export: z.extend(search, { format: z.enum(["text", "jsonl", "csv"]) }),
  fields: z.object({
    text: z.string(),
    header: z.optional(z.string()),
    stream: z.optional(z.string()),
    archive: z.optional(z.string()),
  }),
  around: z.object({
    archive: z.optional(z.string()),
    key: z.string(),
    offset: z.int(),
    host: z.string(),
    stream: z.string(),
    timeMs: z.number(),
    scope: z.enum(["log", "fleet"]),
    lines: upTo(MAX_LINES_AROUND),
  }),
};
