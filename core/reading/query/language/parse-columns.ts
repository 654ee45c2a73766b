/** Reads the lists that pipes take: fields, `bin()` and the functions of `stats`. */

import { closestSpelling } from "../../../base/text.ts";
import type { TemplateScope } from "../../../lines/template/bound.ts";
import { parseBinWidth } from "../../../lines/timestamps/bins.ts";
import { MEASURE_FUNCTIONS } from "../aggregate/measures.ts";
import type { Cursor } from "./cursor.ts";
import { parseFilter } from "./parse-filter.ts";
import { type GroupKey, leavesOf, type Measure, type ParsedQuery, type Pipe, type QueryCondition } from "./syntax.ts";

export const BY = /by(?=[\s(]|$)/iy;
export const COUNT = /(?:-n\s*|limit[\s=]+)?\d+(?=[\s|)]|$)/iy;
const NAME = /[\p{L}\p{N}_@$][^\s,|()"'=]*/uy;
const TESTED_COLUMN = /[a-z][\w.]*(?=\([^()|]*\):\S)/iy;
const AS = /as\s/iy;
const NAMED_KINDS = (Object.keys(MEASURE_FUNCTIONS) as Measure["kind"][]).filter((kind) => kind !== "percentile");
const MEASURES = new Map<string, Measure["kind"]>([
  ...NAMED_KINDS.map((kind) => [kind, kind] as const),
  ...["count_distinct", "distinct_count", "count_uniq", "dc", "uniq"].map((name) => [name, "distinct"] as const),
  ["mean", "avg"],
  ["average", "avg"],
]);

/** Reads the fields of a query, and checks them against the columns once a pipe has made a table. */
export class ColumnParser {
  readonly cursor: Cursor;
  readonly templateScope: TemplateScope;
  /** The columns that reach the pipe that is being read. Undefined while the rows are lines. */
  columns: readonly string[] | undefined;
  /** The pipes before the one that is being read. */
  earlierPipes: readonly Pipe[] = [];
  readonly #readSubquery: () => ParsedQuery;

  constructor(cursor: Cursor, templateScope: TemplateScope, readSubquery: () => ParsedQuery) {
    this.cursor = cursor;
    this.templateScope = templateScope;
    this.#readSubquery = readSubquery;
  }

  /** A filter, up to the next pipe, a closing bracket that it did not open, or the end. */
  filter(): QueryCondition {
    return parseFilter(this.cursor, this.#readSubquery, () => this.#testedColumn());
  }

  /** In a table, reads a column's name and the colon after it, as in `p95(ms):>500` and `count():>5`. */
  #testedColumn(): string | undefined {
    const { cursor } = this;
    const start = cursor.at;
    const word = this.columns && cursor.takeHere(TESTED_COLUMN)?.[0];
    const column = word ? this.fieldNamed(word, start) : undefined;
    if (column !== undefined) cursor.takeHere(/:/y);
    return column;
  }

  /** A filter inside a pipe, which in a table may test only the table's columns. */
  condition(): QueryCondition {
    const start = this.cursor.skipSpaces();
    const condition = this.filter();
    for (const leaf of leavesOf(condition)) {
      if ("field" in leaf && this.columns?.includes(leaf.field) === false) throw this.noSuchColumn(leaf.field, start);
      // Read as separate words, the parts of `status >= 500` would match nothing, without any error.
      if (leaf.kind === "term" && /^([<>!=]=?)$/.test(leaf.text)) {
        const advice = `Write NAME:${leaf.text === "=" ? "" : leaf.text}VALUE, as in status:>=500.`;
        throw this.cursor.error("a comparison is written with a colon and no spaces", start, advice);
      }
    }
    return condition;
  }

  /** A number of rows, if one comes next. */
  count(): number | undefined {
    const written = this.cursor.take(COUNT);
    return written === undefined ? undefined : Number(written.replace(/\D/g, ""));
  }

  /** Items with commas or spaces between them, in brackets or not, up to the end of the pipe or `stop`. */
  list<T>(read: () => T, stop: RegExp = /$/y): T[] {
    const { cursor } = this;
    const isBracketed = cursor.take(/\(/y);
    const items = [read()];
    while (cursor.take(/,/y) || !(cursor.sees(/[|)]|$/y) || cursor.sees(stop))) items.push(read());
    if (isBracketed && !cursor.take(/\)/y)) throw cursor.error("a closing bracket is missing", cursor.at);
    return items;
  }

  /** The name of a field of the rows that reach this pipe. In a table, `count()` and `p95` name their columns too. */
  field(): string {
    const start = this.cursor.skipSpaces();
    return this.fieldNamed(this.#name(), start);
  }

  /** Goes on as `field` does, when the name has been read from `start`. */
  fieldNamed(word: string, start: number): string {
    const { cursor, columns } = this;
    const name = word + (columns ? (cursor.takeHere(/\([^()|]*\)/y)?.[0].replace(/\s/g, "") ?? "") : "");
    if (!columns || columns.includes(name)) return name;
    const meant = name.replace(/\(\*?\)$/, "").replace(/^bin(\(.*\))?$/, "_time");
    if (columns.includes(meant)) return meant;
    const [column, other] = columns.filter((known) => known.startsWith(`${meant}(`));
    if (column !== undefined && other === undefined) return column;
    throw this.noSuchColumn(name, start);
  }

  noSuchColumn(name: string, start: number): Error {
    const likely = closestSpelling(name, this.columns ?? []);
    const advice = `${likely ? `Did you mean ${likely}? ` : ""}The columns here are ${this.columns?.join(", ")}.`;
    return this.cursor.error(`there is no column ${name} at this point`, start, advice);
  }

  alias(): string | undefined {
    return this.cursor.take(AS) ? this.#name() : undefined;
  }

  groupKey(): GroupKey {
    const { cursor } = this;
    const start = cursor.skipSpaces();
    const [, width] = cursor.takeHere(/bin\s*\(\s*(?:_time\s*,)?([^()|]*)\)/iy) ?? [];
    if (width === undefined) {
      const field = this.field();
      return { field, column: this.alias() ?? field };
    }
    const bin = parseBinWidth(width);
    if (!bin) {
      const advice = "Write bin(30s), bin(5m), bin(1h), bin(1d), bin(1w) or bin(1mo).";
      throw cursor.error("bin() needs a length of time from 1ms to 1000y", start, advice);
    }
    if (this.columns?.includes("_time") === false) throw this.noSuchColumn("_time", start);
    return { ...bin, field: "_time", column: this.alias() ?? "_time" };
  }

  measure(): Measure {
    const { cursor } = this;
    const start = cursor.skipSpaces();
    const name = cursor.take(/(?!by\b)[\w.]+/iy)?.toLowerCase();
    if (!name) throw cursor.error("a function is missing here", start, "Write, for example, stats count() by status.");
    const percent = name === "median" ? 50 : percentOf(name);
    const kind = percent === undefined ? MEASURES.get(name) : "percentile";
    if (!kind) {
      const likely = closestSpelling(name, MEASURES.keys());
      const advice = likely ? `Did you mean ${likely}?` : `The functions are ${NAMED_KINDS.join(", ")} and p0 to p100.`;
      throw cursor.error(`stats has no function ${name}`, start, advice);
    }
    const field = this.#argument();
    if (field === undefined && !MEASURE_FUNCTIONS[kind].countsRows)
      throw cursor.error(`${name} needs a field`, start, `Write ${name}(FIELD).`);
    const earlyAlias = this.alias();
    const only = this.#ifClause();
    const call = `${name}(${field ?? ""})`;
    const written = only ? `${call} if (${only.text})` : field === undefined ? name : call;
    return { kind, field, percent, condition: only?.condition, column: earlyAlias ?? this.alias() ?? written };
  }

  #ifClause(): { condition: QueryCondition; text: string } | undefined {
    const { cursor } = this;
    const start = cursor.skipSpaces();
    if (!cursor.takeHere(/if\b/iy)) return undefined;
    const advice = "Write, for example, count() if (status:>=500).";
    if (!cursor.take(/\(/y)) throw cursor.error("if needs a filter in brackets", start, advice);
    const filterAt = cursor.at;
    const condition = this.condition();
    const text = cursor.text.slice(filterAt, cursor.at).trim();
    if (cursor.take(/\)/y)) return { condition, text };
    cursor.at = filterAt;
    throw cursor.error("this bracket is not closed", filterAt - 1, advice);
  }

  #argument(): string | undefined {
    const { cursor } = this;
    if (!cursor.take(/\(/y) || cursor.take(/\*?\s*\)/y)) return undefined;
    const field = this.field();
    if (cursor.take(/\)/y)) return field;
    throw cursor.error("a closing bracket is missing", cursor.at, "A function takes one field, as in sum(bytes).");
  }

  #name(): string {
    const { cursor } = this;
    const start = cursor.skipSpaces();
    const name = cursor.quoted() ?? cursor.take(NAME);
    if (name) return name;
    throw cursor.error("a field's name is missing here", start, 'Run "cordwood fields" to see the names.');
  }
}

/** `p95` is 95, and both `p99.9` and `p999` are 99.9. */
function percentOf(name: string): number | undefined {
  const digits = /^p(100|\d\d?(?:\.\d+)?|99\d+)$/.exec(name)?.[1];
  return digits === undefined ? undefined : Number(digits.replace(/^99(?=\d)/, "99."));
}
