/** Answers from column files for the archives that they cover. */
import { setImmediate } from "node:timers/promises";
import { pMapIterable } from "p-map";
import { type Archive, entryOf } from "../../../storage/catalog/archive.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { overlaps, type TimeRange } from "../../../storage/catalog/time-range.ts";
import type { ColumnRowGroup, GroupColumns } from "../../../storage/columns/file.ts";
import type { Pipe } from "../language/syntax.ts";
import { FieldReaders } from "../match/matcher.ts";
import { withTimeLimit } from "../match/time-limit.ts";
import type { ScanSession } from "../run/scan-session.ts";
import { ColumnScanner, type WantedSegment } from "./column-scanner.ts";
import { type Cover, findCovers, unlessUnusable } from "./coverage.ts";
import { columnNeedsOf } from "./needs.ts";

const FILES_AT_ONCE = { concurrency: 6 };
/** How often the aggregator's partial result is handed over. More often costs time, and less often memory. */
const ROWS_PER_DRAIN = 500_000;

interface FetchedGroup {
  readonly group: ColumnRowGroup;
  readonly columns: GroupColumns;
  readonly segments: readonly WantedSegment[];
}

/**
 * Undefined if the file cannot be read. Everything that is needed from the file is checked first, so a damaged file is
 * never partly counted.
 */
async function fetchCover(
  session: ScanSession,
  scanner: ColumnScanner,
  { file, archives }: Cover,
  asked: TimeRange,
): Promise<FetchedGroup[] | undefined> {
  const wanted = file.groups.flatMap((group) => {
    const segments = group.segments.flatMap((segment): WantedSegment[] => {
      const archive = archives.get(segment.archive);
      if (!archive) return [];
      const range = entryOf(archive)?.timeSource === "last-write" ? {} : asked;
      const source = { ...session.reader.namesOf(archive), key: archive.key, timeZone: session.plan.timeZone };
      return overlaps(range, group.fromMs, group.toMs) ? [{ ...segment, source, range }] : [];
    });
    return segments.length > 0 ? { group, segments } : [];
  });
  const fetching = file.fetch(
    wanted.map(({ group }) => group),
    (group) => scanner.columnsFor(group, asked),
  );
  const fetched = await unlessUnusable(fetching, file.name.key, session.listeners.onWarning);
  return fetched && wanted.map((each, at) => ({ ...each, columns: fetched[at] as GroupColumns }));
}

export function noteUse(session: ScanSession, { file, archives }: Cover): void {
  const { columnUse, listeners } = session;
  columnUse.files++;
  for (const [number, archive] of archives) {
    const { rows = 0, warnings = [] } = file.contents.archives[number] ?? {};
    columnUse.archives++;
    columnUse.lines += rows;
    session.noteArchive(archive);
    for (const { message, advice } of warnings) listeners.onWarning?.(message, advice);
  }
}

/** Gives `onPartial` the aggregator's partial results, and returns the files that still have to be scanned. */
export async function answerFromColumns(
  session: ScanSession,
  aggregate: Pipe,
  files: readonly ArchivedFile[],
  range: TimeRange,
  onPartial: (partial: unknown) => void,
): Promise<readonly ArchivedFile[]> {
  const { plan, stores, reader, listeners, columnUse } = session;
  const needs = columnNeedsOf(plan, aggregate);
  if ("reason" in needs) {
    columnUse.reason = needs.reason;
    return files;
  }
  const covers = await findCovers(files, {
    stores,
    reader,
    fields: needs.fields,
    onWarning: listeners.onWarning,
    use: columnUse,
  });
  const readers = new FieldReaders(session.valueNotes);
  const scanner = new ColumnScanner(plan, aggregate, needs, readers);
  const drain = (): void => {
    session.progress.matchedLines += scanner.matchedLines;
    scanner.matchedLines = 0;
    scanner.addedRows = 0;
    onPartial(scanner.aggregator.drain());
  };
  const done = new Set<Archive>();
  const fetch = async (cover: Cover): Promise<[Cover, FetchedGroup[] | undefined]> => [
    cover,
    await fetchCover(session, scanner, cover, range),
  ];
  for await (const [cover, fetched] of pMapIterable(covers, fetch, FILES_AT_ONCE)) {
    if (!fetched) continue;
    for (const { group, columns, segments } of fetched) {
      const scan = (): void => scanner.scan(group, columns, segments);
      if (plan.hasPattern) withTimeLimit(scan);
      else scan();
      for (const name of readers.takeSeenNames()) session.noteSeen(name, segments[0]?.source.stream ?? "");
      if (scanner.addedRows >= ROWS_PER_DRAIN) drain();
      // The console must be able to answer other requests, and to cancel this one.
      await setImmediate();
    }
    noteUse(session, cover);
    for (const archive of cover.archives.values()) done.add(archive);
  }
  if (done.size > 0) drain();
  return filesBeside(files, done);
}

/** The files without some of their archives. */
export function filesBeside(files: readonly ArchivedFile[], done: ReadonlySet<Archive>): ArchivedFile[] {
  return files
    .map((file) => file.filter((part) => !done.has(part)))
    .filter((file): file is [Archive, ...Archive[]] => file.length > 0);
}
