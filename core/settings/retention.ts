/** Retention policies, and the prices that say whether a move pays. */
import * as z from "zod/mini";
import { parseDuration } from "../base/units.ts";
import { listOf, parsed, section, sizeBytes, text } from "./fields.ts";

/**
 * Refuses `6m` and `1y6m`. `m` means minutes, but unless it follows hours the writer surely meant months, and the
 * policy would delete archives early.
 */
function parseAge(value: string): number | undefined {
  return /^[^h]*[\d.]\s*m(?![a-z])/i.test(value) ? undefined : parseDuration(value);
}

const AGE = "an age such as 30d, 26w, 6mo or 7y (m is no unit for months)";

const tierAgeMs = parsed(AGE, (value) => (value === "0" ? 0 : parseAge(value)));
const expiryAgeMs = parsed<number | "never">(`never, or ${AGE} above zero`, (value) =>
  /^never$/i.test(value) ? "never" : parseAge(value) || undefined,
);

const tiers = section({
  STANDARD_IA: z.optional(tierAgeMs),
  GLACIER_IR: z.optional(tierAgeMs),
  GLACIER: z.optional(tierAgeMs),
  DEEP_ARCHIVE: z.optional(tierAgeMs),
});

const rule = section({
  streams: z.optional(listOf(text)),
  tiers: z.optional(tiers),
  expire: z.optional(expiryAgeMs),
  min_size: z.optional(sizeBytes),
}).check((context) => {
  const complain = (message: string, ...path: string[]): void =>
    void context.issues.push({ code: "custom", input: context.value, path, message });
  const { tiers = {}, expire, streams } = context.value;
  // The fields come out in the order of the shape above, which is from warm to cold.
  const steps = Object.entries(tiers);
  for (const [at, [tier, ageMs]] of steps.entries()) {
    const [warmer, warmerMs = -1] = steps[at - 1] ?? [];
    if (ageMs <= warmerMs) complain(`must come later than ${warmer}: archives only move colder`, "tiers", tier);
    if (typeof expire === "number" && expire <= ageMs) complain(`must come later than the move to ${tier}`, "expire");
  }
  if (streams?.length === 0) complain("is empty; name a stream, or leave the key out to mean all", "streams");
});

export const retentionSection = listOf(rule).check((context) => {
  const seen = new Set<string>();
  for (const [at, { streams = ["*"] }] of context.value.entries()) {
    const message = "is for the same streams as an earlier rule; merge the two";
    if (streams.some((glob) => seen.has(glob)))
      context.issues.push({ code: "custom", input: streams, path: [at], message });
    for (const glob of streams) seen.add(glob);
  }
});

const dollars = z.optional(
  parsed("a price in dollars such as 0.023", (value) =>
    /^\$?\d*\.?\d+(e-\d+)?$/.test(value) ? Number(value.replace("$", "")) : undefined,
  ),
);

const tierPrices = z.optional(
  section({
    /** Dollars to store one GB for a month. */
    storage: dollars,
    /** Dollars for 1,000 moves into the tier. */
    transition: dollars,
    /** Dollars to restore one GB at each speed. */
    expedited: dollars,
    standard: dollars,
    bulk: dollars,
  }),
);

export const pricesSection = section({
  STANDARD: tierPrices,
  STANDARD_IA: tierPrices,
  GLACIER_IR: tierPrices,
  GLACIER: tierPrices,
  DEEP_ARCHIVE: tierPrices,
});
