/** The settings that say what is removed from a log before it is archived. */

import * as z from "zod/mini";
import { compilePattern } from "../lines/redact/pattern.ts";
import { MISSING_RULE, REDACTION_KINDS, type RedactionRule } from "../lines/redact/rules.ts";
import { listOf, oneOf, parsed, section, text } from "./fields.ts";

const kind = oneOf(REDACTION_KINDS);
const ownPattern = section({
  pattern: parsed("a regular expression in JavaScript's syntax, in single quotes", (value) =>
    value && compilePattern(value) ? value : undefined,
  ),
  replace: z.optional(parsed("text on one line", (value) => (value.includes("\n") ? undefined : value))),
});

/** Chooses the schema by the value's type. A union would report only that neither form fits, and not why. */
export function wordOrSection<Word, Section>(
  word: z.ZodMiniType<Word>,
  mapping: z.ZodMiniType<Section>,
): z.ZodMiniType<Word | Section> {
  const either = z.transform((input: unknown, context) => {
    const result = z.safeParse<z.ZodMiniType<Word | Section>>(typeof input === "object" ? mapping : word, input);
    if (result.success) return result.data;
    for (const { path, message } of result.error.issues) context.issues.push({ code: "custom", input, path, message });
    return z.NEVER;
  });
  // The generator of the JSON Schema cannot see into a transform.
  return Object.assign(either, { alternatives: [word, mapping] });
}

const ruleList = listOf(wordOrSection(kind, ownPattern)).check((context) => {
  if (context.value.includes("ip") && context.value.includes("ip_hash"))
    context.issues.push({ code: "custom", input: context.value, message: "has both ip and ip_hash; choose one" });
});

/** An empty value must not turn redaction off. It becomes a rule that cannot be applied, and so stops only its own log. */
export const redactRules: z.ZodMiniType<RedactionRule[]> = z.pipe(
  z.nullable(ruleList),
  z.transform((rules) => rules ?? [MISSING_RULE]),
);

export const redactionSection = section({
  key: section({ file: z.optional(text), env: z.optional(text) }).check((context) => {
    if (Object.keys(context.value).length !== 1)
      context.issues.push({ code: "custom", input: context.value, message: "must have either file or env" });
  }),
});

/** The keys that count even with nothing after them, as when their list is commented out or the file is cut short. */
export const PROTECTING_KEYS = ["redact", "encrypt"] as const;
