/** The routes for a line that the user has opened: its fields, and the lines around it. */

import { HOUR_MS } from "../../../core/base/units.ts";
import { textOf } from "../../../core/lines/fields/values.ts";
import { lineReaderFor } from "../../../core/lines/formats/line-reader.ts";
import type { LogLine } from "../../../core/reading/query/fields/log-line.ts";
import { parseQuery } from "../../../core/reading/query/language/parse.ts";
import { linesAround } from "../../../core/reading/query/lines-around.ts";
import { LogReader } from "../../../core/reading/query/run/log-reader.ts";
import { runQuery } from "../../../core/reading/query/run-query.ts";
import type { LineOrder } from "../../../core/reading/query/scan/scan-plan.ts";
import { covers, type TimeRange } from "../../../core/storage/catalog/time-range.ts";
import type { JsonRoutes, StreamRoutes } from "../api.ts";
import type { AnswerEnding, RequestJob, StreamingJob } from "../job.ts";
import { readerOf } from "./reader.ts";
import { shownLine } from "./rows.ts";

/** How far before and after a line the other hosts' lines are looked for. */
const FLEET_REACH_MS = HOUR_MS;
/** The nearest lines are usually within this much log, so no more is read at first. */
const FIRST_WINDOW_BYTES = 1 << 20;

export async function fieldsOfText(
  { stores, identities }: RequestJob,
  { text, header, stream = "", archive: location }: JsonRoutes["fields"][0],
): Promise<JsonRoutes["fields"][1]> {
  const layout = (await LogReader.open(stores, { identities })).layoutOf({ stream, location }, header);
  const fields = lineReaderFor(layout).fieldsOf(text.split(/\r?\n/, 1)[0] ?? "");
  return fields.names().flatMap((name) => {
    const value = fields.get(name);
    return value === undefined ? [] : [[name, textOf(value)] as const];
  });
}

async function* linesIn(job: StreamingJob, range: TimeRange, order: LineOrder): AsyncGenerator<LogLine> {
  const options = { ...readerOf(job), signal: job.signal, order, firstWindowBytes: FIRST_WINDOW_BYTES };
  for await (const rows of runQuery(job.stores, range, parseQuery("*"), options)) {
    // An archive that cannot be read by time gives its other lines too.
    yield* (rows as LogLine[]).filter(({ timeMs }) => covers(range, timeMs));
  }
}

async function linesBefore(job: StreamingJob, untilMs: number, count: number): Promise<LogLine[]> {
  const found: LogLine[] = [];
  for await (const line of linesIn(job, { sinceMs: untilMs - FLEET_REACH_MS, untilMs }, "newest-first")) {
    if (found.push(line) === count) break;
  }
  return found.reverse();
}

/** Any number of lines may share the line's time, so it is found among them by its place. A live line may have moved. */
async function acrossFleet(job: StreamingJob, place: StreamRoutes["around"]): Promise<LogLine[]> {
  const { timeMs, lines: count } = place;
  const isWanted = ({ source, offset }: LogLine): boolean =>
    offset === place.offset &&
    source.key === place.key &&
    source.stream === place.stream &&
    (place.archive === undefined || source.archive === place.archive);
  const before = await linesBefore(job, timeMs, count);
  const fromLine: LogLine[] = [];
  for await (const line of linesIn(job, { sinceMs: timeMs, untilMs: timeMs + FLEET_REACH_MS }, "oldest-first")) {
    if (fromLine.length > 0 || line.timeMs > timeMs || isWanted(line)) fromLine.push(line);
    else if (before.push(line) > count) before.shift();
    if (fromLine.length > count) break;
  }
  return [...before, ...fromLine];
}

export async function streamAround(job: StreamingJob, request: StreamRoutes["around"]): Promise<AnswerEnding> {
  const { archive, key, host, stream, offset, timeMs, lines: count } = request;
  const place = { source: { archive, key, host, stream }, offset, timeMs };
  const lines =
    request.scope === "fleet"
      ? await acrossFleet(job, request)
      : await linesAround(job.stores, place, { ...readerOf(job), before: count, after: count });
  await job.send({ type: "lines", lines: lines.map(shownLine) });
  return "complete";
}
