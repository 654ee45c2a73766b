/**
 * `FIELD:like(RULE,-RULE,...)`, the filter of a row of `patterns`. The first rule that matches the field's masked text
 * decides: the line passes unless that rule has a minus.
 */
import { textOf, type Value } from "../../../lines/fields/values.ts";
import { levelNamed } from "../../../lines/levels/names.ts";
import { withoutHeader } from "./header.ts";
import { PATTERN_FIELD } from "./line-pattern.ts";
import { masked } from "./mask.ts";
import { OTHER_LINES } from "./overflow.ts";
import { remembered } from "./remembered.ts";
import type { PatternRow } from "./rows.ts";
import { RuleList } from "./rules.ts";

const MAX_INDEX_WORDS = 4;
/** A word of a pattern that is sure to be a whole word of its lines. */
const PLAIN_WORD = /(?<![^ /])[A-Za-z]{4,30}(?![^ /:])/g;

export function maskerFor(field: string): (value: Value) => string {
  return field === PATTERN_FIELD ? textOf : (value) => masked(withoutHeader(textOf(value)));
}

export function likeMatcher(field: string, written: readonly string[]): (value: Value) => boolean {
  const list = new RuleList(written.map((rule) => ({ id: rule.replace("-", ""), pattern: "" })));
  const mask = maskerFor(field);
  const wanted = new Set(written);
  const passes = remembered((text) => wanted.has(list.matching(text)[0]?.id ?? ""));
  return (value) => passes(mask(value));
}

/** The longest words that all of a row's lines have, so that the index can skip blocks. A line may spell its level otherwise. */
function indexWordsOf({ pattern, rules }: PatternRow): string[] {
  const lists = rules.map((rule): string[] => rule.pattern.match(PLAIN_WORD) ?? []);
  const shared = [...new Set(pattern === OTHER_LINES ? [] : lists[0])].filter(
    (word) => !levelNamed(word) && lists.every((words) => words.includes(word)),
  );
  const longest = shared.toSorted((a, b) => b.length - a.length).slice(0, MAX_INDEX_WORDS);
  return shared.filter((word) => longest.includes(word));
}

/** Only a line's own pattern gets words: another field may have been cut out of a word, or not be in the line at all. */
export function patternFilter(field: string, row: PatternRow): string {
  const rules = row.deciding.map((rule) => (row.rules.includes(rule) ? rule.id : `-${rule.id}`));
  const name = /^[A-Za-z_@][\w@.-]*$/.test(field) ? field : JSON.stringify(field);
  return [...(field === PATTERN_FIELD ? indexWordsOf(row) : []), `${name}:like(${rules.join(",")})`].join(" ");
}
