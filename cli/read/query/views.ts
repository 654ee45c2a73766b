/** Chooses how `query` shows its rows. */
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { MATCH_COLUMN, ROW_FORMATS, type RowFormat, shownColumns } from "../../../core/reading/query/row-formats.ts";
import { isTerminal, print, printJsonLines } from "../../output.ts";
import { readableLines } from "../line-format.ts";
import { type ContextFlags, contextLinesOf } from "../line-options.ts";
import { linesView, type TerminalView } from "../views.ts";
import { tableView } from "./table-view.ts";

export interface ViewFlags extends ContextFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly withOrigin?: boolean;
  readonly follow?: boolean;
}

/** A terminal gets control characters spelt out, and a pipe gets the text as it is. */
const printText = (text: string): void => print(isTerminal(1) ? readableLines(text) : text);

function fileView(format: RowFormat, printRows: (text: string) => void): TerminalView {
  return { show: (rows) => printRows(format.add(rows)), finish: () => printRows(format.end()) };
}

export function viewFor(query: ParsedQuery, flags: ViewFlags, timeZone: string | undefined): TerminalView {
  const { columns, hasEveryField } = query;
  const forFile =
    !columns && contextLinesOf(flags) ? { ...query, columns: [...shownColumns(query, []), MATCH_COLUMN] } : query;
  if (flags.json) return fileView(ROW_FORMATS.jsonl(forFile), printJsonLines);
  if (flags.csv) return fileView(ROW_FORMATS.csv(forFile), printText);
  if (!columns) return linesView(query.filter, flags.withOrigin);
  if (columns.length === 1 && columns[0] === "_line" && !hasEveryField)
    return fileView(ROW_FORMATS.text(query), printText);
  return tableView(query, timeZone, flags.follow);
}
