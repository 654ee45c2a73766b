import { numberOf, textOf, type Value } from "../../lines/fields/values.ts";

/** A spreadsheet runs a cell that starts like this as a formula. A lone dash, as in access logs, is harmless. */
const FORMULA_START = /^(?:\s*[=+@]|\s*-(?!$)|[\t\r])/;

function cellOf(value: Value | undefined): string {
  const text = value === undefined ? "" : textOf(value);
  const safe = FORMULA_START.test(text) && Number.isNaN(numberOf(value)) ? `'${text}` : text;
  // Some spreadsheets also split at semicolons and tabs, which would start a new cell inside this one.
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** A cell's text without the `'` that keeps it from being run as a formula. */
export function withoutFormulaGuard(cell: string): string {
  return cell.startsWith("'") && FORMULA_START.test(cell.slice(1)) ? cell.slice(1) : cell;
}

/** A row of RFC 4180 CSV. An empty row is written as `""`, because readers skip a blank line. */
export function csvRow(values: ReadonlyArray<Value | undefined>): string {
  return `${values.map(cellOf).join(",") || '""'}\n`;
}
