/** The expressions of `math` as SQL. Null stands for a missing value, and doubles behave as they do in a scan. */
import type { Expression } from "../language/parse-expression.ts";
import type { SqlField } from "./fields.ts";
import { double } from "./quote.ts";

/** The most digits for which 10 to their power is exact. */
const MAX_DIGITS = 15;

export interface ArithmeticContext {
  fieldOf(name: string): SqlField;
  /** What a field's bare number is multiplied by. Undefined if it is taken as it is. */
  factorOf(field: string): number | undefined;
  /** Gives an expression a name, so that it is written only once. */
  define(expression: string): string;
  /** Marks the rows for which this SQL condition is true as undecided, so that this machine judges them. */
  doubt(condition: string): void;
}

function amount(name: string, { fieldOf, factorOf, define, doubt }: ArithmeticContext): string {
  const { isMissing, number } = fieldOf(name);
  const factor = factorOf(name);
  doubt(`NOT ${isMissing} AND ${number} IS NULL`);
  if (factor === undefined) return number;
  const product = define(`${number} * ${double(factor)}`);
  // After a change of unit, a scan keeps 15 digits. That changes neither a whole number nor a short one.
  const isShort = `abs(${product}) < 1e9 AND floor(${product} * 1e6 + 5e-1) / 1e6 = ${product}`;
  doubt(`NOT (${product} = floor(${product}) OR ${isShort})`);
  return product;
}

function rounded(operand: string, digitsExpression: Expression | undefined, context: ArithmeticContext): string {
  const digits = !digitsExpression ? 0 : digitsExpression.kind === "number" ? digitsExpression.number : Number.NaN;
  if (!Number.isInteger(digits) || digits < 0 || digits > MAX_DIGITS) {
    context.doubt("true");
    return operand;
  }
  const number = context.define(operand);
  const scale = double(10 ** digits);
  const scaled = context.define(`abs(${number} * ${scale})`);
  // A scan rounds a number as it is written with 15 digits, which matters only very near to a half.
  const offHalf = `abs(${scaled} - floor(${scaled}) - 5e-1)`;
  context.doubt(`${number} <> floor(${number}) AND (${scaled} >= 1e9 OR ${offHalf} > 0 AND ${offHalf} < 1e-5)`);
  return `IF(${number} = floor(${number}), ${number}, sign(${number}) * floor(${scaled} + 5e-1) / ${scale})`;
}

export function arithmeticOf(expression: Expression, context: ArithmeticContext): string {
  if (expression.kind === "number") return double(expression.number);
  if (expression.kind === "field") return amount(expression.field, context);
  const { operation, operands } = expression;
  const [a = "", b] = operands.map((operand) => arithmeticOf(operand, context));
  if (operation === "round") return rounded(a, operands[1], context);
  if (operation === "abs") return `abs(${a})`;
  if (operation === "negate") return `(- ${a})`;
  return operation === "/" ? `(${a} / nullif(${b}, 0e0))` : `(${a} ${operation} ${b})`;
}
