/** The logs that logrotate does not own. */

import * as z from "zod/mini";
import { DAY_MS, HOUR_MS, parseDuration } from "../base/units.ts";
import { type BucketPrefix, bucketPrefixOf } from "../storage/store/bucket-prefix.ts";
import { dockerSource, kubernetesSource } from "./containers.ts";
import { recipientList } from "./encrypt.ts";
import { durationMs, flag, listOf, matching, parsed, section, text, timeFormat, timeZone } from "./fields.ts";
import { labelsSection } from "./labels.ts";
import { PROTECTING_KEYS, redactRules, wordOrSection } from "./redact.ts";
import { KMS_KEY_ARN } from "./stack.ts";
import { logName } from "./template-fields.ts";

const filePattern = parsed("a path from the root, with a * for each level of folders in place of **", (value) =>
  value.startsWith("/") && !value.includes("**") ? value : undefined,
);

const fileSource = section(
  {
    match: listOf(filePattern),
    exclude: z.optional(listOf(text)),
    host: z.optional(logName),
    stream: z.optional(logName),
    timezone: z.optional(timeZone),
    time_format: z.optional(timeFormat),
    labels: z.optional(labelsSection),
    redact: z.optional(redactRules),
    encrypt: z.optional(recipientList),
    quiet_period: z.optional(durationMs),
    remove_after: z.optional(durationMs),
  },
  PROTECTING_KEYS,
);

const journalSource = section(
  {
    stream: z.optional(text),
    directory: z.optional(text),
    every: z.optional(durationMs),
    labels: z.optional(labelsSection),
    redact: z.optional(redactRules),
    encrypt: z.optional(recipientList),
  },
  PROTECTING_KEYS,
);

const groupName = parsed("a log group's name, or the start of one, with no wildcard", (value) =>
  /^[\w./#-]{1,512}$/.test(value) ? value : undefined,
);

const cloudWatchSource = section(
  {
    group: z.optional(groupName),
    prefix: z.optional(groupName),
    exclude: z.optional(listOf(groupName)),
    late: z.optional(
      parsed("a length of time from 1h to 14d", (value) => {
        const ms = parseDuration(value) ?? 0;
        return ms >= HOUR_MS && ms <= 14 * DAY_MS ? ms : undefined;
      }),
    ),
    labels: z.optional(labelsSection),
    redact: z.optional(redactRules),
    encrypt: z.optional(recipientList),
  },
  PROTECTING_KEYS,
).check((context) => {
  const { group, prefix, exclude, redact } = context.value;
  const complain = (message: string, ...path: string[]): void =>
    void context.issues.push({ code: "custom", input: context.value, path, message });
  if ((group === undefined) === (prefix === undefined)) complain("must have either group or prefix");
  if (group !== undefined && exclude) complain("applies only to a prefix", "exclude");
  if (redact?.includes("ip_hash")) complain("cannot have ip_hash, as the key stays on the hosts; use ip", "redact");
});

const bucketUrl = parsed("an address such as s3://BUCKET/FOLDER/, with no wildcard but a * at its end", bucketPrefixOf);

const bucketSource = section(
  {
    url: bucketUrl,
    exclude: z.optional(listOf(text)),
    host: z.optional(logName),
    stream: z.optional(logName),
    timezone: z.optional(timeZone),
    time_format: z.optional(timeFormat),
    labels: z.optional(labelsSection),
    redact: z.optional(redactRules),
    encrypt: z.optional(recipientList),
    kms_key: z.optional(listOf(matching("the ARN of a KMS key (not of an alias)", KMS_KEY_ARN))),
  },
  PROTECTING_KEYS,
);

/** A source with no other key may be written as its address alone. */
const bucketSourceOrUrl = z.pipe(
  wordOrSection(bucketUrl, bucketSource),
  z.transform((source: BucketPrefix | BucketSource): BucketSource => ("url" in source ? source : { url: source })),
);

export const sourcesSection = section({
  files: z.optional(listOf(fileSource)),
  journal: z.optional(wordOrSection(flag, journalSource)),
  kubernetes: z.optional(wordOrSection(flag, kubernetesSource)),
  docker: z.optional(wordOrSection(flag, dockerSource)),
  cloudwatch: z.optional(listOf(cloudWatchSource)),
  s3: z.optional(listOf(bucketSourceOrUrl)),
});

export type FileSource = z.output<typeof fileSource>;
export type JournalSource = z.output<typeof journalSource>;
export type BucketSource = z.output<typeof bucketSource>;
export type CloudWatchSource = z.output<typeof cloudWatchSource>;
