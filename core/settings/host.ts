/** The settings that only a host's agent uses. */

import * as z from "zod/mini";
import { DAY_MS, parseDuration } from "../base/units.ts";
import { recipientList } from "./encrypt.ts";
import {
  durationMs,
  flag,
  listOf,
  oneOf,
  parsed,
  section,
  sizeBytes,
  text,
  timeFormat,
  timeZone,
  wholeNumber,
} from "./fields.ts";
import { labelsSection } from "./labels.ts";
import { PROTECTING_KEYS, redactRules } from "./redact.ts";
import { logName } from "./template-fields.ts";

export const logRule = section(
  {
    match: listOf(text),
    host: z.optional(logName),
    stream: z.optional(logName),
    labels: z.optional(labelsSection),
    archive: z.optional(flag),
    live: z.optional(flag),
    timezone: z.optional(timeZone),
    time_format: z.optional(timeFormat),
    redact: z.optional(redactRules),
    encrypt: z.optional(recipientList),
    keep_tail: z.optional(sizeBytes),
    max_total_size: z.optional(sizeBytes),
  },
  PROTECTING_KEYS,
);

/** The time between ticks, in milliseconds. 0 turns live lines off. */
export const liveInterval = parsed("a length of time from 1s to 1d, such as 5m, or false", (value) => {
  if (/^(false|no|off)$/i.test(value)) return 0;
  const ms = parseDuration(value) ?? 0;
  return ms >= 1000 && ms <= DAY_MS ? ms : undefined;
});

export const s3Section = section({
  endpoint: z.optional(text),
  region: z.optional(text),
  timeout: z.optional(durationMs),
  attempts: z.optional(wholeNumber(1, 20)),
});

export const shipSection = section({
  concurrency: z.optional(wholeNumber(1, 64)),
  /** Bytes a second. */
  bandwidth: z.optional(sizeBytes),
});

export const spoolSection = section({
  max_size: z.optional(sizeBytes),
  when_full: z.optional(oneOf(["stop", "drop_oldest"])),
});

export const writersSection = section({
  wait: z.optional(durationMs),
  quiet_period: z.optional(durationMs),
});
