/** Sends the hints that `cordwood query` prints after an empty answer. */
import { hasWildcard } from "../../../core/base/glob.ts";
import { labelField } from "../../../core/base/labels.ts";
import { misspeltSources } from "../../../core/reading/query/hints.ts";
import type { QueryError } from "../../../core/reading/query/language/cursor.ts";
import { likelyMistakeIn } from "../../../core/reading/query/language/likely-mistakes.ts";
import type { QueryCondition } from "../../../core/reading/query/language/syntax.ts";
import type { Filter } from "../../../core/storage/catalog/select.ts";
import type { StreamingJob } from "../job.ts";
import type { PreparedSearch } from "./search.ts";

export async function sendMistake(job: StreamingJob, mistake: QueryError | undefined): Promise<void> {
  if (!mistake) return;
  const { message, advice, start, end } = mistake;
  await job.send({ type: "hint", message, advice, start, end });
}

/** The page's filters for hosts and labels, as a query would write them, so that they get the same hints. */
function testsOf({ hosts = [], labels = {} }: Filter): QueryCondition[] {
  const named = (field: string, globs: readonly string[]): QueryCondition[] =>
    globs
      .filter((glob) => !hasWildcard(glob))
      .map((text) => ({ kind: "field", field, test: { kind: "equals", text } }));
  return [
    ...named("_host", hosts),
    ...Object.entries(labels).flatMap(([name, globs]) => named(labelField(name), globs)),
  ];
}

/** For a query that no line matched. */
export async function sendFilterHints(job: StreamingJob, { text, query, selection }: PreparedSearch): Promise<void> {
  const tested: QueryCondition = { kind: "and", operands: [query.filter, ...testsOf(selection)] };
  for (const message of await misspeltSources(job.stores, { ...selection, labels: undefined }, tested))
    await job.send({ type: "hint", message });
  await sendMistake(job, likelyMistakeIn(text));
}
