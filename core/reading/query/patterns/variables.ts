/** Decides whether the words that were seen in one place are values of a variable, or belong to different messages. */
import { PLACEHOLDER } from "../../../lines/fields/route-ids.ts";
import type { PatternTemplate } from "./pattern-template.ts";

/**
 * This many different words make a variable. With fewer, as in "cache hit" and "cache miss", further evidence is
 * needed.
 */
export const MIN_VARIANTS = 4;
/** A word that says what happened: `opened`, `Stopping`, `failure`. */
const OUTCOME = /^(?:[A-Za-z][a-z]{2,}(?:ed|ing)|success(?:ful)?|failure|complete|done|start|stop|begin|end|not)[.!]*$/;
/** A word that prose would not have: `db_main`, `app.jar`, `'orders'`, `true`. */
const NAME = /\w[_./@$#]\w|^["'_]|^(?:true|false|null|none|nil|unknown)\.?$/i;
const CAMEL_CASE = /[a-z][A-Z]/;
/** A word that is usually followed by the name of a thing. */
const KIND_OF_THING = /^(?:user(?:name)?|account|host|node|table|database|topic|queue|bucket|namespace|interface)$/;

export const nameCount = (words: readonly string[]): number => words.filter((word) => !OUTCOME.test(word)).length;

/** How many places of a template have one plain word. */
export function proseCount({ places }: PatternTemplate): number {
  return places.filter((words) => words.length === 1 && /\p{L}/u.test(words[0] ?? "")).length;
}

/** `knownValues` are the words that other templates have in their variables. */
export function holdsVariable(template: PatternTemplate, at: number, knownValues: ReadonlySet<string>): boolean {
  const { frame, places } = template;
  const seen = places[at] ?? [];
  const before = frame[at] ?? "";
  const prose = proseCount(template);
  const words = seen.filter((word) => !word.includes(PLACEHOLDER) || word.includes(" "));
  const isInPair = /(?:= ?"?|": ?"?)$/.test(before);
  // With few words around it, a phrase in quotes is the message itself.
  if (words.some((word) => word.includes(" "))) return prose >= 2;
  if (isInPair) return true;
  if (prose === 0) return false;
  const names = nameCount(words);
  if (names >= (prose === 1 ? 2 : 1) * MIN_VARIANTS && 2 * names > words.length) return true;
  if (names < words.length) return false;
  if (words.length < seen.length && prose >= 2) return true;
  if (before.endsWith("(") && frame[at + 1]?.startsWith(")")) return true;
  // A message often starts with the name of the function or the part that wrote it.
  if (at === 0) return false;
  const isAfterKind = at > 1 && prose >= 3 && before === " " && KIND_OF_THING.test(places[at - 1]?.[0] ?? "");
  const isName = (word: string): boolean =>
    NAME.test(word) || knownValues.has(word) || (words.length > 2 && CAMEL_CASE.test(word));
  return isAfterKind || 2 * words.filter(isName).length >= words.length + (prose >= 3 ? 0 : 1);
}
