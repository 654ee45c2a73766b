/** Sends the hints that `cordwood query` prints after an empty answer. */
import { misspeltSources } from "../../../core/reading/query/hints.ts";
import type { QueryError } from "../../../core/reading/query/language/cursor.ts";
import { likelyMistakeIn } from "../../../core/reading/query/language/likely-mistakes.ts";
import type { StreamingJob } from "../job.ts";
import type { PreparedSearch } from "./search.ts";

export async function sendMistake(job: StreamingJob, mistake: QueryError | undefined): Promise<void> {
  if (!mistake) return;
  const { message, advice, start, end } = mistake;
  await job.send({ type: "hint", message, advice, start, end });
}

/** For a query that no line matched. */
export async function sendFilterHints(job: StreamingJob, { text, query, selection }: PreparedSearch): Promise<void> {
  for (const message of await misspeltSources(job.stores, selection, query.filter))
    await job.send({ type: "hint", message });
  await sendMistake(job, likelyMistakeIn(text));
}
