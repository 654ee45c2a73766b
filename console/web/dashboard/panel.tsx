/** One panel of a dashboard: its request, what could not be read, and its result. */
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { ApiProblem, Panel } from "../../server/api.ts";
import { searchOf } from "../explore/actions.ts";
import { NotRead } from "../explore/not-read.tsx";
import { type AddressView, Link } from "../shared/address.tsx";
import { shortStamp } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";
import { type StreamedAnswer, useStream } from "../shared/use-stream.ts";
import { PanelBody } from "./panel-body.tsx";
import { viewOfPanelLines } from "./views.ts";

const MAX_LINES = 20;
const MAX_ROWS = 100;

/** One round of requests, in which every panel asks once. */
export interface PanelRound {
  readonly number: number;
  /** True if the user has asked for it, so that an answer which the server already has will not do. */
  readonly isFresh: boolean;
}

interface Props {
  readonly panel: Panel;
  /** The time range and the filters. When they change, the panel is made anew. */
  readonly shared: AddressView;
  readonly round: PanelRound;
  /** False while the panel waits for its turn in this round. */
  readonly mayAsk: boolean;
  onEnded(): void;
}

const isAnswered = ({ status }: StreamedAnswer): boolean => status === "complete" || status === "cut";

/** The run to show. An answer stays until the next one is whole, so that a refresh does not flicker. */
function useShownRun(run: StreamedAnswer): StreamedAnswer {
  const answered = useRef<StreamedAnswer>(undefined);
  if (isAnswered(run)) answered.current = run;
  return answered.current ?? run;
}

function Mistake({ query, mistake }: { query: string; mistake: ApiProblem }): VNode {
  const { start = 0, end = start } = mistake;
  return (
    <>
      <Notice tone="error" problem={mistake} />
      {query && (
        <pre class="whole-line">
          {query.slice(0, start)}
          <mark>{query.slice(start, end)}</mark>
          {query.slice(end)}
        </pre>
      )}
    </>
  );
}

/** The server may give an answer that it made for someone else a moment ago. So the time is that of the answer. */
function AnswerTime({ askedAtMs, timeZone }: { askedAtMs: number; timeZone: string | undefined }): VNode {
  const time = shortStamp(askedAtMs - (askedAtMs % 1000), timeZone);
  const isToday = time.slice(0, 10) === shortStamp(Date.now(), timeZone).slice(0, 10);
  return (
    <time class="hint" title={time}>
      as of {isToday ? time.slice(11) : time}
    </time>
  );
}

export function PanelCard({ panel: { title, query, shape, mistake }, shared, round, mayAsk, onEnded }: Props): VNode {
  const view = { ...shared, q: query };
  const request = { ...searchOf(view), limit: shape === "lines" ? MAX_LINES : MAX_ROWS, isFresh: round.isFresh };
  const run = useStream("panel", mayAsk && !mistake ? request : undefined, round.number);
  const shown = useShownRun(run);
  const hasEnded = !!mistake || isAnswered(run) || run.status === "failed";
  useEffect(() => {
    if (hasEnded) onEnded();
  }, [hasEnded, run]);
  const { outline, status } = shown;
  const hasResult = status !== "failed" && shown.lines.length + shown.rows.length > 0;
  const nothing = shown.unread.length > 0 ? "No lines in what could be read" : "No lines match in this time range";
  return (
    <section class={`dashboard-panel shape-${shape}`} aria-label={title} aria-busy={!hasEnded}>
      <header class="row">
        <h2>{mistake ? title : <Link to={viewOfPanelLines(view)}>{title}</Link>}</h2>
        {isAnswered(shown) && outline?.askedAtMs && <AnswerTime askedAtMs={outline.askedAtMs} timeZone={view.tz} />}
        {status === "running" && hasResult && <span class="hint">so far</span>}
        {query && <Link to={view}>Query</Link>}
      </header>
      {mistake && <Mistake query={query} mistake={mistake} />}
      {run.problem && <Notice tone="error" problem={run.problem} />}
      <NotRead runs={[shown]} />
      {shown.hints.map((hint) => (
        <Notice key={hint.message} tone="warning" problem={hint} />
      ))}
      {outline && hasResult ? (
        <PanelBody title={title} shape={shape} run={shown} outline={outline} view={view} />
      ) : (
        (isAnswered(shown) || !hasEnded) && <p class="placeholder">{isAnswered(shown) ? nothing : "Reading…"}</p>
      )}
    </section>
  );
}
