/** The syntax tree of a query. It is plain data, so it can be sent to a worker thread. */
import type { BinWidth } from "../../../lines/timestamps/bins.ts";

export interface Pattern {
  readonly source: string;
  readonly flags: string;
}

export type Comparison = "<" | "<=" | ">" | ">=";

export interface EqualsTest {
  readonly kind: "equals";
  readonly text: string;
  /**
   * By default case is ignored, a number equals its other spellings, and an array equals each of its elements. With
   * `text`, for a value in quotes, a number equals only its own spelling. With `exact`, for `==`, none of the three
   * applies.
   */
  readonly strictness?: "text" | "exact" | undefined;
  /** What else the quoted text may stand for, if it was copied from a result that escapes some characters. */
  readonly otherTexts?: readonly string[] | undefined;
}

/** What a field's value must be. */
export type ValueTest =
  | { readonly kind: "exists" }
  | EqualsTest
  /** The value is these pieces in order, with any text between two of them. `a*` is `["a", ""]`. */
  | { readonly kind: "wildcard"; readonly pieces: readonly string[] }
  | { readonly kind: "compare"; readonly operator: Comparison; readonly text: string }
  /** `like(...)`, the filter of a row of `patterns`. */
  | { readonly kind: "like"; readonly rules: readonly string[] }
  | { readonly kind: "network"; readonly address: string; readonly bits: number }
  /** With `orPath`, a value that is itself a path is compared with that text instead, as in `path:/api/`. */
  | { readonly kind: "pattern"; readonly pattern: Pattern; readonly orPath?: string | undefined };

/** A word or a phrase. An open end was written with `*`, and needs no word boundary. */
export interface Term {
  readonly kind: "term";
  readonly text: string;
  readonly isOpenAtStart: boolean;
  readonly isOpenAtEnd: boolean;
}

interface OfField {
  readonly field: string;
  /** Set if a parser may give the field a value that starts or ends inside a word of the line. */
  readonly mayCutWords?: true;
}

/** `FIELD:in(QUERY)`. `withSubqueryValues` adds `values` before the query that has this condition runs. */
export interface Membership extends OfField {
  readonly kind: "in";
  readonly query: ParsedQuery;
  /** The column of `query` that has the values. */
  readonly column: string;
  values?: readonly string[];
}

/** A term of `search` and `tail`, which matches a line's bytes as `LC_ALL=C grep -wF` does. */
export interface GrepTerm {
  readonly kind: "grep";
  /** The term's bytes, as Latin-1 text. */
  readonly bytes: string;
  readonly ignoresCase: boolean;
  readonly isWholeWord: boolean;
  /** True for `grep -E`. */
  readonly isRegex: boolean;
  /** True if the term also matches a line with its colour codes removed and its escapes decoded. */
  readonly inEitherReading: boolean;
}

export type QueryCondition =
  /** An `and` of nothing is true, and stands for `*`. */
  | { readonly kind: "and" | "or"; readonly operands: readonly QueryCondition[] }
  | { readonly kind: "not"; readonly operand: QueryCondition }
  | Term
  | GrepTerm
  | Membership
  | { readonly kind: "pattern"; readonly pattern: Pattern }
  | ({ readonly kind: "field"; readonly test: ValueTest } & OfField);

export interface Measure {
  readonly kind:
    | "count"
    | "distinct"
    | "rate"
    | "sum"
    | "avg"
    | "min"
    | "max"
    | "percentile"
    | "first"
    | "last"
    | "values";
  /** Undefined for `count()` and `rate()`. */
  readonly field: string | undefined;
  /** The filter after `if`. The function sees only the rows that pass it. */
  readonly condition?: QueryCondition | undefined;
  readonly percent?: number | undefined;
  /**
   * With this, `max` gives this other field of the row that has the greatest amount. Only Cordwood's own code sets it;
   * the language cannot.
   */
  readonly shownField?: string | undefined;
  readonly column: string;
}

export interface GroupKey {
  readonly field: string;
  /** Set for `bin()`, whose field is `_time`. */
  readonly binMs?: number | undefined;
  readonly binUnit?: BinWidth["binUnit"];
  readonly column: string;
}

export interface SortKey {
  readonly field: string;
  readonly isDescending: boolean;
}

export interface StatsPipe {
  readonly kind: "stats";
  readonly measures: readonly Measure[];
  readonly keys: readonly GroupKey[];
  /** Set by `top`, which keeps this many groups, skips lines with none of the fields, and may drop rare groups. */
  readonly top?: number | undefined;
}

/** Each file in core/reading/query/pipes adds the data of its own kind of pipe. */
export interface Pipe {
  readonly kind: string;
}

export interface ParsedQuery {
  readonly filter: QueryCondition;
  readonly pipes: readonly Pipe[];
  /** The names of the result's columns. Undefined when the result is lines. */
  readonly columns: readonly string[] | undefined;
  /** True after `fields *`: beside `columns`, the result shows every field that a row has. */
  readonly hasEveryField?: boolean;
}

export const EVERY_LINE: QueryCondition = { kind: "and", operands: [] };

/** The query for the lines that pass a filter. */
export const linesMatching = (filter: QueryCondition): ParsedQuery => ({ filter, pipes: [], columns: undefined });

/** The terms, patterns and field tests in a condition. */
export function leavesOf(condition: QueryCondition): QueryCondition[] {
  if (condition.kind === "not") return leavesOf(condition.operand);
  return "operands" in condition ? condition.operands.flatMap(leavesOf) : [condition];
}

export function fieldsTestedBy(condition: QueryCondition): string[] {
  return leavesOf(condition).flatMap((leaf) => ("field" in leaf ? leaf.field : []));
}

/** Whether a condition runs a regular expression that the user wrote, which may take any time. */
export function hasPattern(condition: QueryCondition): boolean {
  return leavesOf(condition).some((leaf) => (leaf.kind === "field" ? leaf.test : leaf).kind === "pattern");
}
