/** The `query` route for a dashboard, where many people ask the same. They share one run, and are told when it began. */
import type { StreamEvent, StreamRoutes } from "../api.ts";
import { streamQuery } from "../explore/query.ts";
import type { AnswerEnding, StreamingJob } from "../job.ts";
import { SharedWork } from "./shared-work.ts";

const KEPT_MS = 10_000;

interface RecordedAnswer {
  readonly events: readonly StreamEvent[];
  readonly ending: AnswerEnding;
}

const recordings = new SharedWork<RecordedAnswer>(KEPT_MS);

const isPassing = (event: StreamEvent): boolean =>
  event.type === "progress" || (event.type === "rows" && !!event.isPartial);

async function recordQuery(job: StreamingJob, request: StreamRoutes["query"]): Promise<RecordedAnswer> {
  const askedAtMs = Date.now();
  const events: StreamEvent[] = [];
  let unsent = 0;
  // A slow browser must not hold up the others. So nothing waits for it, and it misses what the next event replaces.
  const send = async (event: StreamEvent): Promise<void> => {
    const dated = event.type === "start" ? { ...event, askedAtMs } : event;
    if (!isPassing(dated)) events.push(dated);
    else if (unsent > 0) return;
    unsent++;
    void job.send(dated).finally(() => unsent--);
  };
  return { events, ending: await streamQuery({ ...job, send }, request) };
}

export async function streamPanel(
  job: StreamingJob,
  { isFresh, ...request }: StreamRoutes["panel"],
): Promise<AnswerEnding> {
  let isSent = false;
  const work = (): Promise<RecordedAnswer> => {
    isSent = true;
    return recordQuery(job, request);
  };
  const { events, ending } = await (isFresh ? recordings.run(job, request, work) : recordings.join(job, request, work));
  if (!isSent) for (const event of events) await job.send(event);
  return ending;
}
