/** Runs a rule's query over its windows. The lines of many windows are read once, where they fit in memory. */

import { HOUR_MS } from "../../../base/units.ts";
import type { Fields } from "../../../lines/fields/values.ts";
import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import { EVERY_LINE, type ParsedQuery } from "../../../reading/query/language/syntax.ts";
import { hasBaselineArchive } from "../../../reading/query/run/baseline.ts";
import type { QueryOptions, QueryProgress } from "../../../reading/query/run/options.ts";
import { runOnLines, runQuery } from "../../../reading/query/run-query.ts";
import type { Reader } from "../../../reading/search/unread.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import type { Store } from "../../../storage/store/store.ts";
import { lowRows, rowsIfEmpty } from "./low-counts.ts";
import type { TableRule } from "./rule.ts";
import { sightingsOf } from "./sightings.ts";
import type { Sighting } from "./state.ts";
import { endsForLines, evenEnds } from "./window-ends.ts";

/** The most that a rule holds of its matching lines. Their parsed fields take a few times as much again. */
const HELD_BYTES = 24 << 20;
const BYTES_PER_HELD_LINE = 100;
/** A long backlog is judged in stretches of at most this, or four windows, so that each check makes some headway. */
const HELD_SPAN_MS = 3 * HOUR_MS;
const SEPARATE_READS_IN_STRETCH = 8;
export const MAX_ROWS = 10_000;

export interface JudgedWindow {
  readonly endMs: number;
  /** By group id. */
  readonly sightings: ReadonlyMap<string, Sighting>;
  /** For a low count, by the id of each group that has lines: the row that it would have without them, if any. */
  readonly ifEmpty: ReadonlyMap<string, Sighting | undefined>;
}

/** The windows that end after `fromMs` and up to `toMs`. The last one ends at `toMs`. */
export interface Stretch {
  readonly fromMs: number;
  readonly toMs: number;
  readonly windows: AsyncIterable<JudgedWindow>;
  /** When the last window's answer may change without a new line. */
  readonly changesMs: number;
}

type RunQuery = (query: ParsedQuery, range: TimeRange) => AsyncIterable<Fields[]>;

export class WindowReader {
  /** True while each window is read by itself, because its lines do not fit in memory. */
  isBusy: boolean;
  /** About how much content was searched for the latest window. */
  windowBytes = 0;
  /** True once a window has had more than MAX_ROWS rows. The rest were left out. */
  hasTooManyRows = false;
  /** True once a window's rows have been left out, because there was no archive to compare them with. */
  lacksBaseline = false;
  readonly #store: Store;
  readonly #rule: TableRule;
  readonly #firstEndMs: number;
  readonly #options: QueryOptions;
  #progress: Pick<QueryProgress, "scannedBytes" | "matchedLines"> = { scannedBytes: 0, matchedLines: 0 };

  /** `firstEndMs` is the end of the rule's first window. */
  constructor(store: Store, rule: TableRule, reader: Reader, firstEndMs: number, isBusy = false) {
    this.#store = store;
    this.#rule = rule;
    this.#firstEndMs = firstEndMs;
    this.isBusy = isBusy;
    const onProgress = (progress: QueryProgress): void => {
      this.#progress = progress;
    };
    this.#options = { ...reader, onProgress, wholeEntries: rule.settings.entries };
  }

