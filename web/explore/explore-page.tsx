import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Line, Search } from "../../agent/server/api.ts";
import { change, type View } from "../shared/address.tsx";
import { Menu } from "../shared/controls.tsx";
import { count } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";
import { MAX_LINES, type Run, useStream } from "../shared/use-stream.ts";
import { searchOf } from "./actions.ts";
import { Facets } from "./facets.tsx";
import { Histogram } from "./histogram.tsx";
import { isSamePlace } from "./line-list.tsx";
import { LinePanel, placeOf } from "./line-panel.tsx";
import { NotRead } from "./not-read.tsx";
import { QueryHelp } from "./query-help.tsx";
import { linesQuery } from "./query-text.ts";
import { Result } from "./result.tsx";
import { ResultBar } from "./result-bar.tsx";
import { SearchBox } from "./search-box.tsx";
import { SourceChips } from "./source-chips.tsx";
import { type Facet, useSummaries } from "./summaries.ts";
import { TimePicker } from "./time-picker.tsx";

const FIRST_ROWS = 1000;

function resultSearch(view: View): Search {
  const search = searchOf(view);
  if (view.tab !== "patterns") return search;
  const baseline = view.since && view.baseline !== "none" ? (view.baseline ?? "previous") : undefined;
  return { ...search, query: `${linesQuery(search.query)} | patterns`, baseline };
}

/** Like `useState`, but the value goes back to undefined when `resetKey` changes. */
function useResettingState<Value>(resetKey: string): [Value | undefined, (value: Value | undefined) => void] {
  const [state, setState] = useState<{ resetKey: string; value: Value | undefined }>();
  return [state?.resetKey === resetKey ? state.value : undefined, (value) => setState({ resetKey, value })];
}

/** Completion also offers the fields of earlier results, which the present filter may have ruled out. */
function useKnownFacets(facets: readonly Facet[]): Facet[] {
  const known = useMemo(() => new Map<string, Facet>(), []);
  for (const facet of facets) {
    if (facet.values.length >= (known.get(facet.field)?.values.length ?? 0)) known.set(facet.field, facet);
  }
  return [...known.values()];
}

const hasFirstResults = ({ status, lines, rows }: Run): boolean =>
  status === "complete" || (status !== "failed" && lines.length + rows.length > 0);

export function ExplorePage({ view, allowsChanges }: { view: View; allowsChanges: boolean }): VNode {
  const [attempt, setAttempt] = useState(0);
  const search = resultSearch(view);
  const resetKey = JSON.stringify([search, view.live, attempt]);
  /** The lines that stay on screen while the tail is paused, or while a longer result catches up with them. */
  const [held, setHeld] = useResettingState<readonly Line[]>(resetKey);
  const limit = held && !view.live ? MAX_LINES : FIRST_ROWS;
  const run = useStream(view.live ? "tail" : "query", { ...search, limit }, attempt);
  const summaries = useSummaries(held || hasFirstResults(run) ? searchOf(view) : undefined, attempt);
  const counts = [summaries.histogram, summaries.sources, summaries.fields];
  const runs = [run, ...counts];
  const lines = useMemo(() => {
    if (view.live) return (held ?? run.lines).toReversed();
    return held && held.length > run.lines.length ? held : run.lines;
  }, [run.lines, held, view.live]);
  const selected = useMemo(() => placeOf(view.line), [view.line]);
  const problem = runs.find((each) => each.problem)?.problem;

  const runAgain = (q: string): void => {
    if (q === (view.q ?? "")) setAttempt(attempt + 1);
    else change({ q, line: undefined });
  };
  const stopAll = (): void => {
    for (const each of runs) each.stop();
  };
  const toggleLive = (): void =>
    change({ live: view.live ? undefined : "1", until: undefined, tab: undefined, order: undefined });
  return (
    <div class="explore">
      <div class="row toolbar">
        <SearchBox
          query={view.q ?? ""}
          facets={useKnownFacets(summaries.facets)}
          problem={view.tab ? undefined : run.problem}
          onRun={runAgain}
        />
        <Menu label="Syntax" title="How to write a query">
          {() => <QueryHelp />}
        </Menu>
        <TimePicker view={view} />
        <button type="submit" form="search" class="primary">
          Search
        </button>
        <button type="button" class="live" aria-pressed={!!view.live} onClick={toggleLive}>
          Live tail
        </button>
      </div>
      <Facets facets={summaries.facets} />
      <div class="center">
        <SourceChips view={view} />
        {problem && <Notice tone="error" problem={problem} />}
        <NotRead runs={runs} allowsChanges={allowsChanges} />
        {!run.problem && !run.outline?.groups?.binMs && <Histogram summaries={summaries} timeZone={view.tz} />}
        <ResultBar view={view} search={search} run={run}>
          {view.live ? (
            <button type="button" onClick={() => setHeld(held ? undefined : run.lines)}>
              {held
                ? `Resume (${count(run.lines.length - 1 - run.lines.lastIndexOf(held.at(-1) as Line))} new)`
                : "Pause"}
            </button>
          ) : (
            runs.some(({ status }) => status === "running") && (
              <button type="button" onClick={stopAll}>
                Stop
              </button>
            )
          )}
          {run.status === "cut" && !held && lines.length > 0 && (
            <button type="button" class="link" onClick={() => setHeld(lines)}>
              Load up to {count(MAX_LINES)}
            </button>
          )}
        </ResultBar>
        <Result key={resetKey} view={view} run={run} lines={lines} selected={selected} />
      </div>
      {selected && <LinePanel place={selected} line={lines.find((line) => isSamePlace(line, selected))} view={view} />}
    </div>
  );
}
