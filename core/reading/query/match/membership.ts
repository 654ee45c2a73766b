import { textOf, type Value } from "../../../lines/fields/values.ts";
import type { Membership } from "../language/syntax.ts";

/** The texts that a value offers to `in()`: its own, or for an array those of its elements. */
export function memberTexts(value: Value): string[] {
  return Array.isArray(value) ? value.flatMap((item) => (item === null ? [] : textOf(item))) : [textOf(value)];
}

/** A value passes if `stats` would put it in the same group as a value of the other query. */
export function membershipTest({ field, values }: Membership): (value: Value) => boolean {
  if (!values) throw new Error(`the query of ${field}:in() has not been run`);
  const wanted = new Set(values);
  return (value) =>
    typeof value === "object" ? memberTexts(value).some((text) => wanted.has(text)) : wanted.has(textOf(value));
}
