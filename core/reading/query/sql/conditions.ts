/**
 * Filters as SQL. An expression is true or false where a scan would say the same, and null where SQL cannot be sure.
 * AND, OR and NOT preserve that meaning by SQL's own rules for null. Rows whose verdict is null are judged on this
 * machine.
 */

import { numberOf, OverlaidFields } from "../../../lines/fields/values.ts";
import { LEVELS } from "../../../lines/levels/names.ts";
import { parseMoment } from "../../../lines/timestamps/moment.ts";
import { foldCodePoint } from "../../../lines/words/fold-case.ts";
import { LEVEL_FIELD, TIME_COLUMN } from "../../../storage/columns/names.ts";
import { ValueNotes } from "../fields/value-notes.ts";
import { type EqualsTest, fieldsTestedBy, type QueryCondition, type ValueTest } from "../language/syntax.ts";
import { parseNetwork } from "../match/address.ts";
import { boundForNumbers } from "../match/comparisons.ts";
import { folded } from "../match/terms.ts";
import type { Clock } from "../match/value-matcher.ts";
import { isComparedAsNumber, valueMatcher } from "../match/value-tests.ts";
import { type SqlField, TIME_MS } from "./fields.ts";
import { canQuote, double, quotedList, quotedText } from "./quote.ts";

const UNSURE = "CAST(NULL AS boolean)";
/** A longer test, such as a large `in()`, would leave a statement no room for its files. */
const MAX_TEST_LENGTH = 50_000;
/** Trino cannot compile an expression of some hundreds of tests. */
const MAX_TESTS = 60;
const OCTET = "(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])";
const IPV4 = String.raw`(${OCTET}\.){3}${OCTET}`;

export interface ConditionContext {
  readonly clock: Clock;
  /**
   * The SQL expressions for a field. Calling this also adds the field to the rows that are passed on for this machine
   * to judge.
   */
  fieldOf(name: string): SqlField;
  /** Called for each comparison that SQL makes with a field's numbers. */
  onComparison(field: string, test: ValueTest): void;
}

/** Folds the characters that matter for a comparison with `wanted`, which is folded. SQL's `lower` has other rules. */
function foldedFor(wanted: string, text: string): string {
  const codes = new Set(Array.from(wanted, (character) => character.codePointAt(0)));
  const lastCode = /^[\0-\x7f]*$/.test(wanted) ? 0x7f : 0xffff;
  let from = "";
  let to = "";
  for (let code = 1; code <= lastCode; code++) {
    const fold = foldCodePoint(code);
    if (fold === code || !(codes.has(fold) || codes.has(code))) continue;
    from += String.fromCharCode(code);
    to += String.fromCharCode(fold);
  }
  return from ? `translate(${text}, ${quotedText(from)}, ${quotedText(to)})` : text;
}

function equals({ text, number }: SqlField, { text: written, strictness, otherTexts = [] }: EqualsTest): string {
  const texts = [written, ...otherTexts];
  // A scan notes the addresses that a range in quotes would have matched without them.
  if (!texts.every(canQuote) || (strictness === "text" && parseNetwork(written))) return UNSURE;
  if (strictness === "exact") return `${text} = ${quotedText(written)}`;
  const equalsOne = (wanted: string): string => {
    if (strictness === "text" || Number.isNaN(numberOf(wanted)))
      return `${foldedFor(folded(wanted), text)} = ${quotedText(folded(wanted))}`;
    const falseForWords = `IF(regexp_like(${text}, '[^-+.0-9eE]'), false)`;
    return isComparedAsNumber(wanted)
      ? `coalesce(${number} = ${double(numberOf(wanted))}, ${falseForWords})`
      : `IF(${text} = ${quotedText(wanted)}, true, ${falseForWords})`;
  };
  return texts.map(equalsOne).join(" OR ");
}

function wildcard({ text }: SqlField, pieces: readonly string[]): string {
  if (!pieces.every(canQuote)) return UNSURE;
  const pattern = pieces.map((piece) => folded(piece).replace(/[%_!]/g, "!$&")).join("%");
  return `${foldedFor(folded(pieces.join("")), text)} LIKE ${quotedText(pattern)} ESCAPE '!'`;
}

function network({ text }: SqlField, address: string, bits: number): string {
  if (!new RegExp(`^${IPV4}$`).test(address) || bits > 32) return UNSURE;
  const size = 2 ** (32 - bits);
  const first = Math.floor(address.split(".").reduce((sum, octet) => sum * 256 + Number(octet), 0) / size) * size;
  const number = [1, 2, 3, 4].map((at) => `try_cast(split_part(${text}, '.', ${at}) AS double) * ${256 ** (4 - at)}`);
  return String.raw`IF(regexp_like(${text}, '\A${IPV4}\z'), ${number.join(" + ")} BETWEEN ${first} AND ${first + size - 1})`;
}

/** There are few levels, so the scan's own test judges each of them here. */
function ofLevel({ text }: SqlField, test: ValueTest, clock: Clock): string {
  const passes = valueMatcher(LEVEL_FIELD, test, clock, new ValueNotes());
  const verdicts = LEVELS.map((level) => `WHEN ${quotedText(level)} THEN ${passes(level, new OverlaidFields([]))}`);
  return `CASE ${text} ${verdicts.join(" ")} END`;
}

function valueTest(name: string, test: ValueTest, { clock, fieldOf, onComparison }: ConditionContext): string {
  const field = fieldOf(name);
  if (test.kind === "exists") return "true";
  if (test.kind === "pattern" || test.kind === "like") return UNSURE;
  if (name === LEVEL_FIELD) return ofLevel(field, test, clock);
  if (test.kind === "equals") return equals(field, test);
  if (test.kind === "wildcard") return wildcard(field, test.pieces);
  if (test.kind === "network") return network(field, test.address, test.bits);
  if (name === TIME_COLUMN) {
    const ms = parseMoment(test.text, clock.nowMs, clock.timeZone);
    return ms === undefined ? UNSURE : `${TIME_MS} ${test.operator} ${double(ms)}`;
  }
  const bound = boundForNumbers(name, test.text);
  if (Number.isNaN(bound)) return UNSURE;
  onComparison(name, test);
  return `${field.number} ${test.operator} ${double(bound)}`;
}

function membership({ text }: SqlField, values: readonly string[]): string {
  const quotable = values.filter(canQuote);
  return quotable.length > 0 ? `${text} IN ${quotedList(quotable)}` : `IF(${text} IS NOT NULL, false)`;
}

export function verdictOf(condition: QueryCondition, context: ConditionContext): string {
  const fields = fieldsTestedBy(condition);
  if (fields.length > MAX_TESTS) {
    for (const name of fields) context.fieldOf(name);
    return UNSURE;
  }
  if (condition.kind === "not") return `(NOT ${verdictOf(condition.operand, context)})`;
  if ("operands" in condition) {
    const operands = condition.operands.map((operand) => verdictOf(operand, context));
    return `(${operands.join(` ${condition.kind.toUpperCase()} `) || condition.kind === "and"})`;
  }
  if (!("field" in condition)) throw new Error("SQL was asked to test a line's text");
  const field = context.fieldOf(condition.field);
  const test =
    condition.kind === "in"
      ? membership(field, condition.values ?? [])
      : valueTest(condition.field, condition.test, context);
  return `IF(${field.isMissing}, false, ${test.length > MAX_TEST_LENGTH ? UNSURE : test})`;
}
