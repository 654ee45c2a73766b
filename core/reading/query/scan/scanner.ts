/** Tests lines against a query, and collects or aggregates those that match. Each thread has one scanner. */
import { isAscii } from "node:buffer";
import { lineEnd } from "../../../base/lines.ts";
import { compareLists, type Fields, orderKeyOf, type Value } from "../../../lines/fields/values.ts";
import { entriesOf } from "../../../lines/formats/entries.ts";
import { covers } from "../../../storage/catalog/time-range.ts";
import { type LineTimes, lineTimesFrom, stampReaderOf } from "../../search/line-times.ts";
import type { Aggregator } from "../aggregate/aggregator.ts";
import { LogEntry, LogLine } from "../fields/log-line.ts";
import { type CandidateFinder, candidateFinder } from "../match/candidates.ts";
import { conditionMatcher, type FieldReader, FieldReaders } from "../match/matcher.ts";
import { withTimeLimit } from "../match/time-limit.ts";
import type { RowStep } from "../pipes/pipe.ts";
import { aggregatorOf, stepOf } from "../pipes/table.ts";
import { ContextPicker } from "./context.ts";
import { type FilledChunk, type Hit, hitOrder, type ScanChunk, type ScanPlan, type ScanResult } from "./scan-plan.ts";

/** How often the aggregator's partial result goes to the main thread. More often costs time, and less often memory. */
const BYTES_PER_DRAIN = 7 << 19;

export class QueryScanner {
  readonly #plan: ScanPlan;
  readonly #readers = new FieldReaders();
  readonly #candidates: CandidateFinder;
  readonly #matches: (line: Fields) => boolean;
  readonly #steps: readonly RowStep[];
  readonly #sortReaders: readonly FieldReader[];
  readonly #aggregator: Aggregator | undefined;
  readonly #contextPicker: ContextPicker | undefined;
  /** True if each candidate is a hit as it is, so that nothing needs to look into its line. */
  readonly #takesEveryCandidate: boolean;
  #hits: Hit[] = [];
  /** The limit has been filled with lines that sort no later than these values. */
  #sortBound: ReadonlyArray<Value | undefined> | undefined;
  #matchedLines = 0;
  #undrainedBytes = 0;

