/** A result that is a table. In one from `stats` or `top`, a key leads to its lines, and a measure has a bar. */
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Outline, TableCell } from "../../server/api.ts";
import { LineText } from "../explore/line-text.tsx";
import { fieldTest } from "../explore/query-text.ts";
import { Bar, Headings } from "../shared/controls.tsx";
import { count, largest, shortStamp } from "../shared/format.ts";
import { plainText, textOf } from "./cell-text.ts";

/** A browser takes seconds to lay out a table of 100,000 rows, so rows are added this many at a time. */
const ROWS_AT_ONCE = 500;

interface Props {
  readonly outline: Outline;
  readonly rows: readonly TableCell[][];
  readonly timeZone: string | undefined;
  onShowLines(condition: string): void;
}

export function CellText({ cell }: { cell: TableCell }): VNode {
  return cell === null ? <span class="hint">(none)</span> : <LineText line={{ text: textOf(cell), marks: [] }} />;
}

/** A bar shows a number's size, whatever its sign. `top` is the greatest size in the column. */
function MeasureCell({ cell, top }: { cell: TableCell; top: number }): VNode {
  if (typeof cell !== "number") {
    return (
      <td class="measure text">
        <CellText cell={cell} />
      </td>
    );
  }
  return (
    <td class={cell < 0 ? "number measure negative" : "number measure"}>
      <Bar share={Math.abs(cell) / (top || 1)} />
      <span title={String(cell)}>{count(cell)}</span>
    </td>
  );
}

function ValueOf({
  cell,
  at,
  outline: { columns, groups },
  timeZone,
  onShowLines,
}: Props & { cell: TableCell; at: number }): VNode {
  const timeMs = at === groups?.timeKey || columns?.[at] === "_time" ? Date.parse(textOf(cell)) : Number.NaN;
  if (!Number.isNaN(timeMs)) return <time>{shortStamp(timeMs, timeZone)}</time>;
  const field = cell === null ? undefined : groups?.keys[at];
  if (!field) return <CellText cell={cell} />;
  return (
    <button
      type="button"
      class="link"
      title="Show these lines"
      onClick={() => onShowLines(fieldTest(field, textOf(cell)))}
    >
      {plainText(textOf(cell)) ? <CellText cell={cell} /> : "(empty)"}
    </button>
  );
}

export function ResultTable(props: Props): VNode {
  const { outline, rows } = props;
  const { columns = [], groups } = outline;
  const [shownRows, setShownRows] = useState(ROWS_AT_ONCE);
  const measures = [...columns.keys()].slice(groups?.keys.length ?? columns.length);
  const tops = useMemo(
    () =>
      columns.map((_, at) => largest(rows.map(({ [at]: cell }) => (typeof cell === "number" ? Math.abs(cell) : 0)))),
    [outline, rows],
  );
  const renderCell = (cell: TableCell, at: number): VNode =>
    measures.includes(at) ? (
      <MeasureCell key={at} cell={cell} top={tops[at] ?? 0} />
    ) : (
      <td key={at} class="code">
        <ValueOf {...props} cell={cell} at={at} />
      </td>
    );
  return (
    <>
      <table class="result-table">
        <Headings names={columns.map(plainText)} numeric={measures} />
        <tbody>
          {rows.slice(0, shownRows).map((row, at) => (
            <tr key={at}>{row.map(renderCell)}</tr>
          ))}
        </tbody>
      </table>
      {rows.length > shownRows && (
        <p class="row more-rows">
          <span class="hint">
            The table shows {count(shownRows)} of {count(rows.length)} rows.
          </span>
          <button type="button" onClick={() => setShownRows(shownRows + ROWS_AT_ONCE)}>
            Show more
          </button>
        </p>
      )}
    </>
  );
}
