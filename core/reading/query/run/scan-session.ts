/** The reading for one query: selects files, reads the blocks that may match, and feeds their lines to the scanners. */

import { isUtf8 } from "node:buffer";
import { parseArchiveKey } from "../../../storage/archive/keys.ts";
import { type Archive, isFreeToRead } from "../../../storage/catalog/archive.ts";
import { nameFilter } from "../../../storage/catalog/names.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { covers, isBounded, type TimeRange } from "../../../storage/catalog/time-range.ts";
import { abortable } from "../../../storage/store/intercept.ts";
import type { Stores } from "../../../storage/store/several.ts";
import type { AssemblyOptions } from "../../search/assembler.ts";
import type { ReadRequest } from "../../search/candidates.ts";
import { listFiles } from "../../search/fetch.ts";
import type { ByteChunk, ChunkListeners } from "../../search/line-chunks.ts";
import { onceForEachProblem } from "../../search/merge.ts";
import type { Listeners } from "../../search/unread.ts";
import { type ColumnUse, noColumnUse } from "../columns/use.ts";
import { LogEntry, LogLine } from "../fields/log-line.ts";
import { optionalSourceFields } from "../fields/source-fields.ts";
import { ValueNotes } from "../fields/value-notes.ts";
import { mayMatchIn } from "../match/candidates.ts";
import { joinsOnlyCutMatches } from "../match/cut-matches.ts";
import { requiredWords, requiredWordsOfEntry, usesSecondReading } from "../match/index-words.ts";
import { cutAtEntries, ENTRY_CONTEXT_LINES } from "../scan/entries.ts";
import { ScanPool } from "../scan/pool.ts";
import type { FilledChunk, Hit, ScanPlan, ScanResult } from "../scan/scan-plan.ts";
import { QueryScanner } from "../scan/scanner.ts";
import { LogReader } from "./log-reader.ts";
import { hasTextBeyondAscii, warnIfNotUtf8 } from "./not-utf8.ts";
import type { QueryOptions, QueryProgress } from "./options.ts";
import { StreamSamples } from "./stream-samples.ts";
import type { SeenLinesByKey } from "./unseen-lines.ts";
import { planWithParsers } from "./with-parsers.ts";

/** How a follower reads files that have just arrived, and may still lack parts. */
export interface ArrivalReading extends Pick<ReadRequest, "lastGroups"> {
  readonly seenLines: SeenLinesByKey;
  /** True if each log goes on where the previous scan left it, so that context runs from one into the other. */
  readonly continuesLogs?: boolean;
}

function requestFor(plan: ScanPlan, options: QueryOptions): Omit<ReadRequest, "range"> {
  const { filter, wholeEntries, needsTimes, context } = plan;
  const [hashes = [], ...nearbyHashes] = wholeEntries ? requiredWordsOfEntry(filter) : [requiredWords(filter)];
  const entryLines = wholeEntries ? ENTRY_CONTEXT_LINES : 0;
  return {
    hashes,
    nearbyHashes,
    needsTimes,
    matchesSecondReading: usesSecondReading(filter),
    before: entryLines + (context?.before ?? 0),
    after: entryLines + (context?.after ?? 0),
    identities: options.identities,
  };
}

export class ScanSession {
  readonly plan: ScanPlan;
  readonly listeners: Listeners;
  readonly progress: QueryProgress = { archives: 0, totalBytes: 0, chargedBytes: 0, scannedBytes: 0, matchedLines: 0 };
  readonly reader: LogReader;
  /** By field, the streams in which a line had it. */
  readonly seenFields = new Map<string, Set<string>>();
  /** The fields of the labels that the selected archives have. Undefined until an archive is selected. */
  labelFields: Set<string> | undefined;
  readonly samples = new StreamSamples();
  readonly valueNotes = new ValueNotes();
  readonly stores: Stores;
  readonly columnUse: ColumnUse;
  readonly signal: AbortSignal;
  readonly #selection: Filter;
  readonly #options: QueryOptions;
  readonly #pool: ScanPool;
  readonly #request: Omit<ReadRequest, "range"> & ChunkListeners;
  readonly #numbers = new WeakMap<Archive, number>();
  readonly #needsUtf8: boolean;
  readonly #wantsJoined: AssemblyOptions["wantsJoined"];
  #archiveCount = 0;
  #nearMisses: QueryScanner | undefined;

