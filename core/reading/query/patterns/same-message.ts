/** Finds the rules that stand for one message although their texts have different numbers of words. */

import { groupBy } from "../../../base/group-by.ts";
import { PLACEHOLDER } from "../../../lines/fields/route-ids.ts";
import type { PatternRule } from "./rules.ts";

/** Only this many templates may absorb other templates, which bounds the time for a log with very many. */
const MAX_OPEN_TEMPLATES = 200;
const MIN_FIXED_WORDS = 3;
/** What may stand in the place of a name: nothing, or a few words with no value, route or level among them. */
const NAME_OF_OTHER_LENGTH = /^(?:(?![A-Z]{4,5}\b)[^\s/<]+(?: |$)){0,4}$/;

/** A list of values counts as one value, whatever its length. */
export const withShortLists = (pattern: string): string => pattern.replace(/<\*>(?:,? ?<\*>)+/g, PLACEHOLDER);

/** "1 file" and "2 files" are one message. */
const keyOf = ({ pattern }: PatternRule): string => withShortLists(pattern).replace(/(?<=<\*> [a-z]{3,20})s\b/g, "");

function fitsAround(pattern: string, [before, after]: readonly [string, string]): boolean {
  const end = after.trimStart();
  if (!pattern.startsWith(before) || !pattern.endsWith(end) || pattern.length < before.length + end.length)
    return false;
  return NAME_OF_OTHER_LENGTH.test(pattern.slice(before.length, pattern.length - end.length));
}

/** At the start or the end of a text, more words are more likely another message than a longer name. */
function isAnchored({ aroundName }: PatternRule): boolean {
  const [before = "", after = ""] = aroundName ?? [];
  const wordCount = (text: string): number => text.match(/\p{L}{2,}/gu)?.length ?? 0;
  return wordCount(before) > 0 && wordCount(after) > 0 && wordCount(before + after) >= MIN_FIXED_WORDS;
}

/** Groups items by the message of their rule. The first of a group has the pattern to show. */
export function groupByMessage<Item extends { readonly rule: PatternRule }>(
  items: readonly Item[],
): [Item, ...Item[]][] {
  const open = items
    .map(({ rule }) => rule)
    .filter(isAnchored)
    .slice(0, MAX_OPEN_TEMPLATES);
  const hostOf = (rule: PatternRule): PatternRule =>
    (!rule.aroundName && open.find(({ aroundName }) => aroundName && fitsAround(rule.pattern, aroundName))) || rule;
  const hostsFirst = items.toSorted((a, b) => Number(!a.rule.aroundName) - Number(!b.rule.aroundName));
  return [...groupBy(hostsFirst, ({ rule }) => keyOf(hostOf(rule))).values()];
}
