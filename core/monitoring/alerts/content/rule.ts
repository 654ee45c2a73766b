/** Turns a rule's settings into the queries that judge it, and finds the mistakes in them. */

import { CordwoodError } from "../../../base/errors.ts";
import { sha256 } from "../../../base/sha256.ts";
import { closestSpelling } from "../../../base/text.ts";
import { MINUTE_MS } from "../../../base/units.ts";
import type { TemplateScope } from "../../../lines/template/bound.ts";
import { QueryError } from "../../../reading/query/language/cursor.ts";
import { grepFilter } from "../../../reading/query/language/grep-filter.ts";
import { parseQuery } from "../../../reading/query/language/parse.ts";
import { EVERY_LINE, linesMatching, type ParsedQuery, type Pipe } from "../../../reading/query/language/syntax.ts";
import { isAggregate, isLineStep, isProjection } from "../../../reading/query/pipes/table.ts";
import { leadingLineSteps, narrowedSelection } from "../../../reading/query/run/plan.ts";
import type { ContentRule } from "../../../settings/alerts.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { asksForLowBins, hasSubquery, type TableQuery, tableQueryOf } from "./table-query.ts";

const DEFAULT_WINDOW_MS = 10 * MINUTE_MS;

/** The rules on content, and what they need of the other settings. It is plain data, which the stack gets as a file. */
export interface RuleSet {
  readonly rules: readonly ContentRule[];
  readonly targetNames: readonly string[];
  readonly templateScope: TemplateScope;
}

export interface ContentAlertRule {
  readonly name: string;
  readonly settings: ContentRule;
  /** Changes when the rule looks for something else. */
  readonly hash: string;
  /** Changes when the rule's groups mean something else. Its alerts then resolve, and it starts again. */
  readonly groupsHash: string;
  readonly selection: Filter;
  readonly windowMs: number;
  readonly forMs: number;
  /** The rule's `query`, or the filter that its `terms` mean. */
  readonly query: ParsedQuery;
  /** The text of the rule's `query` before the first pipe that aggregates lines. Undefined if no pipe does. */
  readonly textBeforeTable: string | undefined;
  /** Gives the lines that can change the rule's answer. */
  readonly lines: ParsedQuery;
  /** Undefined for a rule that only counts `lines`, which needs nothing but their times. */
  readonly table: TableQuery | undefined;
}

type Mistake = readonly [key: keyof ContentRule, problem: string, advice: string];

function mistakeInKeys(rule: ContentRule, targetNames: readonly string[]): Mistake | undefined {
  if (rule.terms && rule.query) return ["query", "cannot go with terms", "Put the terms into the query's filter."];
  const forTerms = (["ignore_case", "substring"] as const).find((key) => rule[key] !== undefined);
  if (rule.query && forTerms)
    return [forTerms, "applies only to terms", "Remove it. A query ignores case, and *word* matches inside words."];
  const unknown = rule.targets?.find((name) => !targetNames.includes(name));
  if (unknown === undefined) return undefined;
  const near = closestSpelling(unknown, targetNames);
  const choices = targetNames.length > 0 ? `Choose from ${targetNames.join(", ")}.` : "Add that target under alerts.";
  return ["targets", `names ${unknown}, which is not a target`, near ? `Did you mean ${near}?` : choices];
}

function mistakeInQuery(rule: ContentRule, { pipes }: ParsedQuery, table: TableQuery | undefined): Mistake | undefined {
  const firstAggregate = pipes.find(isAggregate);
  if (rule.count !== undefined && firstAggregate)
    return ["count", "applies only to a query without stats", "Compare in the query, as in | where n:>=5."];
  if (rule.baseline && firstAggregate?.kind !== "patterns")
    return ["baseline", "works only with patterns", "Write the query as 'FILTER | patterns | where change:new'."];
  if (rule.absent && table?.keys.some(({ field }) => field === "_time"))
    return ["absent", "cannot go with rows by time, which all leave the window", "Take bin() out of the query."];
  if (asksForLowBins(pipes)) {
    const advice = "Take bin() and fill out of the query, and make the rule's window as long as one bin.";
    return [
      "query",
      "asks for a low count by bin(), which the partial bins at a window's edges would always give",
      advice,
    ];
  }
  return undefined;
}

