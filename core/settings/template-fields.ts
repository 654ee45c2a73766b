/** The settings that are templates. core/settings/bind-templates.ts checks them once the whole file is read. */
import type * as z from "zod/mini";
import type { BoundTemplate } from "../lines/template/bound.ts";
import { FUNCTIONS } from "../lines/template/functions.ts";
import { mapOf, parsed, text } from "./fields.ts";
import type { NameOrTemplate } from "./template-names.ts";

const MAX_FUNCTIONS = 100;

const EXPECTED = "a template, as text in single quotes";

const templateText = parsed(EXPECTED, (source) => source || undefined);
export const template: z.ZodMiniType<BoundTemplate> = parsed(EXPECTED, (source) => (source ? { source } : undefined));
export const logName: z.ZodMiniType<NameOrTemplate> = text;

export const templateFunctions: z.ZodMiniType<Record<string, string>> = mapOf(templateText).check((context) => {
  const complain = (message: string, ...path: string[]): void =>
    void context.issues.push({ code: "custom", input: context.value, path, message });
  const names = Object.keys(context.value);
  if (names.length > MAX_FUNCTIONS) complain(`has more than the limit of ${MAX_FUNCTIONS} functions`);
  for (const name of names) {
    if (!/^[A-Za-z][\w.-]*$/.test(name)) complain("must be named with a letter, then letters, digits and . _ -", name);
    if (FUNCTIONS.has(name)) complain("is a built-in function; choose another name", name);
  }
});
