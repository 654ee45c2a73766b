/** The body of Explore: lines, a table or patterns, or the reason why there are none. */
import type { VNode } from "preact";
import type { Line, LinePlace } from "../../server/api.ts";
import { Charts } from "../results/charts.tsx";
import { arePatterns, Patterns } from "../results/patterns.tsx";
import { ResultTable } from "../results/result-table.tsx";
import { type AddressView, change } from "../shared/address.tsx";
import { Scroller } from "../shared/controls.tsx";
import { Empty } from "../shared/states.tsx";
import type { StreamedAnswer } from "../shared/use-stream.ts";
import { showLines } from "./actions.ts";
import { LineList } from "./line-list.tsx";
import { selectLine } from "./line-panel.tsx";
import { QueryHelp } from "./query-help.tsx";

function NoResult({ view, run }: { view: AddressView; run: StreamedAnswer }): VNode {
  const isBounded = !!(view.since || view.until);
  if (run.unread.length > 0)
    return <Empty title="No lines in what could be read">The notice above says what was left out.</Empty>;
  if (!isBounded && !view.q && !view.host && !view.label) {
    return (
      <Empty title="Nothing has been archived here yet">
        <p>
          Run <code>cordwood run</code> on a host, or add old logs with <code>cordwood import FILE</code>.
        </p>
        <p>
          For another archive, start <code>cordwood ui --archive PLACE</code>.
        </p>
      </Empty>
    );
  }
  return (
    <Empty title="No lines match">
      {view.q && run.hints.length === 0 && (
        <p>
          Words match whole. For part of a word, write <code>time*</code> or <code>*out</code>.
        </p>
      )}
      <p>
        A host's newest lines arrive at rotation, or sooner with the <code>live</code> setting.
      </p>
      {isBounded && (
        <button type="button" onClick={() => change({ since: undefined, until: undefined })}>
          Search all time
        </button>
      )}
    </Empty>
  );
}

export function Result(props: {
  view: AddressView;
  run: StreamedAnswer;
  lines: readonly Line[];
  columns: readonly string[];
  selected: LinePlace | undefined;
}): VNode | null {
  const { view, run, lines, columns, selected } = props;
  const { outline, rows, status } = run;
  if (lines.length > 0)
    return (
      <LineList
        lines={lines}
        columns={columns}
        isRaw={!!view.raw}
        selected={selected}
        timeZone={view.tz}
        onSelect={selectLine}
      />
    );
  if (outline?.columns && rows.length > 0) {
    return arePatterns(outline.columns) ? (
      <Scroller label="Patterns">
        <Patterns columns={outline.columns} rows={rows} onShowLines={showLines} />
      </Scroller>
    ) : (
      <Scroller label="Table">
        <Charts outline={outline} rows={rows} timeZone={view.tz} isCut={status === "cut"} />
        <ResultTable outline={outline} rows={rows} timeZone={view.tz} onShowLines={showLines} />
      </Scroller>
    );
  }
  if (status === "complete") return <NoResult view={view} run={run} />;
  if (run.problem?.start !== undefined) return <QueryHelp />;
  if (!view.live || status !== "running") return null;
  return (
    <Empty title="Waiting for lines">
      <p>
        Hosts send lines between rotations if they have the <code>live</code> setting.
      </p>
    </Empty>
  );
}
