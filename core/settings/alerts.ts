/** Where alerts go, when they fire, and which metrics are kept. */

import * as z from "zod/mini";
import { RULE_NAMES, SEVERITIES } from "../base/conditions.ts";
import { DAY_MS, parseDuration } from "../base/units.ts";
import { durationMs, flag, listOf, matching, oneOf, parsed, section, sizeBytes, text, wholeNumber } from "./fields.ts";
import { labelGlobsSection } from "./labels.ts";
import { parseRiemannAddress } from "./riemann-address.ts";
import { template } from "./template-fields.ts";
import { addressProblem, mailServerProblem } from "./webhook-address.ts";

export const DEFAULT_TIMEOUT_MS = 10_000;

/** The keys that each type of target must have, and those that it may have. */
const TARGET_KEYS = {
  webhook: { needs: ["url"], takes: ["key", "body"] },
  slack: { needs: ["url"], takes: ["body"] },
  discord: { needs: ["url"], takes: ["body"] },
  teams: { needs: ["url"], takes: [] },
  pagerduty: { needs: ["key"], takes: ["url"] },
  telegram: { needs: ["key", "chat_id"], takes: ["url"] },
  smtp: { needs: ["url", "from", "to"], takes: ["key", "allow_plaintext"] },
  riemann: {
    needs: ["url"],
    takes: ["ca", "client_cert", "client_key", "allow_plaintext", "tags", "ttl", "alert_ttl", "metrics"],
  },
  sns: { needs: [], takes: ["topic", "email"] },
} as const;

/** The keys that only some types of target have. */
const TYPED_KEYS = new Set<string>(Object.values(TARGET_KEYS).flatMap(({ needs, takes }) => [...needs, ...takes]));

export type TargetType = keyof typeof TARGET_KEYS;

/** Where a secret comes from. Exactly one field is set. `value` is a secret written in the settings file itself. */
export interface SecretSource {
  readonly secret?: string | undefined;
  readonly env?: string | undefined;
  readonly file?: string | undefined;
  readonly value?: string | undefined;
}

const sourceOf = (fromText: (written: string) => SecretSource): z.ZodMiniType<SecretSource> =>
  z.pipe(
    z.transform((input: unknown) => (typeof input === "string" ? fromText(input) : input)),
    section({ secret: z.optional(text), env: z.optional(text), file: z.optional(text), value: z.optional(text) }).check(
      z.refine((source) => Object.keys(source).length === 1, "must have exactly one of secret, env and file"),
    ),
  );

export const secretSource: z.ZodMiniType<SecretSource> = sourceOf((value) => ({ value }));
/** Plain text is a path. A pasted key must not count as one, because an error would quote it. */
const pemSource = sourceOf((written) => (written.includes("-----") ? { value: written } : { file: written }));

const timeToLive = parsed("a length of time of 1s or more, such as 3h", (value) => {
  const ms = parseDuration(value) ?? 0;
  return ms >= 1000 ? ms : undefined;
});

const replyTimeout = parsed("a length of time from 100ms to 30s", (value) => {
  const ms = parseDuration(value) ?? 0;
  return ms >= 100 && ms <= 30_000 ? ms : undefined;
});

const mailAddress = matching("a mail address", /^[^\s@]+@[^\s@]+$/);

const targetFields = section({
  type: oneOf(Object.keys(TARGET_KEYS) as TargetType[]),
  name: z.optional(matching("up to 40 letters, digits, hyphens and underscores", /^[A-Za-z0-9][\w-]{0,39}$/)),
  url: z.optional(secretSource),
  key: z.optional(secretSource),
  chat_id: z.optional(text),
  topic: z.optional(matching("the ARN of a standard SNS topic", /^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/)),
  email: z.optional(listOf(mailAddress)),
  from: z.optional(mailAddress),
  to: z.optional(listOf(mailAddress)),
  allow_plaintext: z.optional(flag),
  ca: z.optional(pemSource),
  client_cert: z.optional(pemSource),
  client_key: z.optional(pemSource),
  tags: z.optional(listOf(text)),
  ttl: z.optional(timeToLive),
  alert_ttl: z.optional(timeToLive),
  metrics: z.optional(flag),
  title: z.optional(template),
  body: z.optional(template),
  severity: z.optional(oneOf(SEVERITIES)),
  streams: z.optional(listOf(text)),
  direct: z.optional(flag),
  allow_http: z.optional(flag),
  timeout: z.optional(replyTimeout),
});

type WrittenTarget = z.output<typeof targetFields>;
export type Target = Omit<WrittenTarget, "name"> & { readonly name: string };

/** Each of the target's settings that may be kept outside the settings file. */
export function secretSourcesOf({ url, key, ca, client_cert, client_key }: Target): SecretSource[] {
  return [url, key, ca, client_cert, client_key].filter((source) => source !== undefined);
}

export const takesMetrics = ({ type, metrics = true }: Target): boolean => type === "riemann" && metrics;

