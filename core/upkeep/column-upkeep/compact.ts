/** Merges a stream's small column files of one month, and drops the rows that are no longer wanted. */
import pMap from "p-map";
import { DamagedError } from "../../base/errors.ts";
import { groupBy } from "../../base/group-by.ts";
import { compareText } from "../../base/text.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { dayOf } from "../../storage/catalog/time-range.ts";
import { ColumnFile } from "../../storage/columns/file.ts";
import { columnFileKey, type ListedColumnFile } from "../../storage/columns/keys.ts";
import type { ColumnFileWriter } from "../../storage/columns/write.ts";
import { monthOf } from "../../storage/rollups/keys.ts";
import { MissingError } from "../../storage/store/store.ts";
import { LIMITS } from "../compaction/limits.ts";
import { isPurgeDue, planMerge } from "../compaction/plan.ts";
import { RECENT_MS } from "../compaction/upkeep.ts";
import { isBarred } from "./choose-fields.ts";
import { type MergeInput, mergeColumnFiles } from "./merge.ts";
import type { ColumnUpkeep } from "./upkeep-run.ts";

/** These bound the time and the memory of making or merging one file, and the size of its footer. */
export const MAX_ROWS: number = 2 ** 22;
export const MAX_ARCHIVES = 4096;
const MERGE_LIMITS = { ...LIMITS, postingsInRollup: MAX_ROWS, archivesInRollup: MAX_ARCHIVES };

export interface KnownColumnFile {
  readonly name: ListedColumnFile;
  readonly reader: string;
  readonly fields: readonly string[];
  /** The places of the archives whose rows are outdated, expired, or in a preferred file too. */
  readonly unwanted: Set<number>;
  /** True if some unwanted rows are of an archive that still exists. SQL on the files would count its lines twice. */
  hasReplacedRows: boolean;
}

/** Stores a file, and adds it to `known`. Its rows take the place of the same archives' rows in every known file. */
export async function saveFile(
  { store, nowMs }: ColumnUpkeep,
  writer: ColumnFileWriter,
  known: KnownColumnFile[],
): Promise<void> {
  const { name, body } = writer.finish(1 + known.reduce((most, file) => Math.max(most, file.name.generation), 0));
  const key = columnFileKey(name);
  await store.put(key, body);
  const listed = { ...name, key, sizeBytes: body.length, writtenMs: nowMs };
  known.push({
    name: listed,
    reader: writer.reader,
    fields: writer.fields,
    unwanted: new Set(),
    hasReplacedRows: false,
  });
}

/** The new file is stored before the old ones go, so a kill leaves rows twice and never loses them. */
async function replace(
  upkeep: ColumnUpkeep,
  inputs: readonly KnownColumnFile[],
  known: KnownColumnFile[],
): Promise<void> {
  const { store, settings, result } = upkeep;
  const kept = inputs.filter(({ name, unwanted }) => unwanted.size < name.archives);
  const merge = async (): Promise<void> => {
    const open = async ({ name, unwanted }: KnownColumnFile): Promise<MergeInput> => ({
      file: await ColumnFile.open(store, name),
      keeps: (archive: number): boolean => !unwanted.has(archive),
    });
    const opened = await pMap(
      kept.toSorted((a, b) => compareText(a.name.key, b.name.key)),
      open,
      { concurrency: 8 },
    );
    return saveFile(upkeep, await mergeColumnFiles(opened, settings), known);
  };
  const [, error] = kept.length > 0 ? await resultOrError(merge()) : [];
  known.splice(0, known.length, ...known.filter((file) => !inputs.includes(file)));
  if (error instanceof DamagedError) return removeDamaged(upkeep, kept);
  // Another maintainer has replaced one of the files. The next run sees what it made.
  if (error instanceof MissingError) return;
  if (error) throw error;
  for (const { name } of inputs) await store.delete(name.key);
  result.merged += inputs.length;
}

async function removeDamaged({ store, result }: ColumnUpkeep, files: readonly KnownColumnFile[]): Promise<void> {
  for (const { name } of files) {
    const [, error] = await resultOrError(ColumnFile.open(store, name).then((file) => file.readWhole()));
    if (!(error instanceof DamagedError)) continue;
    await store.delete(name.key);
    result.damaged++;
  }
}

export const isMonthOver = (day: string, nowMs: number): boolean => monthOf(day) < monthOf(dayOf(nowMs - RECENT_MS));

function nextMerge(known: readonly KnownColumnFile[], nowMs: number): KnownColumnFile[] {
  for (const files of groupBy(known, ({ reader }) => reader).values()) {
    const chosen = planMerge(
      files.map((file) => ({ ...file.name, postings: file.name.rows, file })),
      isMonthOver(files[0]?.name.firstDay ?? "", nowMs),
      MERGE_LIMITS,
    );
    if (chosen.length > 1) return chosen.map(({ file }) => file);
  }
  return [];
}

function hasBarredField({ settings }: ColumnUpkeep, { fields }: KnownColumnFile): boolean {
  return fields.some((field) => isBarred(field, settings));
}

/** True if no file is to be rewritten or merged, now or when a purge falls due. */
export function isCompact(upkeep: ColumnUpkeep, known: readonly KnownColumnFile[]): boolean {
  const isClean = (file: KnownColumnFile): boolean => file.unwanted.size === 0 && !hasBarredField(upkeep, file);
  return known.every(isClean) && nextMerge(known, upkeep.nowMs).length === 0;
}

export async function compactFiles(upkeep: ColumnUpkeep, known: KnownColumnFile[]): Promise<void> {
  const { nowMs, builds, isInTime } = upkeep;
  const needsRewriting = (file: KnownColumnFile): boolean =>
    file.hasReplacedRows || isPurgeDue(file.name, file.unwanted.size, nowMs) || hasBarredField(upkeep, file);
  // Dropping expired rows is promised within a time, so it does not wait for a run with time to spare.
  for (const [at, file] of known.filter(needsRewriting).entries())
    if (at === 0 || isInTime()) await replace(upkeep, [file], known);
  for (let files = nextMerge(known, nowMs); builds && files.length > 0 && isInTime(); files = nextMerge(known, nowMs))
    await replace(upkeep, files, known);
}
