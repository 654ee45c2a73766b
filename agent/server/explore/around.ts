/** The routes for a line that the user has opened: its fields, and the lines around it. */
import type { TimeRange } from "../../../core/catalog/time-range.ts";
import { textOf } from "../../../core/fields/values.ts";
import { lineReaderFor } from "../../../core/formats/line-reader.ts";
import type { LogLine } from "../../../core/query/fields/log-line.ts";
import { parseQuery } from "../../../core/query/language/parse.ts";
import { linesAround } from "../../../core/query/lines-around.ts";
import { LogReader } from "../../../core/query/run/log-reader.ts";
import { runQuery } from "../../../core/query/run-query.ts";
import { HOUR_MS } from "../../../core/units.ts";
import type { JsonRoutes, StreamRoutes } from "../api.ts";
import { type Ending, type Job, readerOf, type StreamingJob } from "../job.ts";
import { shownLine } from "./rows.ts";

/** How far before and after a line the other hosts' lines are looked for. */
const FLEET_REACH_MS = HOUR_MS;

export async function fieldsOfText(
  { stores, identities }: Job,
  { text, header, stream = "", archive: location }: JsonRoutes["fields"][0],
): Promise<JsonRoutes["fields"][1]> {
  const layout = (await LogReader.open(stores, { identities })).layoutOf({ stream, location }, header);
  const fields = lineReaderFor(layout).fieldsOf(text.split(/\r?\n/, 1)[0] ?? "");
  return fields.names().flatMap((name) => {
    const value = fields.get(name);
    return value === undefined ? [] : [[name, textOf(value)] as const];
  });
}

async function acrossFleet(job: StreamingJob, { timeMs, lines }: StreamRoutes["around"]): Promise<LogLine[]> {
  const read = async (range: TimeRange, isReversed: boolean): Promise<LogLine[]> => {
    const order = isReversed ? "newest-first" : "oldest-first";
    const options = { ...readerOf(job), signal: job.signal, order } as const;
    const found: LogLine[] = [];
    for await (const rows of runQuery(job.stores, range, parseQuery(`* | limit ${lines}`), options)) {
      found.push(...(rows as LogLine[]));
    }
    return isReversed ? found.reverse() : found;
  };
  const parts = await Promise.all([
    read({ sinceMs: timeMs - FLEET_REACH_MS, untilMs: timeMs }, true),
    read({ sinceMs: timeMs, untilMs: timeMs + FLEET_REACH_MS }, false),
  ]);
  return parts.flat();
}

export async function streamAround(job: StreamingJob, request: StreamRoutes["around"]): Promise<Ending> {
  const { archive, key, host, stream, offset, timeMs, lines: count } = request;
  const place = { source: { archive, key, host, stream }, offset, timeMs };
  const lines =
    request.scope === "fleet"
      ? await acrossFleet(job, request)
      : await linesAround(job.stores, place, { ...readerOf(job), before: count, after: count });
  await job.send({ type: "lines", lines: lines.map((line) => shownLine(line)) });
  return "complete";
}