function urlProblem(url: string, target: WrittenTarget): string | undefined {
  if (target.type === "smtp") return mailServerProblem(url);
  if (target.type !== "riemann") return addressProblem(url, target.allow_http);
  const address = parseRiemannAddress(url, target);
  return typeof address === "string" ? address : undefined;
}

function problemsOf(target: WrittenTarget): Array<readonly [key: string, message: string]> {
  const { needs, takes }: Record<"needs" | "takes", readonly string[]> = TARGET_KEYS[target.type];
  const given = [...TYPED_KEYS].filter((key) => key in target);
  const extra = given.filter((key) => !needs.includes(key) && !takes.includes(key));
  const url = target.url?.value;
  const badAddress = url && urlProblem(url, target);
  const clientKeys = ["client_cert", "client_key"];
  const unpaired = clientKeys.some((key) => key in target) ? clientKeys.filter((key) => !(key in target)) : [];
  return [
    ...needs.filter((key) => !given.includes(key)).map((key) => [key, `is missing; ${target.type} needs it`] as const),
    ...extra.map((key) => [key, `does not apply to ${target.type}`] as const),
    ...unpaired.map((key) => [key, "is missing; client_cert and client_key go together"] as const),
    ...(badAddress ? [["url", badAddress] as const] : []),
    ...(target.topic && target.email ? [["email", "is for the stack's own topic; remove it or topic"] as const] : []),
  ];
}

/**
 * A target without a name is named after its type: `slack`, then `slack-2`. Its delivery state is stored under that
 * name.
 */
export const alertsSection: z.ZodMiniType<Target[]> = z.pipe(
  listOf(targetFields),
  z.transform((written: WrittenTarget[], context) => {
    const names = new Set<string>();
    return written.map((target, at) => {
      const complain = ([key, message]: readonly [string, string]): void =>
        void context.issues.push({ code: "custom", input: target, path: [at, key], message });
      const alike = written.slice(0, at).filter(({ type, name }) => type === target.type && !name).length;
      const name = target.name ?? (alike === 0 ? target.type : `${target.type}-${alike + 1}`);
      problemsOf(target).forEach(complain);
      if (names.has(name)) complain(["name", "is that of another target"]);
      names.add(name);
      return { ...target, name };
    });
  }),
);

const percent = parsed("a percentage from 1 to 100", (value) => {
  const number = Number(/^(\d+(?:\.\d+)?)\s*%?$/.exec(value)?.[1]);
  return number >= 1 && number <= 100 ? number : undefined;
});

export const MAX_WINDOW_MS = 35 * DAY_MS;

const ruleLength = parsed("a length of time from 1s to 35d", (value) => {
  const ms = parseDuration(value) ?? 0;
  return ms >= 1000 && ms <= MAX_WINDOW_MS ? ms : undefined;
});

/**
 * A mistake in the settings keeps every line on its host. So a rule's query, and how its keys fit together, are checked
 * only when the rule is compiled, where a mistake stops that rule alone.
 */
const contentRule = section({
  name: matching("up to 60 characters on one line", /^.{1,60}$/),
  terms: z.optional(
    listOf(matching("up to 1,000 characters on one line", /^.{1,1000}$/)).check(z.minLength(1, "must not be empty")),
  ),
  query: z.optional(text),
  stream: z.optional(listOf(text)),
  host: z.optional(listOf(text)),
  labels: z.optional(labelGlobsSection),
  ignore_case: z.optional(flag),
  substring: z.optional(flag),
  entries: z.optional(flag),
  count: z.optional(wholeNumber(1, 100_000)),
  window: z.optional(ruleLength),
  baseline: z.optional(ruleLength),
  absent: z.optional(flag),
  for: z.optional(durationMs),
  severity: z.optional(oneOf(SEVERITIES)),
  targets: z.optional(listOf(text).check(z.minLength(1, "must not be empty"))),
}).check(z.refine(({ terms, query }) => terms !== undefined || query !== undefined, "needs terms or a query"));

export type ContentRule = z.output<typeof contentRule>;

const hasDistinctNames = (rules: ContentRule[]): boolean =>
  new Set(rules.map(({ name }) => name)).size === rules.length;

export const alertRulesSection = section({
  content: z.optional(listOf(contentRule).check(z.refine(hasDistinctNames, "has two rules with one name"))),
  disable: z.optional(listOf(oneOf(RULE_NAMES))),
  remind_every: z.optional(durationMs),
  disk_warning: z.optional(percent),
  disk_critical: z.optional(percent),
  stalled_after: z.optional(durationMs),
  silent_after: z.optional(durationMs),
  gap_after: z.optional(durationMs),
  notary_after: z.optional(durationMs),
  learn_for: z.optional(durationMs),
  growth_factor: z.optional(wholeNumber(2, 1_000_000)),
  growth_min: z.optional(sizeBytes),
  quiet_after: z.optional(durationMs),
  busy_min: z.optional(sizeBytes),
  error_factor: z.optional(wholeNumber(2, 1_000_000)),
  error_min: z.optional(wholeNumber(1, 1_000_000_000)),
});

export const metricsSection = section({
  textfile: z.optional(text),
  per_host: z.optional(flag),
});
