/** A query's result as a file, for the command and for the console's export. */
import { CordwoodError } from "../../base/errors.ts";
import { type Fields, textOf, type Value } from "../../lines/fields/values.ts";
import { csvRow } from "./csv.ts";
import { LINE_COLUMNS, LogLine } from "./fields/log-line.ts";
import type { ParsedQuery } from "./language/syntax.ts";
import { definitionOf, fieldsMadeBy } from "./pipes/table.ts";

/** With `fields *`, a heading is known only after the last row, so the rows wait in memory. */
const MAX_WAITING_ROWS = 100_000;
/** The column that tells a match from a line of context. */
export const MATCH_COLUMN = "_match";

export interface RowFormat {
  /** The text of the next rows, which may be held back until `end`. */
  add(rows: readonly Fields[]): string;
  end(): string;
}

/** The columns that show some rows of a result. For lines, they are the fields that every line has and those that pipes add. */
export function shownColumns(
  { columns, pipes, hasEveryField }: ParsedQuery,
  rows: ReadonlyArray<Pick<Fields, "names">>,
): readonly string[] {
  if (!columns) return [...new Set([...LINE_COLUMNS, ...pipes.flatMap(fieldsMadeBy)])];
  if (!hasEveryField) return columns;
  const names = new Set([...columns, ...LINE_COLUMNS]);
  for (const row of rows) for (const name of row.names()) names.add(name);
  // The whole line is the widest column, so it comes last unless it was named.
  return columns.includes("_line") ? [...names] : [...names].filter((name) => name !== "_line").concat("_line");
}

/** The columns of a result that only JSON and CSV show. */
export function columnsForProgramsOf({ pipes }: ParsedQuery): readonly string[] {
  return pipes.map(definitionOf).findLast(({ columns }) => columns)?.columnsForPrograms ?? [];
}

function cellOf(row: Fields, column: string): Value | undefined {
  return column === MATCH_COLUMN && row instanceof LogLine ? row.isMatch : row.get(column);
}

/** A format whose first line names the columns. */
function withHeading(
  query: ParsedQuery,
  heading: (columns: readonly string[]) => string,
  textOfCells: (cells: (Value | undefined)[]) => string,
): RowFormat {
  let columns: readonly string[] | undefined;
  const waiting: Fields[] = [];
  const textOfRows = (rows: readonly Fields[]): string => {
    const isFirst = columns === undefined;
    const known = columns ?? shownColumns(query, rows);
    columns = known;
    const texts = rows.map((row) => textOfCells(known.map((column) => cellOf(row, column))));
    return (isFirst ? heading(known) : "") + texts.join("");
  };
  const hold = (rows: readonly Fields[]): string => {
    for (const row of rows) waiting.push(row);
    if (waiting.length <= MAX_WAITING_ROWS) return "";
    throw new CordwoodError(`fields * gives more than the limit of ${MAX_WAITING_ROWS} rows under one heading`, {
      advice: "Name the fields, add a limit, or ask for JSON.",
    });
  };
  return { add: query.hasEveryField ? hold : textOfRows, end: () => textOfRows(waiting) };
}

export const ROW_FORMATS = {
  /** The lines themselves, or a table's cells with tabs between them. */
  text(query: ParsedQuery): RowFormat {
    return withHeading(
      { ...query, columns: query.columns ?? ["_line"] },
      (columns) => (columns.length > 1 ? `${columns.join("\t")}\n` : ""),
      (cells) => `${cells.map((cell) => textOf(cell ?? "")).join("\t")}\n`,
    );
  },
  jsonl(query: ParsedQuery): RowFormat {
    // Keys are kept in a list, because a JavaScript object would put a column whose name is a number first.
    const keysOf = (rows: readonly Fields[]): { column: string; key: string }[] =>
      shownColumns(query, rows).map((column) => ({ column, key: `${JSON.stringify(column)}:` }));
    const sharedKeys = query.hasEveryField ? undefined : keysOf([]);
    const textOfRow = (row: Fields): string => {
      const keys = sharedKeys ?? keysOf([row]);
      return `{${keys.map(({ column, key }) => key + JSON.stringify(cellOf(row, column) ?? null)).join(",")}}\n`;
    };
    return { add: (rows) => rows.map(textOfRow).join(""), end: () => "" };
  },
  csv: (query: ParsedQuery): RowFormat => withHeading(query, csvRow, csvRow),
};
