import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { About, Line, Search } from "../../server/api.ts";
import type { AddressView } from "../shared/address.tsx";
import { count } from "../shared/format.ts";
import { Notice, TryAgain } from "../shared/states.tsx";
import { MAX_LINES, type StreamedAnswer, useStream } from "../shared/use-stream.ts";
import { searchOf } from "./actions.ts";
import { columnsOf } from "./columns.ts";
import { Facets } from "./facets.tsx";
import { Histogram } from "./histogram.tsx";
import { LinePanel, placeOf } from "./line-panel.tsx";
import { NotRead } from "./not-read.tsx";
import { givesAllItsLines, linesQuery } from "./query-text.ts";
import { Result } from "./result.tsx";
import { ResultBar } from "./result-bar.tsx";
import { SourceChips } from "./source-chips.tsx";
import { useSummaries } from "./summaries.ts";
import { Toolbar } from "./toolbar.tsx";
import { useResettingState } from "./use-resetting-state.ts";

const FIRST_ROWS = 1000;
const PIPES_LEFT_OUT = {
  message: "these are the patterns of all lines that match",
  advice: "Pipes such as stats, top and limit are left out here. The other tab has their result.",
};

function resultSearch(view: AddressView): Search {
  const search = searchOf(view);
  if (view.tab !== "patterns") return { ...search, lineFields: columnsOf(view) };
  const baseline = view.since && view.baseline !== "none" ? (view.baseline ?? "previous") : undefined;
  return { ...search, query: `${linesQuery(search.query)} | patterns`, baseline };
}

const hasFirstResults = ({ status, lines, rows, isCaughtUp }: StreamedAnswer): boolean =>
  status === "complete" || (status !== "failed" && (isCaughtUp || lines.length + rows.length > 0));

interface ControlsProps {
  readonly isLive: boolean;
  /** The result's run, and then those of the counts. */
  readonly runs: readonly [StreamedAnswer, ...StreamedAnswer[]];
  readonly held: readonly Line[] | undefined;
  onHold(lines: readonly Line[] | undefined): void;
}

function RunControls({ isLive, runs, held, onHold }: ControlsProps): VNode {
  const [{ lines, status }] = runs;
  if (isLive) {
    return (
      <button type="button" onClick={() => onHold(held ? undefined : lines)}>
        {held ? `Resume (${count(lines.length - 1 - lines.lastIndexOf(held.at(-1) as Line))} new)` : "Pause"}
      </button>
    );
  }
  const stopAll = (): void => {
    for (const run of runs) run.stop();
  };
  return (
    <>
      {runs.some((run) => run.status === "running") && (
        <button type="button" onClick={stopAll}>
          Stop
        </button>
      )}
      {status === "cut" && !held && lines.length > 0 && (
        <button type="button" class="link" onClick={() => onHold(lines)}>
          Load up to {count(MAX_LINES)}
        </button>
      )}
    </>
  );
}

export function ExplorePage({ view, about }: { view: AddressView; about: About | undefined }): VNode {
  const [attempt, setAttempt] = useState(0);
  /** On a narrow screen, the side bar is shown only on request. */
  const [showsCounts, setShowsCounts] = useState(false);
  const search = resultSearch(view);
  const resetKey = JSON.stringify([search, view.live, attempt]);
  /** The lines that stay on screen while the tail is paused, or while a longer result catches up with them. */
  const [held, setHeld] = useResettingState<readonly Line[]>(resetKey);
  const limit = held && !view.live ? MAX_LINES : FIRST_ROWS;
  const run = useStream(view.live ? "tail" : "query", { ...search, limit }, attempt);
  const followedLines = view.live && !held ? run.lines : undefined;
  const summaries = useSummaries(held || hasFirstResults(run) ? searchOf(view) : undefined, attempt, followedLines);
  const runs = [run, summaries.histogram, summaries.sources, summaries.fields] as const;
  const lines = useMemo(() => {
    if (view.live) return (held ?? run.lines).toReversed();
    return held && held.length > run.lines.length ? held : run.lines;
  }, [run.lines, held, view.live]);
  const selected = useMemo(() => placeOf(view.line), [view.line]);
  const columns = useMemo(() => columnsOf(view), [view.columns]);
  // A live tail renews its counts by itself, and has its own warning of an outage.
  const problem = run.problem ?? (view.live && run.warnings.length > 0 ? undefined : summaries.problem);
  const hints = lines.length === 0 ? run.hints : [];
  const runAgain = (): void => setAttempt(attempt + 1);
  return (
    <div class={showsCounts ? "explore shows-counts" : "explore"}>
      <Toolbar
        view={view}
        about={about}
        facets={summaries.facets}
        mistake={search.query.startsWith(view.q ?? "") ? (run.problem ?? hints.find(({ end }) => end)) : undefined}
        onRunAgain={runAgain}
      />
      <Facets facets={summaries.facets} columns={columns} />
      <div class="center">
        <SourceChips view={view} />
        {problem && (
          <Notice tone="error" problem={problem}>
            {!problem.isMistake && <TryAgain reload={runAgain} />}
          </Notice>
        )}
        {hints.map((hint) => (
          <Notice key={hint.message} tone="warning" problem={hint} />
        ))}
        {view.tab === "patterns" && !givesAllItsLines(view.q ?? "") && (
          <Notice tone="warning" problem={PIPES_LEFT_OUT} />
        )}
        <NotRead runs={runs} allowsChanges={!!about?.allowsChanges} />
        {!run.problem && !run.outline?.groups?.binMs && (
          <Histogram
            summaries={summaries}
            timeZone={view.tz}
            results={run.status === "complete" && givesAllItsLines(view.q ?? "") ? lines.length : undefined}
          />
        )}
        <ResultBar view={view} search={search} run={run}>
          <RunControls isLive={!!view.live} runs={runs} held={held} onHold={setHeld} />
          <button
            type="button"
            class="counts-toggle"
            aria-controls="facets"
            aria-pressed={showsCounts}
            onClick={() => setShowsCounts(!showsCounts)}
          >
            Counts
          </button>
        </ResultBar>
        <Result key={resetKey} view={view} run={run} lines={lines} columns={columns} selected={selected} />
      </div>
      {selected && <LinePanel place={selected} lines={lines} view={view} />}
    </div>
  );
}
