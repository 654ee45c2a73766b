import * as z from "zod/mini";
import { LABEL_NAME, LABEL_NAME_RULE, LABEL_VALUE, LABEL_VALUE_RULE, MAX_LABELS } from "../base/labels.ts";
import { listOf, mapOf, matching } from "./fields.ts";

const withCheckedNames = z.transform((input: unknown, context): unknown => {
  const names = typeof input === "object" && !Array.isArray(input) ? Object.keys(input ?? {}) : [];
  const complain = (message: string, ...path: string[]): void =>
    void context.issues.push({ code: "custom", input, path, message });
  if (names.length > MAX_LABELS) complain(`has more than the limit of ${MAX_LABELS} labels`);
  for (const name of names.filter((each) => !LABEL_NAME.test(each)))
    complain(`is not a label's name; write "NAME: VALUE", where NAME has ${LABEL_NAME_RULE}`, name);
  return input;
});

const labelText = matching(`text of ${LABEL_VALUE_RULE}`, LABEL_VALUE);

export const labelsSection: z.ZodMiniType<Record<string, string>> = z.pipe(withCheckedNames, mapOf(labelText));

export const labelGlobsSection: z.ZodMiniType<Record<string, string[]>> = z.pipe(
  withCheckedNames,
  mapOf(listOf(labelText).check(z.minLength(1, "must not be empty"))),
);
