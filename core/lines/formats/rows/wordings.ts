/** A program has several wordings for its messages. Each is an anchored pattern, whose named groups are the fields. */
import { CapturedFields } from "../../fields/captured.ts";
import { LazyFields } from "../../fields/layered.ts";
import { REDACTED_ADDRESS } from "../../fields/request.ts";
import type { Fields } from "../../fields/values.ts";

/** An IPv4 or IPv6 address, for use in a pattern. */
export const IP: string = String.raw`(?:${REDACTED_ADDRESS}|\d{1,3}(?:\.\d{1,3}){3}|[\da-fA-F]{0,4}:[\da-fA-F]{0,4}:[\da-fA-F:.]{0,40}(?:%[\w.-]{1,20})?)(?!\w)`;

/** Makes patterns that match from the start of a text, and in which a dot also matches a line break. */
export const wordings = (...sources: string[]): RegExp[] => sources.map((source) => new RegExp(`^(?:${source})`, "s"));

/** The fields of the first pattern that matches. */
export function fieldsByWording(patterns: readonly RegExp[], text: string): Fields | undefined {
  for (const pattern of patterns) {
    const match = pattern.exec(text);
    if (match) return new CapturedFields(match.groups ?? {});
  }
  return undefined;
}

/** Like `fieldsByWording`, but the patterns are tried only when a field is asked for. */
export const detailsOf = (patterns: readonly RegExp[], text: string | undefined): Fields =>
  new LazyFields(() => fieldsByWording(patterns, text ?? ""));