  private constructor(
    stores: Stores,
    selection: Filter,
    plan: ScanPlan,
    reader: LogReader,
    options: QueryOptions,
    signal: AbortSignal,
  ) {
    this.plan = plan;
    this.reader = reader;
    this.columnUse = options.columnUse ?? noColumnUse();
    this.listeners = onceForEachProblem(options);
    this.stores = stores;
    this.signal = signal;
    this.#selection = selection;
    this.#options = options;
    this.#needsUtf8 = hasTextBeyondAscii(plan);
    this.#request = { ...requestFor(plan, options), ...this.listeners, ...this.#selectionHooks() };
    this.#wantsJoined = options.keepsSplitLines ? joinsOnlyCutMatches(plan) : undefined;
    const usesIndex = this.#request.hashes.length > 0;
    this.#pool = new ScanPool(plan, { signal, usesIndex, isCancellable: options.signal !== undefined });
    const { nearMiss } = options;
    this.#nearMisses = nearMiss && new QueryScanner({ ...plan, filter: nearMiss.filter, context: undefined });
  }

  /** `signal` must abort when the query is over, to end the threads. */
  static async open(
    asked: Stores,
    selection: Filter,
    plan: ScanPlan,
    options: QueryOptions,
    signal: AbortSignal,
  ): Promise<ScanSession> {
    const stores = abortable(asked, signal);
    const reader = await LogReader.open(stores, options);
    return new ScanSession(
      stores,
      selection,
      planWithParsers(plan, selection, reader.parsers),
      reader,
      options,
      signal,
    );
  }