/** Pipes at the end that only show or order lines do not change how many there are. */
function withoutPresentation(pipes: readonly Pipe[]): Pipe[] {
  return pipes.slice(0, pipes.findLastIndex((pipe) => !isProjection(pipe) && pipe.kind !== "sort") + 1);
}

function tableOf(rule: ContentRule, query: ParsedQuery): TableQuery | undefined {
  if (query.pipes.some(isAggregate)) return tableQueryOf(query, rule);
  const pipes = withoutPresentation(query.pipes);
  if (pipes.every(isLineStep) && !hasSubquery(query) && !rule.absent && !rule.for) return undefined;
  const counting = parseQuery(`* | stats count() as lines | where lines:>=${rule.count ?? 1}`);
  return tableQueryOf({ ...counting, filter: query.filter, pipes: [...pipes, ...counting.pipes] }, rule);
}

function linesOf(query: ParsedQuery): ParsedQuery {
  // Any line may change the values of a subquery.
  if (hasSubquery(query)) return linesMatching(EVERY_LINE);
  return { ...linesMatching(query.filter), pipes: leadingLineSteps(query.pipes) };
}

/** The hash of a rule that counts `terms` is the one that the first release stored. */
function hashOf(rule: ContentRule, table: TableQuery | undefined): string {
  const lines = [rule.terms ?? rule.query, rule.stream, rule.host, rule.ignore_case, rule.substring];
  const labels = rule.labels ? [rule.labels] : [];
  const windows = table ? [rule.window ?? DEFAULT_WINDOW_MS, rule.count, rule.baseline, rule.absent === true] : [];
  return sha256(JSON.stringify([...lines, ...windows, ...(rule.entries ? ["entries"] : []), ...labels])).slice(0, 16);
}

function groupsHashOf({ stream, host, labels }: ContentRule, table: TableQuery | undefined): string {
  return sha256(JSON.stringify([stream, host, table?.firesOn, table?.keys, ...(labels ? [labels] : [])])).slice(0, 16);
}

/** Throws an error that names the rule, and the place of its mistake in the settings. */
export function compileRule(settings: ContentRule, { rules, targetNames, templateScope }: RuleSet): ContentAlertRule {
  const { name, terms = [], stream: streams, host: hosts, labels, window: windowMs = DEFAULT_WINDOW_MS } = settings;
  const refuse = ([key, problem, advice]: Mistake): never => {
    const place = `alert_rules.content[${rules.indexOf(settings)}].${key}`;
    throw new CordwoodError(`the alert rule ${name} cannot run: ${place} ${problem}`, { advice });
  };
  let textBeforeTable: string | undefined;
  const parse = (text: string): ParsedQuery => {
    const onPipe = (pipe: Pipe, lengthBefore: number): void => {
      if (isAggregate(pipe)) textBeforeTable ??= text.slice(0, lengthBefore).trim() || "*";
    };
    try {
      return parseQuery(text, { hasBaseline: settings.baseline !== undefined, templateScope, onPipe });
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      const { start, message, advice = 'Try it with "cordwood query".' } = error;
      return refuse(["query", `has a mistake at character ${start + 1}: ${message}`, advice]);
    }
  };
  const grepOptions = { ignoreCase: settings.ignore_case, substring: settings.substring, inEitherReading: true };
  const query = settings.query ? parse(settings.query) : linesMatching(grepFilter(terms, grepOptions));
  const table = tableOf(settings, query);
  const mistake = mistakeInKeys(settings, targetNames) ?? mistakeInQuery(settings, query, table);
  if (mistake) refuse(mistake);
  const hash = hashOf(settings, table);
  const lines = linesOf(query);
  const selection = narrowedSelection({ streams, hosts, labels }, lines.filter);
  return {
    name,
    settings,
    hash,
    groupsHash: groupsHashOf(settings, table),
    selection,
    windowMs,
    forMs: settings.for ?? 0,
    query,
    textBeforeTable,
    lines,
    table,
  };
}

export type TableRule = ContentAlertRule & { readonly table: TableQuery };

export const isTableRule = (rule: ContentAlertRule): rule is TableRule => rule.table !== undefined;