  constructor(plan: ScanPlan) {
    const context = { settings: plan, readers: this.#readers };
    this.#plan = plan;
    this.#candidates = candidateFinder(plan.filter);
    this.#matches = conditionMatcher(plan.filter, this.#readers, plan);
    this.#steps = plan.lineSteps.map((pipe) => stepOf(pipe, context));
    this.#sortReaders = plan.sortKeys.map(({ field }) => this.#readers.readerOf(field));
    this.#aggregator = plan.aggregate && aggregatorOf(plan.aggregate, context);
    this.#takesEveryCandidate =
      this.#candidates.isExact && !plan.aggregate && plan.lineSteps.length === 0 && plan.sortKeys.length === 0;
    // In the order of time, the first matches are known only after the merge.
    this.#contextPicker =
      plan.context && new ContextPicker(plan.context, plan.order === "stored" ? plan.limit : undefined);
  }

  scan(chunks: readonly FilledChunk[]): ScanResult {
    this.#hits = [];
    this.#matchedLines = 0;
    const seenFields: [string, string][] = [];
    const scanAll = (): void => {
      for (const filled of chunks) {
        this.#scanChunk(filled);
        for (const name of this.#readers.takeSeenNames()) seenFields.push([name, filled.chunk.source.stream]);
      }
    };
    if (this.#plan.hasPattern) withTimeLimit(scanAll);
    else scanAll();
    return {
      hits: this.#wantedHits(),
      matchedLines: this.#matchedLines,
      partial: this.#undrainedBytes >= BYTES_PER_DRAIN ? this.drain().partial : undefined,
      seenFields,
      tallies: this.#readers.notes.drain(),
      isDone: this.#contextPicker?.isDone,
    };
  }

  /** What the aggregator has gathered and not returned yet. */
  drain(): ScanResult {
    this.#undrainedBytes = 0;
    return { hits: [], matchedLines: 0, partial: this.#aggregator?.drain(), seenFields: [] };
  }

  #wantedHits(): Hit[] {
    const { limit, order, context } = this.#plan;
    if (limit === undefined || context || this.#hits.length <= limit) return this.#hits;
    if (order === "stored") return this.#hits.slice(0, limit);
    const hits = this.#hits.sort(hitOrder(this.#plan)).slice(0, limit);
    this.#sortBound = hits.at(-1)?.sortValues?.map(orderKeyOf);
    return hits;
  }

  #scanChunk({ chunk, bytes, text = bytes.toString("latin1") }: FilledChunk): void {
    const earlier = this.#hits.length;
    this.#undrainedBytes += bytes.length;
    if (this.#plan.wholeEntries) this.#scanEntries(text, chunk);
    else this.#scanLines(text, chunk, !this.#takesEveryCandidate && isAscii(bytes));
    if (!this.#contextPicker) return;
    const picked = this.#contextPicker.withContext(text, chunk, this.#hits.splice(earlier));
    this.#hits = this.#hits.concat(picked);
  }

  #scanLines(text: string, { offset, source, archiveNumber, timeBasis, range }: ScanChunk, isAllAscii: boolean): void {
    const times = timeBasis && (range || this.#plan.needsTimes) ? lineTimesFrom(timeBasis, text) : undefined;
    for (let start = this.#candidates.next(text, 0); start < text.length; ) {
      const end = lineEnd(text, start);
      const timeMs = times ? times.at(start) : Number.NaN;
      const isInRange = !range || covers(range, timeMs);
      if (isInRange && this.#takesEveryCandidate) {
        this.#matchedLines++;
        const extraNs = this.#extraNsOf(times);
        this.#hits.push({
          source,
          text: text.slice(start, end),
          timeMs,
          extraNs,
          archiveNumber,
          offset: offset + start,
        });
      } else if (isInRange) {
        const line = new LogLine(source, text.slice(start, end), offset + start, timeMs, isAllAscii);
        if (this.#candidates.isExact || this.#matches(line)) this.#accept(line, archiveNumber, times);
      }
      start = this.#candidates.next(text, end + 1);
    }
  }

  #scanEntries(text: string, { offset, source, archiveNumber, timeBasis, range }: ScanChunk): void {
    if (this.#candidates.next(text, 0) === text.length) return;
    const times = timeBasis && lineTimesFrom(timeBasis, text);
    for (const { start, text: lines } of entriesOf(text, timeBasis && stampReaderOf(timeBasis))) {
      const timeMs = times?.at(start) ?? Number.NaN;
      if (range && !covers(range, timeMs)) continue;
      const entry = new LogEntry(source, lines, offset + start, timeMs);
      if (this.#matches(entry)) this.#accept(entry, archiveNumber, times);
    }
  }

  /** Only lines that are going to be merged need the digits beyond their milliseconds. */
  #extraNsOf(times: LineTimes | undefined): number {
    return times && this.#plan.order !== "stored" ? times.extraNs() : 0;
  }

  /** `times` must have dated this line last. */
  #accept(line: LogLine, archiveNumber: number, times: LineTimes | undefined): void {
    for (const step of this.#steps) if (!step(line)) return;
    this.#matchedLines++;
    if (this.#plan.aggregatesInOrder) line.extraNs = times?.extraNs() ?? 0;
    if (this.#aggregator) return void this.#aggregator.add(line, 1);
    const sortValues = this.#sortReaders.length > 0 ? this.#sortReaders.map((read) => read(line)) : undefined;
    if (sortValues && this.#sortBound && compareLists(sortValues, this.#sortBound, this.#plan.sortKeys) > 0) return;
    const { source, bytes: text, timeMs, offset, extracted } = line;
    const extraNs = this.#extraNsOf(times);
    const hit = { source, text, timeMs, extraNs, archiveNumber, offset };
    // Each property of a hit costs time when the hit goes to another thread or to the sorter's file.
    this.#hits.push(extracted || sortValues ? { ...hit, extracted, sortValues } : hit);
  }
}
