import { useEffect, useState } from "preact/hooks";
import type { JsonRoutes } from "../../server/api.ts";
import { ask, type Failure, isUnreachable, problemOf } from "./client.ts";

/** How soon an answer that refreshes is asked for again, if the server was not reached. */
export const RECONNECT_MS = 5000;

interface RequestOutcome<Answer> {
  /** The newest answer to this request. It stays while the request is repeated, and if that fails. */
  readonly answer?: Answer | undefined;
  readonly answeredAtMs?: number | undefined;
  /** Why the last attempt failed. */
  readonly problem?: Failure | undefined;
}

export interface Asked<Answer> extends RequestOutcome<Answer> {
  readonly isAsking: boolean;
  reload(): void;
}

/** Calls `work` after a delay, or later if the tab is hidden by then. Returns what cancels the call. */
export function whenVisibleAfter(delayMs: number, work: () => void): () => void {
  const timer = setTimeout(() => {
    if (document.hidden) document.addEventListener("visibilitychange", work, { once: true });
    else work();
  }, delayMs);
  return () => {
    clearTimeout(timer);
    document.removeEventListener("visibilitychange", work);
  };
}

/** Asks a JSON route whenever the request changes, and again `refreshMs` after each outcome. */
export function useAnswer<Name extends keyof JsonRoutes>(
  route: Name,
  request: JsonRoutes[Name][0],
  refreshMs?: number,
): Asked<JsonRoutes[Name][1]> {
  const [attempt, setAttempt] = useState(0);
  const key = JSON.stringify([route, request]);
  const [last, setLast] = useState<RequestOutcome<JsonRoutes[Name][1]> & { key?: string; attempt?: number }>({});
  const outcome = last.key === key ? last : {};
  const isAsking = outcome.attempt !== attempt;
  const reload = (): void => setAttempt((count) => count + 1);
  useEffect(() => {
    const controller = new AbortController();
    ask(route, request, controller.signal).then(
      (answer) => setLast({ key, attempt, answer, answeredAtMs: Date.now() }),
      (error) => controller.signal.aborted || setLast({ ...outcome, key, attempt, problem: problemOf(error) }),
    );
    return () => controller.abort();
  }, [key, attempt]);
  const { answer, answeredAtMs, problem } = outcome;
  useEffect(() => {
    if (refreshMs === undefined || isAsking) return undefined;
    return whenVisibleAfter(problem && isUnreachable(problem) ? RECONNECT_MS : refreshMs, reload);
  }, [last, isAsking, refreshMs]);
  return { answer, answeredAtMs, problem, isAsking, reload };
}
