/** The list of lines. Rows have one height, and only the rows in sight are in the document. */
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Line, LinePlace } from "../../server/api.ts";
import { largest, sum } from "../shared/format.ts";
import { ColumnHeadings, type EntryLine, RowCells } from "./line-row.tsx";

const SPARE_ROWS = 10;
/** Below the first width, names are cut shorter. Below the second, a row has its text on two lines under its labels. */
const NARROW_WIDTH = 1000;
const STACKED_WIDTH = 560;
const ROW_HEIGHT = 24;
const STACKED_ROW_HEIGHT = 60;
/** About how much of a row is taken by its time, host and stream, and the width of a character, in pixels. */
const LABELS_WIDTH = 440;
const CHARACTER_WIDTH = 7.3;
const MAX_COLUMN_CHARACTERS = 32;
const NO_COLUMNS: readonly string[] = [];

export const isSamePlace = (a: LinePlace, b: LinePlace | undefined): boolean =>
  a.key === b?.key &&
  a.archive === b.archive &&
  a.offset === b.offset &&
  a.stream === b.stream &&
  a.timeMs === b.timeMs;

function rowsOf(lines: readonly Line[], unfolded: ReadonlySet<Line>): EntryLine[] {
  const rows: EntryLine[] = [];
  for (const line of lines) {
    rows.push({ line, start: 0 });
    if (unfolded.has(line))
      for (const { index } of line.text.trimEnd().matchAll(/\n/g)) rows.push({ line, start: index + 1 });
  }
  return rows;
}

/** The widths of a row's labels in characters, the columns' last. */
function widthsOf(
  lines: readonly Line[],
  columns: readonly string[],
  listWidth: number,
): [number, number, ...number[]] {
  const widest = (textOf: (line: Line) => string | null | undefined): number =>
    largest(lines.map((line) => textOf(line)?.length ?? 0));
  const longestName = listWidth < NARROW_WIDTH ? 11 : 24;
  const longestValue = Math.min(MAX_COLUMN_CHARACTERS, Math.floor(listWidth / CHARACTER_WIDTH / 3 / columns.length));
  const headed = (heading: string, length: number): number =>
    columns.length > 0 ? Math.max(heading.length, length) : length;
  return [
    headed(
      "Host",
      Math.min(
        widest(({ host }) => host),
        longestName,
      ),
    ),
    headed(
      "Stream",
      Math.min(
        widest(({ stream }) => stream),
        longestName,
      ),
    ),
    ...columns.map((name, at) =>
      Math.min(
        headed(
          `✕ ${name} `,
          widest(({ values }) => values?.[at]?.text),
        ),
        longestValue,
      ),
    ),
  ];
}

/** A narrow screen leaves out the year, unless some line is from another year than this one. */
function areOfThisYear(lines: readonly Line[]): boolean {
  const year = new Date().getUTCFullYear();
  const startMs = Date.UTC(year, 0);
  const endMs = Date.UTC(year + 1, 0);
  return lines.every(({ timeMs }) => timeMs >= startMs && timeMs < endMs);
}

interface Props {
  readonly lines: readonly Line[];
  readonly selected: LinePlace | undefined;
  readonly timeZone: string | undefined;
  /** The fields whose `values` the lines have. */
  readonly columns?: readonly string[];
  /** Shows JSON and logfmt as they were written. */
  readonly isRaw?: boolean;
  onSelect(line: Line): void;
}

