/** Sorts masked texts into the rows of `patterns`, each with the rules that tell its texts from all others. */
import { groupBy } from "../../../base/group-by.ts";
import { compareText } from "../../../base/text.ts";
import { type PatternRule, RuleList, ruleOfTemplate, ruleOfText, wordCountOf } from "./rules.ts";
import { groupByMessage, withShortLists } from "./same-message.ts";
import { templatesOf } from "./templates.ts";

/** With the settled rules, this many keep a row's filter within the length of a query. */
const MAX_RULES_IN_ROW = 100;

export interface PatternRow {
  readonly pattern: string;
  readonly texts: readonly string[];
  readonly rules: readonly PatternRule[];
  /** The row's rules, and the earlier rules of other rows that take some of their texts, in order. */
  readonly deciding: readonly PatternRule[];
}

interface PatternClaim {
  readonly rule: PatternRule;
  readonly rank: number;
  readonly texts: string[];
  /** The earlier claims with texts that this claim's rule matches too. */
  readonly rivals: Set<PatternClaim>;
}

const variableCount = ({ pattern }: PatternRule): number => pattern.split("<*>").length;

/** The rules of the texts' templates. A rule comes before the narrower ones, so that it takes their texts too. */
export function templateRulesOf(texts: readonly string[]): PatternRule[] {
  const rules = templatesOf(texts).map(ruleOfTemplate);
  return rules.sort((a, b) => variableCount(b) - variableCount(a) || compareText(a.id, b.id));
}

/** A text that no rule matches gets a rule of its own. A rule with too many rivals for a filter is left out. */
function claimsOf(texts: readonly string[], rules: readonly PatternRule[]): PatternClaim[] {
  const list = new RuleList(rules);
  const claims = new Map<string, PatternClaim>();
  const claimOf = (rule: PatternRule): PatternClaim => {
    const claim = claims.get(rule.id) ?? { rule, rank: claims.size, texts: [], rivals: new Set() };
    claims.set(rule.id, claim);
    return claim;
  };
  list.all.forEach(claimOf);
  for (const text of texts) {
    const [first = claimOf(ruleOfText(text)), ...later] = list.matching(text).map(claimOf);
    first.texts.push(text);
    for (const claim of later) claim.rivals.add(first);
  }
  const used = [...claims.values()].filter((claim) => claim.texts.length > 0);
  const fitting = used.filter(({ rivals }) => rivals.size < MAX_RULES_IN_ROW);
  if (fitting.length === used.length) return used;
  return claimsOf(
    texts,
    fitting.flatMap(({ rule, rank }) => (rank < list.all.length ? rule : [])),
  );
}

/** `settled` are rules that have taken their texts already. They come before all others. */
export function patternRows(texts: readonly string[], settled: readonly PatternRule[]): PatternRow[] {
  const settledClaims = settled.map(
    (rule, at): PatternClaim => ({ rule, rank: at - settled.length, texts: [], rivals: new Set() }),
  );
  const claims = [...settledClaims, ...claimsOf(texts.toSorted(), templateRulesOf(texts))];
  const settledByCount = groupBy(settledClaims, ({ rule }) => wordCountOf(rule));
  // The texts of a settled rule are gone, so any later rule with variables may match some of them.
  const settledRivals = ({ rule, rank }: PatternClaim): PatternClaim[] =>
    rule.id.includes(".0.") ? [] : (settledByCount.get(wordCountOf(rule)) ?? []).filter((each) => each.rank < rank);
  const withRivals = (own: readonly PatternClaim[]): PatternClaim[] => own.flatMap((claim) => [claim, ...claim.rivals]);
  const rowOf = (own: readonly [PatternClaim, ...PatternClaim[]]): PatternRow => ({
    pattern: withShortLists(own[0].rule.pattern),
    texts: own.flatMap((claim) => claim.texts),
    rules: own.map(({ rule }) => rule),
    deciding: [...new Set([...withRivals(own), ...own.flatMap(settledRivals)])]
      .sort((a, b) => a.rank - b.rank)
      .map(({ rule }) => rule),
  });
  return groupByMessage(claims).flatMap((own) =>
    withRivals(own).length <= MAX_RULES_IN_ROW ? rowOf(own) : own.map((claim) => rowOf([claim])),
  );
}
