/** Follows a streamed answer, and gathers its events into what the page shows. */
import { useEffect, useMemo, useReducer } from "preact/hooks";
import type {
  ApiProblem,
  ApiProgress,
  Line,
  Outline,
  StreamEvent,
  StreamRoutes,
  TableCell,
  UnreadArchive,
} from "../../server/api.ts";
import { eventsOf } from "./client.ts";

const REDRAW_PAUSE_MS = 60;
/** The server's limit for a query. A live tail drops its oldest lines past the same number. */
export const MAX_LINES = 100_000;

/** A live tail that has failed starts again after a pause, which doubles from the first length to the second. */
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 15_000;
const BROKEN_OFF: ApiProblem = { message: "the console's server ended its answer early" };
const POSSIBLE_GAP: ApiProblem = {
  message: "lines that arrived while the tail was interrupted may be missing from the list",
  advice: "To see them all, leave the live tail.",
};

/** A live line moves when its log is rotated, so its place does not tell whether it has been shown. */
const contentOf = ({ archive, host, stream, timeMs, text }: Line): string =>
  JSON.stringify([archive, host, stream, timeMs, text]);

function withoutShown(lines: readonly Line[], shown: readonly Line[]): Line[] {
  const left = new Map<string, number>();
  for (const content of shown.map(contentOf)) left.set(content, (left.get(content) ?? 0) + 1);
  return lines.filter((line) => {
    const times = left.get(contentOf(line)) ?? 0;
    left.set(contentOf(line), times - 1);
    return times <= 0;
  });
}

export class StreamedAnswer {
  status: "waiting" | "running" | "complete" | "cut" | "stopped" | "failed" = "waiting";
  outline: Outline | undefined;
  /** Replaced, never changed in place, so that a component can tell when there is more. */
  lines: readonly Line[] = [];
  rows: readonly TableCell[][] = [];
  progress: ApiProgress | undefined;
  problem: ApiProblem | undefined;
  readonly unread: UnreadArchive[] = [];
  readonly hints: ApiProblem[] = [];
  /** True once a first list of lines has come, even an empty one. */
  isCaughtUp = false;
  #warnings: ApiProblem[] = [];
  /** Why a live tail is waiting to start again. */
  #interruption: ApiProblem | undefined;
  #retryMs = FIRST_RETRY_MS;
  #mayHaveGap = false;
  readonly #controller = new AbortController();
  #arePartial = false;
  #onChange: (() => void) | undefined;

  get warnings(): readonly ApiProblem[] {
    return [this.#interruption ?? [], this.#mayHaveGap ? POSSIBLE_GAP : [], this.#warnings].flat();
  }

  get isInterrupted(): boolean {
    return this.#interruption !== undefined;
  }

  async start<Name extends keyof StreamRoutes>(
    route: Name,
    request: StreamRoutes[Name],
    onChange: () => void,
  ): Promise<void> {
    this.status = "running";
    this.#onChange = onChange;
    while (this.status === "running") {
      const problem = await this.#follow(eventsOf(route, request, this.#controller.signal));
      if (!problem) return;
      if (route === "tail" && !problem.isMistake) await this.#pauseAfter(problem);
      else {
        this.status = "failed";
        this.problem = problem;
      }
      onChange();
    }
  }

  /** Closes the connection, which ends the work on the server. */
  stop(): void {
    this.#controller.abort();
    if (this.status === "running") this.status = "stopped";
    this.#onChange?.();
  }

  /** Returns why the answer failed, if it did. */
  async #follow(events: AsyncIterable<StreamEvent>): Promise<ApiProblem | undefined> {
    for await (const event of events) {
      if (event.type === "failed") return event;
      this.#apply(event);
      this.#onChange?.();
    }
    return this.status === "running" ? BROKEN_OFF : undefined;
  }

  async #pauseAfter({ message }: ApiProblem): Promise<void> {
    this.#interruption = { message, advice: "The live tail keeps trying." };
    // The new answer repeats the warnings that still hold.
    this.#warnings = [];
    this.hints.length = 0;
    this.#onChange?.();
    await new Promise((resolve) => setTimeout(resolve, this.#retryMs));
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
  }

  /** A tail that starts again begins with its latest lines, of which some are in the list already. */
  #addLines(lines: readonly Line[]): void {
    const isResumed = this.isInterrupted && this.lines.length > 0;
    const added = isResumed ? withoutShown(lines, this.lines) : lines;
    this.#mayHaveGap ||= isResumed && added.length > 0 && added.length === lines.length;
    this.lines = this.lines.concat(added).slice(-MAX_LINES);
    this.isCaughtUp = true;
    this.#interruption = undefined;
    this.#retryMs = FIRST_RETRY_MS;
  }

  #apply(event: StreamEvent): void {
    if (event.type === "start") this.outline = event;
    else if (event.type === "lines") this.#addLines(event.lines);
    else if (event.type === "progress") this.progress = event;
    else if (event.type === "unread") this.unread.push(event);
    else if (event.type === "warning") this.#warnings.push(event);
    else if (event.type === "warning-over")
      this.#warnings = this.#warnings.filter(({ message }) => message !== event.message);
    else if (event.type === "hint") this.hints.push(event);
    else if (event.type === "done") this.status = event.isCut ? "cut" : "complete";
    else if (event.type === "rows") {
      this.rows = this.#arePartial ? event.rows : this.rows.concat(event.rows);
      this.#arePartial = !!event.isPartial;
    }
  }
}

/** Starts a run whenever the request or `attempt` changes. With no request, the run waits. */
export function useStream<Name extends keyof StreamRoutes>(
  route: Name,
  request: StreamRoutes[Name] | undefined,
  attempt = 0,
): StreamedAnswer {
  const run = useMemo(() => new StreamedAnswer(), [JSON.stringify([route, request, attempt])]);
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  useEffect(() => {
    let timer: number | undefined;
    const redrawSoon = (): void => {
      timer ??= setTimeout(() => {
        timer = undefined;
        redraw();
      }, REDRAW_PAUSE_MS);
    };
    if (request) void run.start(route, request, redrawSoon);
    redraw();
    return () => {
      run.stop();
      clearTimeout(timer);
    };
  }, [run]);
  return run;
}
