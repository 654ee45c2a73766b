/** The SQL table over the column files, as the stack makes it and as queries expect it. */
import { ARCHIVE_COLUMNS, columnOf, isNumericField, jsonColumnOf, TIME_COLUMN } from "./names.ts";

export const COLUMNS_TABLE = "columns";
/** The two folders in a column file's key. */
export const PARTITIONS: readonly string[] = ["stream", "month"];

/** The name of the Glue database and of the Athena workgroup, from the path of the construct that makes them. */
export function athenaNameOf(constructPath: string): string {
  return constructPath
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "_")
    .slice(-128);
}

/** A field that is named like a partition is left out, because a table cannot have a name twice. */
export function tableColumnsOf(fields: readonly string[]): { name: string; type: string }[] {
  const ofField = (field: string): { name: string; type: string }[] => [
    { name: columnOf(field), type: isNumericField(field) ? "double" : "string" },
    { name: jsonColumnOf(field), type: "string" },
  ];
  return [
    { name: TIME_COLUMN, type: "timestamp" },
    ...ARCHIVE_COLUMNS.map((name) => ({ name, type: "string" })),
    ...[...new Set(fields)].filter((field) => !PARTITIONS.includes(field)).flatMap(ofField),
  ];
}
