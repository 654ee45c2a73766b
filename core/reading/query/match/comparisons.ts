/**
 * `field:>BOUND` and the other comparisons. A length of time or a size compares by its amount. Compared with a length
 * of time or a size, a bare number is in the unit that the field's name ends in, or else in milliseconds or bytes.
 */
import { UsageError } from "../../../base/errors.ts";
import { type Quantity, quantityOf, unitInName, withoutUnitError } from "../../../lines/fields/quantities.ts";
import {
  amountOf,
  compareDigits,
  compareValues,
  type Fields,
  numberOf,
  textOf,
  type Value,
} from "../../../lines/fields/values.ts";
import { LEVELS, levelNamed } from "../../../lines/levels/names.ts";
import { parseMoment } from "../../../lines/timestamps/moment.ts";
import { countSkipped, type ValueNotes } from "../fields/value-notes.ts";
import type { Comparison } from "../language/syntax.ts";
import { folded } from "./terms.ts";
import type { Clock, ValueMatcher } from "./value-matcher.ts";

/** Negative if a value is below the bound, and NaN if the two cannot be compared. */
type Order = (value: Value, row: Fields) => number;

const HOLDS: Readonly<Record<Comparison, (order: number) => boolean>> = {
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

function rankOfLevel(name: Value): number {
  const level = levelNamed(textOf(name));
  return level ? LEVELS.indexOf(level) : Number.NaN;
}

function orderAgainstNumber(field: string, text: string): Order {
  const bound = numberOf(text);
  const unit = unitInName(field);
  const boundInUnit = withoutUnitError(bound * (unit?.amount ?? 1));
  return (value) => {
    const number = numberOf(value);
    if (!Number.isNaN(number)) return number - bound || compareDigits(value, text);
    const quantity = typeof value === "string" ? quantityOf(value, unit?.dimension) : undefined;
    return quantity ? quantity.amount - (quantity.dimension === unit?.dimension ? boundInUnit : bound) : Number.NaN;
  };
}

/** What a line's bare number is compared with. NaN unless the bound is a number, a length of time or a size. */
export function boundForNumbers(field: string, text: string): number {
  const unit = unitInName(field);
  const quantity = quantityOf(text, unit?.dimension);
  if (!quantity || !Number.isNaN(numberOf(text))) return numberOf(text);
  if (!unit) return quantity.amount;
  return quantity.dimension === unit.dimension ? withoutUnitError(quantity.amount / unit.amount) : Number.NaN;
}

function orderAgainstQuantity(field: string, text: string, bound: Quantity, notes: ValueNotes): Order {
  const namedUnit = unitInName(field);
  const unitless = notes.tallyOf("unitless", field);
  // `5m` is minutes beside a length of time, and mebibytes beside a size.
  const [asTime, asSize] = (["time", "size"] as const).map((dimension) => {
    const quantity = quantityOf(text, dimension);
    return quantity?.dimension === dimension ? quantity.amount : Number.NaN;
  }) as [number, number];
  const boundLike = ({ dimension }: Quantity): number => (dimension === "time" ? asTime : asSize);
  const boundIn = (unit: Quantity): number => withoutUnitError(boundLike(unit) / unit.amount);
  const bareBound = boundForNumbers(field, text);
  return (value, row) => {
    const number = numberOf(value);
    if (Number.isNaN(number)) {
      const quantity = typeof value === "string" ? quantityOf(value, bound.dimension) : undefined;
      return quantity ? quantity.amount - boundLike(quantity) : Number.NaN;
    }
    const columnUnit = row.unitOf?.(field);
    if (columnUnit) return number - boundIn(columnUnit);
    if (!namedUnit && bound.dimension === "time" && number !== 0) unitless.used++;
    return number - bareBound;
  };
}

function orderAgainst(field: string, text: string, { nowMs, timeZone }: Clock, notes: ValueNotes): Order {
  if (field === "_time") {
    const ms = parseMoment(text, nowMs, timeZone);
    if (ms === undefined) throw new UsageError(`${text} is not a time`, { advice: "Write _time:>=2026-03-01T14:00." });
    return (value) => Date.parse(textOf(value)) - ms;
  }
  if (!Number.isNaN(numberOf(text))) return orderAgainstNumber(field, text);
  if (/level|lvl|severity/i.test(field) && levelNamed(text)) return (value) => rankOfLevel(value) - rankOfLevel(text);
  const quantity = quantityOf(text, unitInName(field)?.dimension);
  if (quantity) return orderAgainstQuantity(field, text, quantity, notes);
  const bound = folded(text);
  return (value) => (Number.isNaN(amountOf(value)) ? compareValues(folded(textOf(value)), bound) : Number.NaN);
}

export function comparisonMatcher(
  field: string,
  { operator, text }: { readonly operator: Comparison; readonly text: string },
  clock: Clock,
  notes: ValueNotes,
): ValueMatcher {
  const orderOf = orderAgainst(field, text, clock, notes);
  const holds = HOLDS[operator];
  const tally = notes.tallyOf("incomparable", `${field}:${operator}${text}`);
  const passes: ValueMatcher = (value, row) => {
    const order = typeof value === "object" ? Number.NaN : orderOf(value, row);
    if (!Number.isNaN(order)) tally.used++;
    else if (tally.used === 0) countSkipped(tally, value);
    return holds(order);
  };
  return (value, row) =>
    Array.isArray(value) ? value.some((item) => item !== null && passes(item, row)) : passes(value, row);
}
