/** Answers a count by time, host, stream, label or level from the catalog, for each file where that is exact. */

import { type Fields, OverlaidFields } from "../../../lines/fields/values.ts";
import type { ParserDefinition } from "../../../lines/formats/parsers/definition.ts";
import { type BinWidth, binAround } from "../../../lines/timestamps/bins.ts";
import { formatTime } from "../../../lines/timestamps/format-time.ts";
import { type Archive, entryOf, isFreeToRead } from "../../../storage/catalog/archive.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { covers, type TimeRange } from "../../../storage/catalog/time-range.ts";
import { READER_VERSION } from "../../../storage/index/assembly.ts";
import { absentParts } from "../../search/unread.ts";
import { hasOpenRate } from "../aggregate/rate-period.ts";
import { isSourceField, type SourceNames, sourceField } from "../fields/source-fields.ts";
import { leavesOf } from "../language/syntax.ts";
import { isStatsPipe } from "../pipes/stats.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";
import type { LogReader } from "./log-reader.ts";

/** The functions whose result depends on neither the order nor the times of the lines. */
const KNOWN_FUNCTIONS = ["count", "distinct", "values", "rate"];

/** A row that stands for `lines` lines, which the query cannot tell apart. */
interface CountedRow {
  readonly row: Fields;
  readonly lines: number;
}

interface Needs {
  readonly sourceFields: readonly string[];
  readonly levels: boolean;
  readonly bins: readonly BinWidth[];
}

/** Undefined if the query looks at anything that the catalog does not know. */
function needsOf(plan: ScanPlan): Needs | undefined {
  const { aggregate, filter, lineSteps, wholeEntries } = plan;
  if (!isStatsPipe(aggregate) || lineSteps.length > 0 || wholeEntries || hasOpenRate(aggregate, plan)) return undefined;
  const { keys, measures } = aggregate;
  const conditions = [filter, ...measures.flatMap(({ condition }) => condition ?? [])];
  const fields = [
    ...conditions.flatMap(leavesOf).map((leaf) => ("field" in leaf ? leaf.field : "_line")),
    ...keys.flatMap(({ field, binMs }) => (binMs ? [] : field)),
    ...measures.flatMap(({ kind, field }) => (KNOWN_FUNCTIONS.includes(kind) ? (field ?? []) : "_line")),
  ];
  if (!fields.every((field) => field === "_level" || isSourceField(field))) return undefined;
  const bins = keys.flatMap(({ binMs, binUnit }) => (binMs ? { binMs, binUnit } : []));
  return { sourceFields: fields.filter(isSourceField), levels: fields.includes("_level"), bins };
}

function rowsOfArchive(
  archive: Archive,
  source: SourceNames,
  needs: Needs,
  range: TimeRange,
  timeZone: string | undefined,
): CountedRow[] | undefined {
  if (archive.state !== "indexed") return undefined;
  const { entry, object } = archive;
  if (entry.utf16 || entry.assembly === "split-lines" || object.sizeBytes !== entry.storedBytes) return undefined;
  const fromMs = Date.parse(entry.from);
  const toMs = Date.parse(entry.to);
  const isInOneBin = needs.bins.every((width) => toMs < binAround(fromMs, width, timeZone).endMs);
  if (!covers(range, fromMs, toMs) || !isInOneBin || (needs.levels && !entry.levels)) return undefined;
  const levels: [string | undefined, number][] = Object.entries(entry.levels ?? {});
  levels.push([undefined, levels.reduce((left, [, lines]) => left - lines, entry.lines)]);
  const ofSource = needs.sourceFields.map((name) => [name, sourceField(source, name)] as const);
  const shared = new OverlaidFields([...ofSource, ["_time", formatTime(fromMs)]]);
  return levels
    .filter(([, lines]) => lines > 0)
    .map(([level, lines]) => ({ row: new OverlaidFields([["_level", level]], shared), lines }));
}

/** True if the entry's counts are from an earlier reader, which may have found other lines or levels. */
const isOutdated = (archive: Archive): boolean => (entryOf(archive)?.readerVersion ?? 1) < READER_VERSION;

interface Split {
  readonly counted: CountedRow[];
  readonly toRead: readonly ArchivedFile[];
  /** The number of archives whose outdated counts were used, because reading them may cost a fee or need a key. */
  readonly outdated: number;
}

/** Splits files into the rows that the catalog gives, and the files that have to be read. The indexer knows no parsers. */
export function countFromCatalog(
  files: readonly ArchivedFile[],
  range: TimeRange,
  plan: ScanPlan,
  reader: LogReader,
): Split {
  const needs = needsOf(plan);
  if (!needs) return { counted: [], toRead: files, outdated: 0 };
  const changesCounts = (parsers: readonly ParserDefinition[]): boolean =>
    parsers.some(({ encoding }) => needs.levels || encoding);
  const counted: CountedRow[] = [];
  const toRead: ArchivedFile[] = [];
  let outdated = 0;
  for (const file of files) {
    const parts = file.map((archive) => rowsOfArchive(archive, reader.namesOf(archive), needs, range, plan.timeZone));
    const isBetterRead = file.some(
      (archive) => isOutdated(archive) && isFreeToRead(archive) && !archive.manifest?.encrypted,
    );
    if (
      parts.includes(undefined) ||
      absentParts(file).length > 0 ||
      isBetterRead ||
      changesCounts(reader.parsersOf(file[0]))
    ) {
      toRead.push(file);
      continue;
    }
    counted.push(...parts.flatMap((rows) => rows ?? []));
    outdated += file.filter(isOutdated).length;
  }
  return { counted, toRead, outdated };
}
