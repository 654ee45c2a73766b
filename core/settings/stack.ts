/** The settings that only `cdk deploy` uses. */
import * as z from "zod/mini";
import { DAY_MS, parseDuration } from "../base/units.ts";
import { flag, matching, oneOf, parsed, section, wholeNumber } from "./fields.ts";

const lockDays = parsed("a length of time from 1d to 100y, with mo for months", (value) => {
  // In `1y6m`, the `m` is minutes, and the lock would end half a year before its writer expects.
  if (/y[a-z]*\s*[\d.]+\s*m(?![a-z])/i.test(value)) return undefined;
  const days = Math.ceil((parseDuration(value) ?? 0) / DAY_MS);
  return days >= 1 && days <= 36_525 ? Math.min(days, 36_500) : undefined;
});

export const DEFAULT_STACK_NAME = "Cordwood";
export const KMS_KEY_ARN = /^arn:[\w-]+:kms:[\w-]+:\d{12}:key\/[\w-]+$/;

const kmsKey = parsed<boolean | string>("true, false, or the ARN of a KMS key (not of an alias)", (value) =>
  KMS_KEY_ARN.test(value) ? value : z.safeParse(flag, value).data,
);

export const stackSection = section({
  // Short enough that CloudFormation does not cut it when it names the bucket.
  name: z.optional(matching("up to 24 letters, digits and hyphens, a letter first", /^[A-Za-z][A-Za-z0-9-]{0,23}$/)),
  prefix: z.optional(matching("a key prefix of letters, digits and . _ - = /", /^[\w.=/-]+$/)),
  kms_key: z.optional(kmsKey),
  object_lock: z.optional(
    section({
      mode: oneOf(["governance", "compliance"]),
      period: lockDays,
      scope: z.optional(oneOf(["bucket", "archives"])),
    }),
  ),
  identity_secret: z.optional(
    matching(
      "the name or ARN of a secret in Secrets Manager, and not the key itself",
      /^(?!AGE-SECRET-KEY-)[\w/+=.@:-]+$/i,
    ),
  ),
  index_concurrency: z.optional(wholeNumber(2, 1000)),
  column_runs: z.optional(wholeNumber(1, 20)),
  monitoring: z.optional(oneOf(["basic", "full"])),
  athena: z.optional(flag),
});