export function LineList({ lines, selected, timeZone, columns = NO_COLUMNS, isRaw = false, onSelect }: Props): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const [{ top, height, width }, setViewport] = useState({ top: 0, height: 800, width: 1000 });
  const [unfolded, setUnfolded] = useState<ReadonlySet<Line>>(new Set());
  const rows = useMemo(() => rowsOf(lines, unfolded), [lines, unfolded]);
  const selectedAt = useMemo(() => rows.findIndex(({ line }) => isSamePlace(line, selected)), [rows, selected]);
  const [hostWidth, streamWidth, ...columnWidths] = useMemo(
    () => widthsOf(lines, columns, width),
    [lines, columns, width],
  );
  const isThisYear = useMemo(() => areOfThisYear(lines), [lines]);
  const isStacked = width < STACKED_WIDTH;
  const rowHeight = isStacked ? STACKED_ROW_HEIGHT : ROW_HEIGHT;
  const measure = (): void => {
    const { scrollTop = 0, clientHeight = 0, clientWidth = 0 } = scroller.current ?? {};
    setViewport({ top: scrollTop, height: clientHeight, width: clientWidth });
  };
  useLayoutEffect(() => {
    const observer = new ResizeObserver(measure);
    if (scroller.current) observer.observe(scroller.current);
    return () => observer.disconnect();
  }, []);
  // A live tail adds lines at the top. Once the list is scrolled, the lines in sight stay where they are.
  const topLine = useRef<Line>(undefined);
  useLayoutEffect(() => {
    const added = rows.findIndex(({ line }) => line === topLine.current);
    topLine.current = lines[0];
    if (added <= 0 || !scroller.current?.scrollTop) return;
    scroller.current.scrollBy(0, added * rowHeight);
    measure();
  }, [lines]);
  const reveal = (at: number): void => {
    const { scrollTop = 0, clientHeight = 0 } = scroller.current ?? {};
    const rowTop = at * rowHeight;
    scroller.current?.scrollTo(0, Math.min(Math.max(scrollTop, rowTop + rowHeight - clientHeight), rowTop));
  };
  // The line may have been opened by a key or by an address, and then it can be out of sight.
  useLayoutEffect(() => {
    if (selectedAt >= 0) reveal(selectedAt);
  }, [selected, selectedAt >= 0]);

  const setFolded = (line: Line, isFolded: boolean): void =>
    setUnfolded(new Set(isFolded ? [...unfolded].filter((other) => other !== line) : [...unfolded, line]));
  const onKeyDown = (event: KeyboardEvent): void => {
    const current = rows[selectedAt]?.line;
    if (current && /^Arrow(Left|Right)$/.test(event.key)) setFolded(current, event.key === "ArrowLeft");
    const step = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1, Enter: 0 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const line = current ? lines[lines.indexOf(current) + step] : rows[Math.ceil(top / rowHeight)]?.line;
    if (line) onSelect(line);
  };
  const onClick = ({ target }: MouseEvent): void => {
    const element = target as HTMLElement;
    const line = rows[Number(element.closest("[aria-posinset]")?.ariaPosInSet) - 1]?.line;
    if (line && element.matches(".fold")) setFolded(line, unfolded.has(line));
    else if (line && getSelection()?.isCollapsed) onSelect(line);
  };

  const first = Math.max(Math.floor(top / rowHeight) - SPARE_ROWS, 0);
  const inSight = rows.slice(first, Math.ceil((top + height) / rowHeight) + SPARE_ROWS);
  const room = isStacked ? 2 * width - 120 : width - LABELS_WIDTH - sum(columnWidths) * CHARACTER_WIDTH;
  const characters = Math.max(room / CHARACTER_WIDTH, 30);
  const renderRow = (row: EntryLine, at: number): VNode => (
    <div
      key={first + at}
      id={`line-${first + at}`}
      role="option"
      tabIndex={-1}
      class={`line level-${row.line.level ?? "none"}`}
      aria-selected={first + at === selectedAt}
      aria-posinset={first + at + 1}
      aria-setsize={rows.length}
    >
      <RowCells {...row} {...{ timeZone, columns, characters, isRaw }} isUnfolded={unfolded.has(row.line)} />
    </div>
  );
  const sizes = {
    "--row-height": `${rowHeight}px`,
    "--host-width": `${hostWidth}ch`,
    "--stream-width": `${streamWidth}ch`,
    "--text-widths": [...columnWidths.map((each) => `${each}ch`), "minmax(0, 1fr)"].join(" "),
    "--hidden-year": isThisYear ? "5ch" : "0ch",
  };
  return (
    <div class={isStacked ? "line-list stacked" : "line-list"} style={sizes}>
      {columns.length > 0 && <ColumnHeadings columns={columns} />}
      <div
        ref={scroller}
        class="lines"
        role="listbox"
        aria-label="Lines"
        tabIndex={0}
        aria-activedescendant={inSight[selectedAt - first] ? `line-${selectedAt}` : undefined}
        onScroll={measure}
        onKeyDown={onKeyDown}
        onClick={onClick}
      >
        <div style={{ height: `${rows.length * rowHeight}px`, paddingTop: `${first * rowHeight}px` }}>
          {inSight.map(renderRow)}
        </div>
      </div>
    </div>
  );
}
