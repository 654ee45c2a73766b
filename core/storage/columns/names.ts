/** The names and types of a field's columns. They depend on the field's name alone, so all files fit one SQL table. */
import { crc32 } from "node:zlib";

export const TIME_COLUMN = "_time";
export const LEVEL_FIELD = "_level";
/** The columns that all lines of one archive share. Cordwood itself takes these values from the catalog. */
export const ARCHIVE_COLUMNS = ["_host", "_stream", "_labels", "_key"] as const;

const NUMERIC_FIELDS = ["status", "bytes", "duration_ms"];
const WORDS = String.raw`[a-z\d]+(?:_[a-z\d]+)*`;
const PLAIN_NAME = new RegExp(String.raw`^(?=[a-z])${WORDS}(?:\.${WORDS})*$`);
const MAX_NAME_LENGTH = 100;

/** True for a field whose column holds numbers. Any other column holds text. */
export const isNumericField = (field: string): boolean => NUMERIC_FIELDS.includes(field);

/** SQL engines ignore the case of names, and take a dot for a path. Two fields never get the same column. */
export function columnOf(field: string): string {
  if (field === LEVEL_FIELD) return field;
  if (field.length <= MAX_NAME_LENGTH && PLAIN_NAME.test(field)) return field.replaceAll(".", "__");
  const words = field
    .toLowerCase()
    .slice(0, MAX_NAME_LENGTH)
    .match(/[a-z\d]+/g) ?? ["field"];
  return `${words.join("_")}___${crc32(field).toString(16).padStart(8, "0")}`;
}

/**
 * The name of a field's second column. It holds the value as JSON in the rows where the field's own column cannot hold
 * the value exactly.
 */
export const jsonColumnOf = (field: string): string => `_json_${columnOf(field)}`;

export const bothColumnsOf = (field: string): string[] => [columnOf(field), jsonColumnOf(field)];
