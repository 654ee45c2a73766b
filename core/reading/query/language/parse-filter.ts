/** Parses a filter. `NOT` binds most tightly, then the space that means `AND`, then `OR`. */
import { parseNetwork } from "../match/address.ts";
import type { Cursor } from "./cursor.ts";
import { otherReadings, unescapedAsJson } from "./quoted-values.ts";
import type { Comparison, ParsedQuery, QueryCondition, ValueTest } from "./syntax.ts";

const MAX_DEPTH = 32;
const MAX_SUBQUERY_DEPTH = 4;
const NAME = String.raw`[\p{L}_@](?:[\p{L}\p{N}_@./-]|\[\d+\])*`;
/** `std::vector`, `fe80::1` and `https://host` are words, although they start like a field. */
const FIELD = new RegExp(String.raw`(${NAME})(?::(?!:[^:]|\/\/)|(?=(?:[<>]=?|!=)-?\d))`, "uy");
const OR = /OR(?=[\s(]|$)|\|\|/y;
const END_OF_AND = /OR(?=[\s(]|$)|[|)]|$/y;
/** Brackets that open inside a word belong to the word, as in `main()`. */
const BARE_WORD = /(?:[^\s|()]|(?<=[^\s(])\([^\s|()]*\))+/y;
const LIKE = /like\((-?\d[\da-z.]*(?:,-?\d[\da-z.]*)*)\)/y;
const PATTERN_CHARACTER = /[\\^$|([+?{*]/;

/** Reads one operand. Inside `field:(a OR b)`, operands are values of that field. */
type OperandReader = () => QueryCondition;

function testOfText(text: string): ValueTest {
  if (/^\*+$/.test(text)) return { kind: "exists" };
  return text.includes("*") ? { kind: "wildcard", pieces: text.split("*") } : { kind: "equals", text };
}

class FilterParser {
  readonly #cursor: Cursor;
  readonly #readSubquery: () => ParsedQuery;
  readonly #readColumn: () => string | undefined;
  #depth = 0;

  constructor(cursor: Cursor, readSubquery: () => ParsedQuery, readColumn: () => string | undefined) {
    this.#cursor = cursor;
    this.#readSubquery = readSubquery;
    this.#readColumn = readColumn;
  }

  or(read: OperandReader = () => this.#operand()): QueryCondition {
    const operands = [this.#and(read)];
    while (this.#cursor.take(OR)) operands.push(this.#and(read));
    return operands.length === 1 && operands[0] ? operands[0] : { kind: "or", operands };
  }

  #and(read: OperandReader): QueryCondition {
    const operands = [this.#unary(read)];
    while (this.#cursor.take(/(?:AND|&&)(?=[\s(]|$)/y) || !this.#cursor.sees(END_OF_AND))
      operands.push(this.#unary(read));
    return operands.length === 1 && operands[0] ? operands[0] : { kind: "and", operands };
  }

  #nested(start: number, read: () => QueryCondition): QueryCondition {
    if (++this.#depth > MAX_DEPTH)
      throw this.#cursor.error(`the query nests deeper than the limit of ${MAX_DEPTH} levels`, start);
    const condition = read();
    this.#depth--;
    return condition;
  }

  #unary(read: OperandReader): QueryCondition {
    const cursor = this.#cursor;
    const start = cursor.skipSpaces();
    if (cursor.sees(END_OF_AND)) {
      throw cursor.error(
        "a word or a condition is missing here",
        start,
        "OR, AND, NOT and brackets need one. Write * for every line.",
      );
    }
    if (cursor.take(/NOT(?=[\s(]|$)|[-!](?=[^\s|)-])/y)) {
      return { kind: "not", operand: this.#nested(start, () => this.#unary(read)) };
    }
    return this.#bracketed(read) ?? read();
  }

  #bracketed(read: OperandReader): QueryCondition | undefined {
    const cursor = this.#cursor;
    const start = cursor.at;
    if (!cursor.takeHere(/\(/y)) return undefined;
    const condition = this.#nested(start, () => this.or(read));
    if (cursor.take(/\)/y)) return condition;
    cursor.at = start + 1;
    throw cursor.error("this bracket is not closed", start, "Add the closing ), or quote the text to search for it.");
  }

  #operand(): QueryCondition {
    const cursor = this.#cursor;
    const start = cursor.at;
    const slashed = cursor.slashed();
    if (slashed)
      return { kind: "pattern", pattern: cursor.checkedPattern(slashed.source, slashed.flag !== "c", start) };
    const phrase = cursor.quoted();
    if (phrase !== undefined) {
      if (cursor.takeHere(/:(?=\S)/y)) return this.#fieldTest(phrase, start);
      if (phrase === "") throw cursor.error("this phrase is empty", start, "Write * for every line.");
      return { kind: "term", text: phrase, isOpenAtStart: false, isOpenAtEnd: !!cursor.takeHere(/\*/y) };
    }
    const field = this.#readColumn() ?? cursor.takeHere(FIELD)?.[1];
    if (field !== undefined) return this.#fieldTest(field, start);
    const word = cursor.takeHere(BARE_WORD)?.[0] ?? "";
    const text = word.replace(/^\*+|\*+$/g, "");
    if (text === "") return { kind: "and", operands: [] };
    return { kind: "term", text, isOpenAtStart: word.startsWith("*"), isOpenAtEnd: word.endsWith("*") };
  }

  #fieldTest(field: string, start: number): QueryCondition {
    const cursor = this.#cursor;
    const read = (): QueryCondition => {
      const isNegated = cursor.takeHere(/!=\s*|!(?=~)/y);
      const condition = this.#subquery(field) ?? { kind: "field", field, test: this.#valueTest(field, start) };
      return isNegated ? { kind: "not", operand: condition } : condition;
    };
    return this.#bracketed(read) ?? read();
  }

  #subquery(field: string): QueryCondition | undefined {
    const cursor = this.#cursor;
    const start = cursor.at;
    if (!cursor.takeHere(/in\s*\(/iy)) return undefined;
    if (++cursor.subqueryDepth > MAX_SUBQUERY_DEPTH)
      throw cursor.error(`in() nests deeper than the limit of ${MAX_SUBQUERY_DEPTH} levels`, start);
    const query = this.#readSubquery();
    cursor.subqueryDepth--;
    if (!cursor.take(/\)/y)) throw cursor.error("the bracket of in() is not closed", start, "Add the closing ).");
    // In `top 3 ip` and `stats count() by ip`, the other columns only explain the one that is meant.
    const { columns = [] } = query;
    const column = columns.length === 1 && !query.hasEveryField ? columns[0] : columns.find((name) => name === field);
    if (column !== undefined) return { kind: "in", field, query, column };
    const advice = `End it with | fields ${field}. For a list of values, write ${field}:(a OR b).`;
    throw cursor.error(`the query of in() must give one column, or a column named ${field}`, start, advice);
  }

  #valueTest(field: string, fieldStart: number): ValueTest {
    const cursor = this.#cursor;
    const rules = cursor.takeHere(LIKE)?.[1]?.split(",");
    if (rules) return { kind: "like", rules };
    const operator = cursor.takeHere(/([<>]=?|==?|~)\s*/y)?.[1];
    const start = cursor.at;
    const pattern = operator === undefined || operator === "~" ? this.#patternTest(operator === "~") : undefined;
    if (pattern) return pattern;
    const quoted = cursor.quoted();
    const text = quoted ?? cursor.takeHere(BARE_WORD)?.[0];
    if (text === undefined) {
      const advice = `Write ${field}:VALUE with no space, ${field}:* for any value, or "${field}:" to search for that text.`;
      throw cursor.error(`the field ${field} has no value to compare with`, fieldStart, advice);
    }
    if (operator && !operator.startsWith("=")) return { kind: "compare", operator: operator as Comparison, text };
    const isExact = operator === "==";
    if (quoted === undefined)
      return isExact
        ? { kind: "equals", text, strictness: "exact" }
        : (this.#networkTest(text, start) ?? testOfText(text));
    const written = cursor.text.slice(start, cursor.at);
    const meant = isExact ? unescapedAsJson(written) : text;
    if (cursor.takeHere(/\*/y)) return { kind: "wildcard", pieces: [meant, ""] };
    if (isExact) return { kind: "equals", text: meant, strictness: "exact" };
    return { kind: "equals", text, strictness: "text", otherTexts: otherReadings(written, text) };
  }

  #patternTest(isExplicit: boolean): ValueTest | undefined {
    const cursor = this.#cursor;
    const start = cursor.at;
    const slashed = cursor.slashed();
    // In `path:/api/c` and in `path:/a path:/`, the slashes belong to paths.
    if (slashed && (isExplicit || !/^[\w.*-]*\s(?:.*[\s:]$|(?:.*\s)?\|\s)/s.test(slashed.source))) {
      const orPath =
        isExplicit || PATTERN_CHARACTER.test(slashed.source) ? undefined : cursor.text.slice(start, cursor.at);
      return { kind: "pattern", pattern: cursor.checkedPattern(slashed.source, slashed.flag !== "c", start), orPath };
    }
    cursor.at = start;
    const source = isExplicit ? (cursor.rawQuoted() ?? cursor.takeHere(BARE_WORD)?.[0]) : undefined;
    return source === undefined ? undefined : { kind: "pattern", pattern: cursor.checkedPattern(source, true, start) };
  }

  #networkTest(text: string, start: number): ValueTest | undefined {
    const network = parseNetwork(text);
    if (!network) return undefined;
    const most = network.address.includes(":") ? 128 : 32;
    if (network.bits <= most) return { kind: "network", ...network };
    throw this.#cursor.error(
      `a range of this kind of address has at most ${most} bits`,
      start,
      "Write it as 10.1.0.0/16.",
    );
  }
}

/** Reads a filter up to the next pipe, a closing bracket that it did not open, or the end. Throws QueryError. */
export function parseFilter(
  cursor: Cursor,
  readSubquery: () => ParsedQuery,
  readColumn: () => string | undefined,
): QueryCondition {
  return new FilterParser(cursor, readSubquery, readColumn).or();
}
