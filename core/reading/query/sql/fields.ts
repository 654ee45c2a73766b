/** A query's fields as SQL expressions on the table of column files. */

import { LABELS_FIELD, labelNameOf } from "../../../base/labels.ts";
import { typedValue, type Value } from "../../../lines/fields/values.ts";
import { formatTime } from "../../../lines/timestamps/format-time.ts";
import { columnOf, isNumericField, jsonColumnOf, TIME_COLUMN } from "../../../storage/columns/names.ts";
import { ARCHIVE_FIELD } from "../fields/source-fields.ts";
import { canQuote, quotedName, quotedText } from "./quote.ts";

export const NO_TEXT = "CAST(NULL AS varchar)";
const NO_NUMBER = "CAST(NULL AS double)";
/** Each row's time in milliseconds. The difference of two timestamps does not depend on the session's zone. */
export const TIME_MS = `date_diff('millisecond', TIMESTAMP '1970-01-01 00:00:00', ${quotedName(TIME_COLUMN)})`;

/** `text` and `number` are null wherever SQL might read the value otherwise than a scan does. */
export interface SqlField {
  /** The whole value, for `valueOfCell`. Null if the row lacks the field. */
  readonly cell: string;
  readonly isMissing: string;
  /** The value as `textOf` would give it. Null for an array or an object. */
  readonly text: string;
  /** The value as `numberOf` would give it. */
  readonly number: string;
}

/** A cell's first letter says how to read the rest. */
const CELL_READERS: Readonly<Record<string, (rest: string, timeZone: string | undefined) => Value>> = {
  j: (json) => JSON.parse(json),
  t: typedValue,
  s: String,
  n: Number,
  m: (ms, timeZone) => formatTime(Number(ms), timeZone),
};

export function valueOfCell(cell: string | null, timeZone: string | undefined): Value | undefined {
  return cell === null ? undefined : CELL_READERS[cell.charAt(0)]?.(cell.slice(1), timeZone);
}

/** True in SQL for a cell whose value may be in one group with that of another cell, as `"500"` is with `500`. */
export const hasOtherSpellings = (cell: string): string => `coalesce(substr(${cell}, 1, 1) = 'j', false)`;

/** Longer integers are compared digit by digit, which a double cannot do. */
const shortNumber = (number: string): string => `IF(abs(${number}) < 1e15, ${number})`;

const numberInText = (text: string): string =>
  String.raw`IF(regexp_like(${text}, '\A-?[0-9]{1,15}(\.[0-9]+)?\z'), try_cast(${text} AS double))`;

/** `number` is a finite double, or null for a row that lacks the field. */
export function numberField(number: string): SqlField {
  return {
    // Adding 0 turns -0 into 0.
    cell: `('n' || CAST(${number} + 0e0 AS varchar))`,
    isMissing: `(${number} IS NULL)`,
    text: `IF(${number} = floor(${shortNumber(number)}), CAST(try_cast(${number} AS bigint) AS varchar))`,
    number: shortNumber(number),
  };
}

function stringField(text: string): SqlField {
  return { cell: `('s' || ${text})`, isMissing: `(${text} IS NULL)`, text, number: numberInText(text) };
}

const opaqueField = (cell: string): SqlField => ({
  cell,
  isMissing: `(${cell} IS NULL)`,
  text: NO_TEXT,
  number: NO_NUMBER,
});

function storedField(field: string): SqlField {
  const own = quotedName(columnOf(field));
  const json = quotedName(jsonColumnOf(field));
  if (isNumericField(field)) {
    const { cell, text, number } = numberField(own);
    const isMissing = `(${own} IS NULL AND ${json} IS NULL)`;
    return { cell: `coalesce('j' || ${json}, ${cell})`, isMissing, text: `IF(${json} IS NULL, ${text})`, number };
  }
  return {
    cell: `coalesce('j' || ${json}, 't' || ${own})`,
    isMissing: `(${own} IS NULL)`,
    // The pattern finds an array, an object, and half of a character, which the field's own column has lost.
    text: String.raw`IF(${json} IS NULL OR NOT regexp_like(${json}, '\A[\[{]|\\ud'), ${own})`,
    number: numberInText(own),
  };
}

/** `location` is that of the store. */
export function tableField(field: string, location: string): SqlField {
  if (field === TIME_COLUMN) return opaqueField(`('m' || CAST(${TIME_MS} AS varchar))`);
  if (field === "_host" || field === "_stream") return stringField(quotedName(field));
  if (field === ARCHIVE_FIELD) return stringField(quotedText(location));
  if (field === LABELS_FIELD) return opaqueField(`('j' || "_labels")`);
  const label = labelNameOf(field);
  if (label === undefined) return storedField(field);
  const labels = `CAST(json_parse("_labels") AS map(varchar, varchar))`;
  return stringField(canQuote(label) ? `element_at(${labels}, ${quotedText(label)})` : NO_TEXT);
}
