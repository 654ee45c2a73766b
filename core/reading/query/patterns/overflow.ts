/** Chooses the rules that replace masked texts when there are too many texts to keep. */
import { groupBy } from "../../../base/group-by.ts";
import { compareText } from "../../../base/text.ts";
import { templateRulesOf } from "./rows.ts";
import { type PatternRule, RuleList, ruleOfText, wordCountOf } from "./rules.ts";

export const OTHER_LINES = "(other lines)";
/** The filter of the other lines names every settled rule, and must fit in a query. */
const MAX_ID_CHARACTERS = 4000;
/** A rule that stands for this many texts is worth settling for the memory that it frees. */
const MANY_TEXTS = 200;

interface RuleCandidate {
  readonly rule: PatternRule;
  readonly textCount: number;
  readonly lineCount: number;
}

function candidatesOf(lineCounts: ReadonlyMap<string, number>): RuleCandidate[] {
  const list = new RuleList(templateRulesOf([...lineCounts.keys()]));
  const ruled = [...lineCounts].map(([text, lines]) => ({ lines, rule: list.matching(text)[0] ?? ruleOfText(text) }));
  return [...groupBy(ruled, ({ rule }) => rule.id).values()].map((texts) => ({
    rule: texts[0].rule,
    textCount: texts.length,
    lineCount: texts.reduce((sum, { lines }) => sum + lines, 0),
  }));
}

const textCountOf = (candidates: readonly RuleCandidate[]): number =>
  candidates.reduce((sum, { textCount }) => sum + textCount, 0);

/**
 * Chooses rules so that at most `maxTexts` texts are left. Templates with many texts are chosen first. If that is not
 * enough, texts are grouped by their number of words, and the largest groups are counted as "other lines", apart from
 * their most common patterns.
 */
export function overflowRules(
  lineCounts: ReadonlyMap<string, number>,
  settled: readonly PatternRule[],
  maxTexts: number,
): PatternRule[] {
  // Half of the room is kept for the next time.
  let room = (MAX_ID_CHARACTERS - settled.reduce((sum, { id }) => sum + id.length + 2, 0)) / 2;
  const chosen = new Set<RuleCandidate>();
  const choose = (wanted: readonly RuleCandidate[]): void => {
    for (const each of wanted.toSorted((a, b) => b.lineCount - a.lineCount || compareText(a.rule.id, b.rule.id))) {
      room -= each.rule.id.length + 2;
      if (room >= 0) chosen.add(each);
    }
  };
  const candidates = candidatesOf(lineCounts);
  choose(candidates.filter(({ textCount }) => textCount >= MANY_TEXTS));
  const rest = candidates.filter((each) => !chosen.has(each));
  const kept = [...groupBy(rest, ({ rule }) => wordCountOf(rule)).values()].sort(
    (a, b) => textCountOf(a) - textCountOf(b),
  );
  const dropped: typeof kept = [];
  while (textCountOf(kept.flat()) > maxTexts) dropped.push(...kept.splice(-1));
  choose(dropped.flat().filter(({ lineCount }) => lineCount > 1));
  const others = dropped.map(([{ rule }]) => ({ id: String(wordCountOf(rule)), pattern: OTHER_LINES }));
  return [...[...chosen].map(({ rule }) => rule), ...others];
}