  async list(range: TimeRange): Promise<ArchivedFile[]> {
    const files = await listFiles(this.stores, { ...this.#selection, ...range }, { ...this.#request, range });
    for (const [archive] of files) this.#noteLabels(archive);
    return files;
  }

  /** Adds the files that are going to be read to the progress totals, and numbers their archives in this order. */
  expect(files: readonly ArchivedFile[]): readonly ArchivedFile[] {
    for (const archive of files.flat()) {
      const { manifest, object } = archive;
      this.#numberOf(archive);
      this.samples.add(archive);
      this.progress.archives++;
      this.progress.totalBytes += manifest?.bytes ?? 0;
      this.progress.chargedBytes += object && !isFreeToRead(archive) ? object.sizeBytes : 0;
    }
    this.reportProgress();
    return files;
  }

  /** Scans the files' lines that are in a range. Without `files`, it selects them while it reads. */
  async *scan(
    files: readonly ArchivedFile[] | undefined,
    range: TimeRange,
    arrival?: ArrivalReading,
  ): AsyncGenerator<ScanResult> {
    if (files?.length === 0) return;
    const chunks = this.#read(files, range, arrival);
    for await (const result of this.#pool.scan(this.#filled(chunks, range, arrival?.continuesLogs === true))) {
      for (const [name, stream] of result.seenFields) this.noteSeen(name, stream);
      this.valueNotes.merge(result.tallies ?? []);
      this.progress.matchedLines += result.matchedLines;
      this.reportProgress();
      yield result;
      if (result.isDone) return;
    }
  }

  reportProgress(): void {
    this.#options.onProgress?.(this.progress);
  }

  /** For each archive that is part of the answer, whether its lines are read or not. */
  noteArchive(archive: Archive): void {
    this.samples.add(archive);
    this.#noteLabels(archive);
    this.#checkEncoding(archive);
  }

  noteSeen(field: string, stream: string): void {
    this.seenFields.set(field, (this.seenFields.get(field) ?? new Set()).add(stream));
  }

  async *hitsIn(...where: Parameters<ScanSession["scan"]>): AsyncGenerator<Hit[]> {
    for await (const { hits } of this.scan(...where)) if (hits.length > 0) yield hits;
  }

  lineOf({ source, text, offset, timeMs, extraNs, extracted, place }: Hit): LogLine {
    const line = new (this.plan.wholeEntries ? LogEntry : LogLine)(source, text, offset, timeMs);
    line.extraNs = extraNs;
    line.extracted = extracted;
    line.place = place;
    return line;
  }

  #read(
    files: readonly ArchivedFile[] | undefined,
    range: TimeRange,
    arrival?: ArrivalReading,
  ): AsyncIterable<ByteChunk> {
    const { filter, wholeEntries, context } = this.plan;
    const hasSeenLines = files?.flat().some(({ key }) => arrival?.seenLines.get(key)?.length);
    // Lines can be counted, and context can be carried over, only if neither the index nor the range skips a block.
    const readsAll = hasSeenLines || (arrival?.continuesLogs && context !== undefined);
    const narrowing = readsAll
      ? { range: {}, hashes: [], nearbyHashes: [] }
      : { range, lastGroups: arrival?.lastGroups };
    const request = { ...this.#request, ...narrowing, files, mayLackParts: arrival !== undefined };
    const skipsGroups = !readsAll && !wholeEntries && context === undefined;
    const chunks = this.reader.read({ ...this.#selection, ...range }, request, {
      mayMatch: skipsGroups ? (bytes) => mayMatchIn(filter, bytes) || (this.#needsUtf8 && !isUtf8(bytes)) : undefined,
      seenLines: hasSeenLines ? arrival?.seenLines : undefined,
      wantsJoined: this.#wantsJoined,
    });
    return wholeEntries ? cutAtEntries(chunks) : chunks;
  }

  #selectionHooks(): Pick<ReadRequest & ChunkListeners, "onArchive" | "onRuledOut" | "ignoresWordsOf" | "encodingOf"> {
    const { encodingOf, parsers } = this.reader;
    const encoded = nameFilter(parsers.flatMap(({ stream, encoding }) => (encoding ? stream : [])));
    return {
      encodingOf,
      ignoresWordsOf: (row) =>
        (this.#needsUtf8 && row.has("notUtf8")) ||
        (!!encodingOf && encoded.mayMatch(parseArchiveKey(row.key)?.stream ?? "")),
      onRuledOut: (storedBytes, key, location) => {
        this.samples.addKey(key, location);
        this.#options.onRuledOut?.(storedBytes, key);
      },
      onArchive: (archive, isCandidate) => {
        this.noteArchive(archive);
        this.#options.onArchive?.(archive, isCandidate);
      },
    };
  }

  #noteLabels({ manifest }: Archive): void {
    this.labelFields ??= new Set();
    for (const field of manifest ? optionalSourceFields(manifest) : []) this.labelFields.add(field);
  }

  #checkEncoding(archive: Archive, bytes?: Buffer): void {
    if (this.#needsUtf8 && !this.reader.encodingOf?.(archive)) warnIfNotUtf8(archive, bytes, this.listeners);
  }

  #numberOf(archive: Archive): number {
    const number = this.#numbers.get(archive) ?? this.#archiveCount++;
    this.#numbers.set(archive, number);
    return number;
  }

  async *#filled(
    chunks: AsyncIterable<ByteChunk>,
    { sinceMs, untilMs }: TimeRange,
    continuesLogs: boolean,
  ): AsyncGenerator<FilledChunk> {
    const whole = { sinceMs, untilMs };
    for await (const read of chunks) {
      const { archive, bytes, text, offset, timeBasis, isUndated, follows } = read;
      this.#checkEncoding(archive, bytes);
      const mayBeOutside =
        isBounded(whole) && timeBasis && !isUndated && !covers(whole, timeBasis.fromMs, timeBasis.toMs);
      const archiveNumber = this.#numberOf(archive);
      const source = { ...this.reader.sourceOf(read), archiveNumber, timeZone: this.plan.timeZone };
      const range = mayBeOutside ? whole : undefined;
      const chunk = { offset, source, archiveNumber, timeBasis, range, follows: follows || continuesLogs };
      this.progress.scannedBytes += bytes.length;
      this.#lookForNearMiss({ chunk, bytes, text });
      yield { chunk, bytes, text };
    }
  }

  #lookForNearMiss(filled: FilledChunk): void {
    if (this.progress.matchedLines > 0 || !this.#nearMisses?.scan([filled]).matchedLines) return;
    this.#nearMisses = undefined;
    this.#options.nearMiss?.onFound();
  }
}