  /** The next stretch of windows. It ends before `toMs` if the rest is too much for one read. */
  async stretch(fromMs: number, toMs: number): Promise<Stretch> {
    const isHeld = !this.isBusy && !this.#rule.table.readsOtherLines;
    const heldToMs = Math.min(toMs, fromMs + Math.max(HELD_SPAN_MS, 4 * this.#rule.windowMs));
    return (isHeld && (await this.#heldStretch(fromMs, heldToMs))) || this.#separateStretch(fromMs, toMs);
  }

  async #heldStretch(fromMs: number, wantedToMs: number): Promise<Stretch | undefined> {
    const { windowMs, lines: linesQuery, selection } = this.#rule;
    const range = { sinceMs: Math.max(fromMs, this.#firstEndMs) - windowMs, untilMs: wantedToMs };
    const lines: LogLine[] = [];
    let bytes = 0;
    let toMs = wantedToMs;
    for await (const batch of runQuery(this.#store, { ...selection, ...range }, linesQuery, this.#options)) {
      for (const line of batch as LogLine[]) {
        lines.push(line);
        bytes += line.bytes.length + BYTES_PER_HELD_LINE;
      }
      if (bytes <= HELD_BYTES) continue;
      toMs = Math.min(Math.floor(lines.at(-1)?.timeMs ?? fromMs), wantedToMs);
      this.isBusy = toMs < fromMs + windowMs / 2;
      if (this.isBusy) return undefined;
      break;
    }
    this.windowBytes = (this.#progress.scannedBytes * windowMs) / (toMs - range.sinceMs);
    const times = lines.sort((a, b) => a.timeMs - b.timeMs).map(({ timeMs }) => timeMs);
    const run: RunQuery = (query, { sinceMs = 0, untilMs = 0 }) => {
      const rest = { ...query, filter: EVERY_LINE, pipes: query.pipes.slice(linesQuery.pipes.length) };
      const held = lines.slice(countBefore(times, sinceMs), countBefore(times, untilMs));
      return runOnLines([held], rest, { range: { sinceMs, untilMs } });
    };
    const oldestMs = times[countBefore(times, toMs - windowMs)] ?? Infinity;
    const windows = this.#judge(fromMs, endsForLines(times, fromMs, toMs, windowMs), run);
    return { fromMs, toMs, windows, changesMs: Math.floor(oldestMs) + windowMs + 1 };
  }

  #separateStretch(fromMs: number, wantedToMs: number): Stretch {
    const { windowMs, selection, table, settings } = this.#rule;
    const ends = evenEnds(fromMs, wantedToMs, windowMs).slice(0, SEPARATE_READS_IN_STRETCH);
    const store = this.#store;
    const options = this.#options;
    const toMs = ends.at(-1) ?? wantedToMs;
    const onRead = (): void => {
      this.windowBytes = this.#progress.scannedBytes;
      this.isBusy &&= this.windowBytes > HELD_BYTES / 4 && this.#progress.matchedLines > 1000;
    };
    async function* run(query: ParsedQuery, range: TimeRange): AsyncGenerator<Fields[]> {
      const baselineMs = query === table.query ? settings.baseline : undefined;
      // A rule reads recent lines, which have no columns yet.
      yield* runQuery(store, { ...selection, ...range }, query, { ...options, baselineMs, ignoresColumns: true });
      onRead();
    }
    return { fromMs, toMs, windows: this.#judge(fromMs, ends, run), changesMs: toMs + 1 };
  }

  async *#judge(fromMs: number, ends: readonly number[], run: RunQuery): AsyncGenerator<JudgedWindow> {
    const { table, windowMs } = this.#rule;
    const first = this.#firstEndMs;
    const counting = table.counting;
    for (const endMs of [...(fromMs < first ? [first] : []), ...ends.filter((ms) => ms > first)]) {
      const range = { sinceMs: endMs - windowMs, untilMs: endMs };
      const found = await this.#comparable(await allRows(run(counting?.query ?? table.query, range)), range);
      const samples = found.length > 0 ? await allRows(run(table.sampleQuery, range)) : [];
      const describe = (rows: readonly Fields[]): Map<string, Sighting> => {
        this.hasTooManyRows ||= rows.length > MAX_ROWS;
        return sightingsOf(table, endMs, rows.slice(0, MAX_ROWS), samples);
      };
      if (!counting) {
        yield { endMs, sightings: describe(found), ifEmpty: new Map() };
        continue;
      }
      const emptied = describe(await allRows(rowsIfEmpty(counting, found, range)));
      const ifEmpty = new Map([...describe(found).keys()].map((id) => [id, emptied.get(id)]));
      yield { endMs, sightings: describe(await allRows(lowRows(counting, found, range))), ifEmpty };
    }
  }

  /** Against a baseline with no archive every pattern would be new, so such a window has no rows. */
  async #comparable(rows: Fields[], range: TimeRange): Promise<Fields[]> {
    const { settings, selection } = this.#rule;
    if (settings.baseline === undefined || rows.length === 0) return rows;
    if (await hasBaselineArchive(this.#store, { ...selection, ...range }, settings.baseline, Date.now())) return rows;
    this.lacksBaseline = true;
    return [];
  }
}

async function allRows(batches: AsyncIterable<Fields[]>): Promise<Fields[]> {
  const all: Fields[][] = [];
  for await (const batch of batches) all.push(batch);
  return all.flat();
}

/** How many of the sorted times are before `ms`. */
function countBefore(times: readonly number[], ms: number): number {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((times[middle] ?? 0) < ms) low = middle + 1;
    else high = middle;
  }
  return low;
}
