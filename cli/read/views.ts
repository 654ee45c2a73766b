/** The ways in which the reading commands show lines. */
import { isUtf8 } from "node:buffer";
import { HOUR_MS, MINUTE_MS } from "../../core/base/units.ts";
import type { Fields } from "../../core/lines/fields/values.ts";
import { formatTime } from "../../core/lines/timestamps/format-time.ts";
import { LogLine } from "../../core/reading/query/fields/log-line.ts";
import { leavesOf, type QueryCondition } from "../../core/reading/query/language/syntax.ts";
import { matchRanges } from "../../core/reading/query/match/match-ranges.ts";
import { isTerminal, print, printJson, printJsonLines } from "../output.ts";
import {
  bytesOf,
  highlighted,
  originNames,
  paintedOrigin,
  plainOrigin,
  readableBytes,
  readableLines,
} from "./line-format.ts";

export interface TerminalView {
  show(rows: readonly Fields[]): void;
  finish?(): void;
}

interface Bar {
  readonly from: string;
  readonly to: string;
  readonly count: number;
}

const BAR_CELLS = 50;

const linesIn = (rows: readonly Fields[]): LogLine[] => rows.filter((row) => row instanceof LogLine);

function areNeighbours(a: LogLine, b: LogLine): boolean {
  const isSameLog = a.source.host === b.source.host && a.source.stream === b.source.stream;
  return isSameLog && Math.abs((a.place?.position ?? 0) - (b.place?.position ?? 0)) === 1;
}

/** Joins lines as grep does, with `--` between runs of context. */
function lineJoiner(format: (line: LogLine) => string): (rows: readonly Fields[]) => string {
  let last: LogLine | undefined;
  return (rows) => {
    let text = "";
    for (const line of linesIn(rows)) {
      if (line.place && last && !areNeighbours(last, line)) text += "--\n";
      text += `${format(line)}\n`;
      last = line;
    }
    return text;
  };
}

/** The lines' own bytes. With `withOrigin`, each follows its host and stream. */
export function bytesView(withOrigin = false, printBytes: (bytes: Buffer) => void = print): TerminalView {
  const join = lineJoiner((line) => (withOrigin ? plainOrigin(line.source, line.isMatch) + line.bytes : line.bytes));
  return { show: (rows) => printBytes(bytesOf(join(rows))) };
}

function terminalView(filter: QueryCondition): TerminalView {
  const matchesBytes = leavesOf(filter).every(({ kind }) => kind === "grep");
  const join = lineJoiner((line) => {
    const text = matchesBytes ? line.bytes.replace(/\r$/, "") : line.text;
    const show = matchesBytes ? (piece: string) => piece.split(/\r?\n/).map(readableBytes).join("\n") : readableLines;
    return (
      paintedOrigin(line.source, line.isMatch) + highlighted(text, line.isMatch ? matchRanges(filter, text) : [], show)
    );
  });
  return { show: (rows) => print(join(rows)) };
}

/** Readable lines with their matches marked for a terminal, and the lines' own bytes for a pipe. */
export function linesView(filter: QueryCondition, withOrigin = false): TerminalView {
  return isTerminal(1) ? terminalView(filter) : bytesView(withOrigin);
}

/** Each host and stream that has a match, once. */
export function originsView(json: boolean): TerminalView {
  const shown = new Set<string>();
  return {
    show(rows) {
      for (const source of new Set(linesIn(rows).map(({ source }) => source))) {
        const { host, stream, isOfSeveral } = source;
        const archive = isOfSeveral ? source.archive : undefined;
        const row = json ? JSON.stringify({ host, stream, archive }) : originNames(source).join(" ");
        if (!shown.has(row)) (json ? printJsonLines : print)(`${row}\n`);
        shown.add(row);
      }
    },
  };
}

/** The JSON of `search` and `tail`. */
export function jsonView(): TerminalView {
  const rowOf = (line: LogLine): string => {
    const { stream, host, labels, key, timeZone, isOfSeveral } = line.source;
    const archive = isOfSeveral ? line.source.archive : undefined;
    const bytes = bytesOf(line.bytes);
    const base64 = isUtf8(bytes) ? undefined : bytes.toString("base64");
    const time = formatTime(line.timeMs || 0, timeZone);
    return `${JSON.stringify({ time, stream, host, labels, archive, key, line: bytes.toString(), base64, match: line.isMatch })}\n`;
  };
  return { show: (rows) => printJsonLines(linesIn(rows).map(rowOf).join("")) };
}

/** For the one row of `stats count()`. */
export function countView(json: boolean): TerminalView {
  return {
    show(rows) {
      for (const count of rows.map((row) => row.get("count"))) json ? printJson({ count }) : print(`${count}\n`);
    },
  };
}

function drawBars(bars: readonly Bar[]): void {
  const most = Math.max(...bars.map(({ count }) => count));
  const widthMs = Math.max(...bars.map(({ from, to }) => Date.parse(to) - Date.parse(from)));
  // A day has fewer than 24 hours when the clocks go forward.
  const labelLength = widthMs > 12 * HOUR_MS ? 10 : widthMs >= MINUTE_MS ? 16 : 19;
  for (const { from, count } of bars) {
    const label = from.slice(0, labelLength).replace("T", " ");
    const bar = "█".repeat(Math.ceil((count / most) * BAR_CELLS));
    print(`${`${label}  ${String(count).padStart(String(most).length)}  ${bar}`.trimEnd()}\n`);
  }
}

/** For the table of the `histogram` pipe. */
export function histogramView(json: boolean): TerminalView {
  return {
    show(rows) {
      const bars = rows.map((row) => ({
        from: String(row.get("from")),
        to: String(row.get("to")),
        count: Number(row.get("count")),
      }));
      if (json) for (const bar of bars) printJson(bar);
      else drawBars(bars);
    },
  };
}
