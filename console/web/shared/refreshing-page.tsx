/** A page of cards that shows one answer, says how old that is, and says why if it has stopped refreshing. */
import type { VNode } from "preact";
import { useEffect, useReducer } from "preact/hooks";
import { isUnreachable } from "./client.ts";
import { duration } from "./format.ts";
import { Notice, Pending } from "./states.tsx";
import type { Asked } from "./use-answer.ts";

/** An answer counts as out of date when this many refreshes should have replaced it, as when the server hangs. */
const MISSED_REFRESHES = 3;

function Age({ sinceMs, staleAfterMs }: { sinceMs: number; staleAfterMs: number }): VNode {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  useEffect(() => {
    const timer = setInterval(redraw, 1000);
    return () => clearInterval(timer);
  }, []);
  const ageMs = Date.now() - sinceMs;
  return (
    <>
      {ageMs >= staleAfterMs && <span class="badge critical stale">out of date</span>}
      <span class="hint">Updated {ageMs < 5000 ? "just now" : `${duration(ageMs)} ago`}</span>
    </>
  );
}

interface Props<Answer> {
  readonly asked: Asked<Answer>;
  readonly refreshMs: number;
  children(answer: Answer): VNode;
}

export function RefreshingPage<Answer>({ asked, refreshMs, children }: Props<Answer>): VNode {
  const { answer, answeredAtMs = Date.now(), problem, isAsking, reload } = asked;
  // The app's frame already reports a server that is gone, so only a refusal is shown here.
  const refusal = problem && !isUnreachable(problem) ? problem : undefined;
  if (!answer) return <Pending problem={refusal} isAsking={isAsking} reload={reload} />;
  return (
    <div class="page">
      <div class="row freshness">
        <Age sinceMs={answeredAtMs} staleAfterMs={problem ? 0 : MISSED_REFRESHES * refreshMs} />
        <button type="button" disabled={isAsking} onClick={reload}>
          Refresh
        </button>
      </div>
      {refusal && <Notice tone="error" problem={refusal} />}
      {children(answer)}
    </div>
  );
}
