/** A query's table for people: aligned columns, and bars for a table over time. */

import { type Fields, numberOf, textOf, type Value } from "../../../core/lines/fields/values.ts";
import { binnedColumnsOf, withEmptyBins } from "../../../core/reading/query/aggregate/empty-bins.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { isStatsPipe } from "../../../core/reading/query/pipes/stats.ts";
import { columnsForProgramsOf, shownColumns } from "../../../core/reading/query/row-formats.ts";
import { isTerminal, printTable } from "../../output.ts";
import type { TerminalView } from "../views.ts";

/** Columns are fitted to this many rows at a time, so that a long table starts at once and takes no more memory. */
const PAGE_ROWS = 2000;
const BAR_CELLS = 40;
const MAX_TERMINAL_CELL = 200;

/** A key keeps all its digits, so that the user can paste it into a filter to find its lines. */
function cellText(value: Value | undefined, isKey: boolean, mayCut: boolean): string {
  if (value === undefined) return "-";
  if (typeof value === "number" && !Number.isInteger(value) && !isKey)
    return String(Number(Math.abs(value) < 1 ? value.toPrecision(4) : value.toFixed(3)));
  const text = textOf(value);
  return mayCut && text.length > MAX_TERMINAL_CELL ? `${text.slice(0, MAX_TERMINAL_CELL)}…` : text;
}

/** With `isLive`, rows are printed as they come, and the heading is repeated only when the columns change. */
export function tableView(query: ParsedQuery, timeZone: string | undefined, isLive = false): TerminalView {
  const stats = query.pipes.findLast(isStatsPipe);
  const binMs = stats?.keys.find((key) => key.binMs && query.columns?.includes(key.column))?.binMs;
  const isOnTerminal = isTerminal(1);
  // On a terminal, a gap in the log is a gap in the bars.
  const gaps =
    isOnTerminal && stats?.keys.length === 1 && query.pipes.at(-1) === stats ? binnedColumnsOf(stats) : undefined;
  const hidden = columnsForProgramsOf(query);
  const waiting: Fields[] = [];
  let lastHeading = "";
  const flush = (): void => {
    const columns = shownColumns(query, waiting).filter((column) => !hidden.includes(column));
    const given = waiting.splice(0);
    const page = (gaps && withEmptyBins(given, gaps, { timeZone, maxRows: PAGE_ROWS })) ?? given;
    const rows = page.map((row) => columns.map((column) => row.get(column)));
    const barColumn = binMs ? columns.indexOf(stats?.measures[0]?.column ?? "") : -1;
    const isKey = columns.map((column) => stats?.keys.some((key) => key.column === column) === true);
    const sizes = rows.map((cells) => Math.max(numberOf(cells[barColumn]) || 0, 0));
    const most = Math.max(...sizes) || 1;
    const texts = rows.map((cells, at) => [
      ...cells.map((value, column) => cellText(value, isKey[column] === true, isOnTerminal)),
      "█".repeat(Math.ceil(((sizes[at] ?? 0) / most) * BAR_CELLS)),
    ]);
    const isNumeric = (at: number): boolean => rows.every((cells) => typeof (cells[at] ?? 0) === "number");
    const heading = isLive && lastHeading === columns.join("\n") ? [] : [[...columns, ""]];
    lastHeading = columns.join("\n");
    printTable([...heading, ...texts], [...columns.keys()].filter(isNumeric));
  };
  return {
    show(rows: readonly Fields[]) {
      for (const row of rows) if (waiting.push(row) === PAGE_ROWS) flush();
      if (isLive && waiting.length > 0) flush();
    },
    finish() {
      if (waiting.length > 0) flush();
    },
  };
}
