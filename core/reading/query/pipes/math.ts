import { type Dimension, quantityOf, unitInName, withoutUnitError } from "../../../lines/fields/quantities.ts";
import { amountOf, type Fields, numberOf, type Value } from "../../../lines/fields/values.ts";
import { withFields } from "../fields/log-line.ts";
import { countSkipped } from "../fields/value-notes.ts";
import type { ColumnParser } from "../language/parse-columns.ts";
import { type Expression, type MathOperation, parseExpression } from "../language/parse-expression.ts";
import type { FieldReaders } from "../match/matcher.ts";
import type { PipeContext, PipeDefinition, PipeInSql, RowStep } from "./pipe.ts";

interface Formula {
  readonly expression: Expression;
  readonly column: string;
}

interface MathPipe {
  readonly kind: "math";
  /** Each formula can use the columns of the formulas before it. */
  readonly formulas: readonly Formula[];
}

/** Halves go away from zero. A number is rounded as it is written, so 1.005 becomes 1.01. */
function round(number: number, digits = 0): number {
  if (Number.isInteger(number) && digits >= 0) return number;
  const scale = 10 ** Math.abs(Math.trunc(digits));
  const scaled = Math.abs(digits < 0 ? number / scale : number * scale);
  if (scaled >= 1e15) return number;
  const whole = Math.sign(number) * Math.round(Number(scaled.toPrecision(15)));
  return digits < 0 ? whole * scale : whole / scale;
}

/** NaN stands for a missing value, and for a result that is no number. */
const OPERATIONS: Readonly<Record<MathOperation, (a: number, b: number) => number>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => (b === 0 ? Number.NaN : a / b),
  "%": (a, b) => a % b,
  negate: (a) => -a,
  abs: Math.abs,
  round,
};

function fieldsIn(expression: Expression): string[] {
  if (expression.kind === "operation") return expression.operands.flatMap(fieldsIn);
  return expression.kind === "field" ? [expression.field] : [];
}

/**
 * The dimensions (time or size) of the numbers that are written with a unit. A factor is left out, because `wait_s *
 * 1s` converts by itself.
 */
function dimensionsIn(expression: Expression): Dimension[] {
  if (expression.kind === "field") return [];
  if (expression.kind === "number") return expression.dimension ? [expression.dimension] : [];
  const { operation, operands } = expression;
  return operands.filter(({ kind }) => operation !== "*" || kind !== "number").flatMap(dimensionsIn);
}

function parse(parser: ColumnParser): MathPipe {
  const { cursor } = parser;
  const formulas: Formula[] = [];
  do {
    const start = cursor.skipSpaces();
    const expression = parseExpression(parser);
    const written = cursor.text.slice(start, cursor.at).trimEnd();
    const column = parser.alias() ?? written;
    if (!cursor.sees(/[,|)]|$/y)) {
      const advice = "Write math EXPRESSION as NAME, with + - * / or % between numbers, and a comma before the next.";
      throw cursor.error("the expression before this text is complete", cursor.at, advice);
    }
    formulas.push({ expression, column });
    parser.columns &&= [...new Set([...parser.columns, column])];
  } while (cursor.take(/,/y));
  return { kind: "math", formulas };
}

function step({ formulas }: MathPipe, { readers }: PipeContext): RowStep {
  const steps = formulas.map((formula) => formulaStep(formula, readers));
  return (row) => steps.reduce((current, apply) => apply(current), row);
}

function formulaStep({ expression, column }: Formula, readers: FieldReaders): (row: Fields) => Fields {
  const tally = readers.notes.tallyOf("notNumbers", `math for ${column}`);
  // A field is read once for each row, however often the expression names it, so that it is counted once if skipped.
  const fields = [...new Set(fieldsIn(expression))];
  const reads = fields.map((field) => readers.readerOf(field));
  const evaluate = (part: Expression, amounts: readonly number[]): number => {
    if (part.kind === "number") return part.number;
    if (part.kind === "field") return amounts[fields.indexOf(part.field)] as number;
    const [a, b] = part.operands;
    return OPERATIONS[part.operation](a ? evaluate(a, amounts) : 0, b ? evaluate(b, amounts) : 0);
  };
  const namedUnits = fields.map(unitInName);
  const writtenDimensions = dimensionsIn(expression);
  const hasUnitOf = (dimension: Dimension, values: ReadonlyArray<Value | undefined>): boolean =>
    writtenDimensions.includes(dimension) ||
    values.some((value) => typeof value === "string" && quantityOf(value)?.dimension === dimension);
  return (row) => {
    const values = reads.map((read) => read(row));
    const amounts = values.map((value, at) => {
      const amount = value === undefined ? Number.NaN : amountOf(value);
      if (value !== undefined && Number.isNaN(amount)) countSkipped(tally, value);
      // As in a comparison, a bare number beside a length of time or a size is in the unit of its field.
      const unit = row.unitOf?.(fields[at] as string) ?? namedUnits[at];
      const isInUnit = unit && amount === numberOf(value) && hasUnitOf(unit.dimension, values);
      return isInUnit ? withoutUnitError(amount * unit.amount) : amount;
    });
    const result = evaluate(expression, amounts);
    // Adding 0 turns -0 into 0.
    return withFields(row, [[column, Number.isFinite(result) ? result + 0 : undefined]]);
  };
}

function inSql({ formulas }: MathPipe, sql: PipeInSql): void {
  for (const { expression, column } of formulas) {
    sql.compute(column, expression, (field) => {
      const unit = unitInName(field);
      return unit && dimensionsIn(expression).includes(unit.dimension) ? unit.amount : undefined;
    });
  }
}

export const MATH: PipeDefinition<MathPipe> = {
  kind: "math",
  syntax: { names: ["math"], help: ["math 100 * bad / n as pct", "arithmetic; also %, abs(x) and round(x, 2)"], parse },
  role: "line-step",
  usesColumns: () => true,
  inSql,
  canFollow: true,
  fieldsRead: ({ formulas }) => formulas.flatMap(({ expression }) => fieldsIn(expression)),
  fieldsMade: ({ formulas }) => formulas.map(({ column }) => column),
  step,
};
