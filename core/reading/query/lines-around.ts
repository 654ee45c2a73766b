import { lineEnd } from "../../base/lines.ts";
import { DAY_MS } from "../../base/units.ts";
import type { Archive } from "../../storage/catalog/archive.ts";
import type { Stores } from "../../storage/store/several.ts";
import { listFiles } from "../search/fetch.ts";
import { lineTimesFrom } from "../search/line-times.ts";
import type { Reader } from "../search/unread.ts";
import { LogLine } from "./fields/log-line.ts";
import { LogReader } from "./run/log-reader.ts";

export interface AroundOptions extends Reader {
  readonly before: number;
  readonly after: number;
}

/**
 * A line with its neighbours in its own rotated file, in the file's order. Empty if the line is no longer there. For the
 * lines around it across the fleet, run the query `*` on a time range.
 */
export async function linesAround(
  stores: Stores,
  { source, offset, timeMs }: Pick<LogLine, "source" | "offset" | "timeMs">,
  options: AroundOptions,
): Promise<LogLine[]> {
  const selection = { streams: [source.stream], hosts: [source.host] };
  const request = { ...options, range: { sinceMs: timeMs, untilMs: timeMs + 1 }, hashes: [], needsTimes: true };
  // The wider range also selects the file's neighbouring parts.
  const range = { sinceMs: timeMs - DAY_MS, untilMs: timeMs + DAY_MS };
  const selected = await listFiles(stores, { ...selection, ...range }, { ...request, range });
  const isOwn = ({ key, location = source.archive }: Archive): boolean =>
    key === source.key && location === source.archive;
  const files = selected.filter((file) => file.some(isOwn));
  let lines: LogLine[] = [];
  let wanted: number | undefined;
  const reader = await LogReader.open(stores, options);
  for await (const chunk of reader.read(selection, { ...request, files })) {
    const { archive, timeBasis, text = chunk.bytes.toString("latin1") } = chunk;
    const times = timeBasis && lineTimesFrom(timeBasis, text);
    const ownSource = { ...source, ...reader.sourceOf(chunk) };
    if (!chunk.follows && wanted !== undefined) break;
    if (wanted === undefined) lines = chunk.follows ? lines.slice(Math.max(lines.length - options.before, 0)) : [];
    for (let start = 0; start < text.length; start = lineEnd(text, start) + 1) {
      if (archive.key === source.key && chunk.offset + start === offset) wanted = lines.length;
      const bytes = text.slice(start, lineEnd(text, start));
      lines.push(new LogLine(ownSource, bytes, chunk.offset + start, times?.at(start) ?? timeMs));
    }
    if (wanted !== undefined && lines.length > wanted + options.after) break;
  }
  return wanted === undefined ? [] : lines.slice(Math.max(wanted - options.before, 0), wanted + options.after + 1);
}
