/** Parses the arithmetic of `math`. `*`, `/` and `%` bind more tightly than `+` and `-`. */

import { closestSpelling } from "../../../base/text.ts";
import { type Dimension, quantityOf } from "../../../lines/fields/quantities.ts";
import { amountOf, numberOf } from "../../../lines/fields/values.ts";
import type { ColumnParser } from "./parse-columns.ts";

/** Bounds the depth of the tree, which is walked by recursion. */
const MAX_OPERANDS = 200;
const NAME = /[\p{L}_@$](?:[\p{L}\p{N}_@$.]|\[\d+\])*/uy;
const LITERAL = /[\d.]+[eE][-+]\d+|[\d.][\p{L}\p{N}_.]*/uy;
const INSIDE_NAME = /^[\p{L}\p{N}_@$.([]/u;
/** The most arguments of each function. */
const FUNCTIONS = { round: 2, abs: 1 };

export type MathOperation = "+" | "-" | "*" | "/" | "%" | "negate" | keyof typeof FUNCTIONS;

export type Expression =
  | { readonly kind: "number"; readonly number: number; readonly dimension: Dimension | undefined }
  | { readonly kind: "field"; readonly field: string }
  | { readonly kind: "operation"; readonly operation: MathOperation; readonly operands: readonly Expression[] };

const applied = (operation: string, ...operands: Expression[]): Expression => ({
  kind: "operation",
  operation: operation as MathOperation,
  operands,
});

class ExpressionParser {
  readonly #parser: ColumnParser;
  #operandCount = 0;

  constructor(parser: ColumnParser) {
    this.#parser = parser;
  }

  sum(): Expression {
    return this.#chain(/[-+]/y, () => this.#chain(/[*/%]/y, () => this.#operand()));
  }

  #chain(operators: RegExp, read: () => Expression): Expression {
    const { cursor } = this.#parser;
    let left = read();
    for (let operator = cursor.take(operators); operator; operator = cursor.take(operators)) {
      left = applied(operator, left, read());
    }
    return left;
  }

  #operand(): Expression {
    const { cursor } = this.#parser;
    const start = cursor.skipSpaces();
    if (++this.#operandCount > MAX_OPERANDS)
      throw cursor.error(`the expression has more than the limit of ${MAX_OPERANDS} parts`, start);
    if (cursor.takeHere(/-/y)) return applied("negate", this.#operand());
    if (cursor.takeHere(/\(/y)) return this.#closed(start, this.sum());
    return this.#column() ?? this.#literal() ?? this.#named();
  }

  #closed<T>(bracketAt: number, content: T): T {
    const { cursor } = this.#parser;
    if (cursor.take(/\)/y)) return content;
    cursor.at = bracketAt + 1;
    throw cursor.error("this bracket is not closed", bracketAt, "Add the closing ), or the operator that is missing.");
  }

  /** The longest column whose name comes next. So in a table, `user-count` and `5xx` need no quotes. */
  #column(): Expression | undefined {
    const { cursor, columns = [] } = this.#parser;
    const rest = cursor.text.slice(cursor.at);
    const [field] = columns
      .filter((name) => rest.startsWith(name) && !INSIDE_NAME.test(rest.slice(name.length)))
      .filter((name) => Number.isNaN(numberOf(name)))
      .sort((a, b) => b.length - a.length);
    if (field === undefined) return undefined;
    cursor.at += field.length;
    return { kind: "field", field };
  }

  #literal(): Expression | undefined {
    const { cursor } = this.#parser;
    const start = cursor.at;
    const text = cursor.takeHere(LITERAL)?.[0];
    if (text === undefined) return undefined;
    const number = amountOf(text);
    if (!Number.isNaN(number)) return { kind: "number", number, dimension: quantityOf(text)?.dimension };
    const advice = "Write 1.5, 250ms or 2MB. Put a name that starts with a digit in quotes.";
    throw cursor.error(`${text} is not a number, a length of time or a size`, start, advice);
  }

  #named(): Expression {
    const parser = this.#parser;
    const { cursor } = parser;
    const start = cursor.at;
    const quoted = cursor.quoted();
    const name = quoted ?? (cursor.sees(/as\s/iy) ? undefined : cursor.takeHere(NAME)?.[0]);
    if (!name) {
      throw cursor.error(
        "a number or a field is missing here",
        start,
        "Write, for example, math 100 * bad / n as pct.",
      );
    }
    const lowerName = name.toLowerCase();
    if (quoted === undefined && Object.hasOwn(FUNCTIONS, lowerName) && cursor.sees(/\(/y))
      return this.#call(lowerName as keyof typeof FUNCTIONS, start);
    const startsColumn = parser.columns?.some((column) => column === name || column.startsWith(`${name}(`));
    if (cursor.text[cursor.at] === "(" && !startsColumn) {
      const likely = name === "count" || name === "avg" ? undefined : closestSpelling(name, Object.keys(FUNCTIONS));
      const advice = likely
        ? `Did you mean ${likely}?`
        : "It has round and abs. Count and sum with stats, before math.";
      throw cursor.error(`math has no function ${name}`, start, advice);
    }
    return { kind: "field", field: parser.fieldNamed(name, start) };
  }

  #call(name: keyof typeof FUNCTIONS, start: number): Expression {
    const { cursor } = this.#parser;
    const bracketAt = cursor.at++;
    const operands = [this.sum()];
    while (cursor.take(/,/y)) operands.push(this.sum());
    this.#closed(bracketAt, operands);
    if (operands.length <= FUNCTIONS[name]) return applied(name, ...operands);
    throw cursor.error(`${name} has too many arguments`, start, "Write abs(x), round(x) or round(x, digits).");
  }
}

/** Throws QueryError. */
export const parseExpression = (parser: ColumnParser): Expression => new ExpressionParser(parser).sum();
