/** A panel's result, as numbers, charts, a table or lines. `view` has the panel's query, time range and filters. */
import type { VNode } from "preact";
import type { Line, Outline, PanelShape, TableCell } from "../../server/api.ts";
import { selectLine } from "../explore/line-panel.tsx";
import { DigestText, RowText } from "../explore/line-text.tsx";
import { plainText } from "../results/cell-text.ts";
import { Charts } from "../results/charts.tsx";
import { arePatterns, Patterns } from "../results/patterns.tsx";
import { CellText, ResultTable } from "../results/result-table.tsx";
import { type AddressView, Link, open } from "../shared/address.tsx";
import { Scroller } from "../shared/controls.tsx";
import { count, stamp } from "../shared/format.ts";
import type { StreamedAnswer } from "../shared/use-stream.ts";
import { binView, viewOfPanelLines } from "./views.ts";

/** About what a row has room for. */
const ROW_CHARACTERS = 120;

function Numbers({
  columns,
  row,
  view,
}: {
  columns: readonly string[];
  row: readonly TableCell[];
  view: AddressView;
}): VNode {
  return (
    <dl class="numbers">
      {row.map((cell, at) => (
        <div key={at}>
          <dt>{plainText(columns[at] ?? "")}</dt>
          <dd>
            <Link to={viewOfPanelLines(view)}>{typeof cell === "number" ? count(cell) : <CellText cell={cell} />}</Link>
          </dd>
        </div>
      ))}
    </dl>
  );
}

function Lines({ lines, view }: { lines: readonly Line[]; view: AddressView }): VNode {
  const show = (line: Line): void => {
    open(view);
    selectLine(line);
  };
  return (
    <ol class="latest-lines">
      {lines.map((line, at) => (
        <li key={at} class={`level-${line.level ?? "none"}`}>
          <button type="button" title="Open this line" onClick={() => show(line)}>
            <time>{stamp(line.timeMs, view.tz)}</time>
            <span class="host">{plainText(line.host)}</span>
            <span class="text">
              {line.digest ? (
                <DigestText digest={line.digest} characters={ROW_CHARACTERS} />
              ) : (
                <RowText line={line} start={0} characters={ROW_CHARACTERS} />
              )}
            </span>
          </button>
        </li>
      ))}
    </ol>
  );
}

interface Props {
  readonly title: string;
  readonly shape: PanelShape;
  readonly run: StreamedAnswer;
  readonly outline: Outline;
  readonly view: AddressView;
}

export function PanelBody({ title, shape, run: { lines, rows, status }, outline, view }: Props): VNode {
  const { columns = [], sinceMs, untilMs = sinceMs === undefined ? undefined : outline.askedAtMs } = outline;
  const showLines = (condition: string): void => open(viewOfPanelLines(view, condition));
  if (shape === "number") return <Numbers columns={columns} row={rows[0] ?? []} view={view} />;
  if (shape === "chart" && hasNumbers(outline, rows)) {
    return (
      <Charts
        outline={outline}
        rows={rows}
        timeZone={view.tz}
        isCut={status === "cut"}
        sinceMs={sinceMs}
        untilMs={untilMs}
        onPickBin={(bin) => open(binView(view, bin, outline))}
      />
    );
  }
  return (
    <Scroller label={`Result of ${title}`}>
      {shape === "lines" ? (
        <Lines lines={lines} view={view} />
      ) : arePatterns(columns) ? (
        <Patterns columns={columns} rows={rows} onShowLines={showLines} />
      ) : (
        <ResultTable outline={outline} rows={rows} timeZone={view.tz} onShowLines={showLines} />
      )}
      {status === "cut" && (
        <p class="more-rows hint">
          These are the {shape === "lines" ? "newest" : "first"} {count(lines.length + rows.length)}.{" "}
          <Link to={view}>See more in Explore</Link>
        </p>
      )}
    </Scroller>
  );
}

/** A table over time whose measures are all text, such as those of `values()`, has nothing to draw. */
const hasNumbers = ({ groups }: Outline, rows: readonly TableCell[][]): boolean =>
  rows.some((row) => row.slice(groups?.keys.length).some((cell) => typeof cell === "number"));
