/** Finds the column files that hold a query's fields for its archives. The catalog alone says which archives count. */
import pMap from "p-map";
import { CordwoodError } from "../../../base/errors.ts";
import { groupBy } from "../../../base/group-by.ts";
import { kindOf } from "../../../lines/formats/parsers/definition.ts";
import { parseArchiveKey } from "../../../storage/archive/keys.ts";
import type { Archive } from "../../../storage/catalog/archive.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { type ArchiveRows, entryChecksum, readerName } from "../../../storage/columns/contents.ts";
import { entryForColumns } from "../../../storage/columns/eligible.ts";
import { ColumnFile } from "../../../storage/columns/file.ts";
import { COLUMNS, compareColumnFiles, type ListedColumnFile, listColumnFiles } from "../../../storage/columns/keys.ts";
import { dayOfKey } from "../../../storage/rollups/keys.ts";
import { type Stores, storeAt } from "../../../storage/store/several.ts";
import { MissingError } from "../../../storage/store/store.ts";
import { absentParts, type Reader } from "../../search/unread.ts";
import type { LogReader } from "../run/log-reader.ts";
import type { ColumnUse } from "./use.ts";

const AT_ONCE = { concurrency: 16 };

/**
 * A column file, and the archives whose rows the query takes from it, by their indexes in the file's
 * `contents.archives`.
 */
export interface Cover {
  readonly file: ColumnFile;
  readonly archives: ReadonlyMap<number, Archive>;
}

export interface CoverageRequest {
  readonly stores: Stores;
  readonly reader: LogReader;
  readonly fields: readonly string[];
  readonly onWarning: Reader["onWarning"];
  readonly use: ColumnUse;
}

interface CoveredArchive {
  readonly file: ColumnFile;
  readonly number: number;
  readonly rows: ArchiveRows;
}

/** Undefined if the work failed. Columns only save time, so the archives are then read in their place. */
export async function unlessUnusable<T>(
  work: Promise<T>,
  key: string,
  onWarning: Reader["onWarning"],
): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof CordwoodError)) throw error;
    // A merge removes the files that it replaces, also while they are being read.
    if (!(error instanceof MissingError))
      onWarning?.(`${key} cannot be used, so its archives are scanned: ${error.message}`, error.advice);
    return undefined;
  }
}

async function openFilesFor(
  archives: readonly [Archive, ...Archive[]],
  request: CoverageRequest,
): Promise<ColumnFile[]> {
  const store = storeAt(request.stores, archives[0].location);
  const stream = parseArchiveKey(archives[0].key)?.stream ?? "";
  const days = [...new Set(archives.map(({ key }) => dayOfKey(key)))].sort();
  const listing = listColumnFiles(store, stream, [days[0] ?? "", days.at(-1) ?? ""]);
  const names = (await unlessUnusable(listing, `${COLUMNS}${stream}/`, request.onWarning)) ?? [];
  const wanted = names.filter(({ firstDay, lastDay }) => days.some((day) => day >= firstDay && day <= lastDay));
  const open = async (name: ListedColumnFile): Promise<ColumnFile | []> =>
    (await unlessUnusable(ColumnFile.open(store, name), name.key, request.onWarning)) ?? [];
  return (await pMap(wanted.sort(compareColumnFiles), open, AT_ONCE)).flat();
}

/** Finds each of one stream's archives in the column files. Notes in `request.use` the fields that a file cannot give. */
async function locateInColumns(
  archives: readonly [Archive, ...Archive[]],
  request: CoverageRequest,
): Promise<Map<Archive, CoveredArchive>> {
  const parsers = request.reader.parsersOf(archives[0]);
  const byKey = new Map(archives.map((archive) => [archive.key, archive]));
  const places = new Map<Archive, CoveredArchive>();
  for (const file of await openFilesFor(archives, request)) {
    if (file.contents.reader !== readerName(parsers)) continue;
    const absent = request.fields.filter((field) => !file.contents.fields.includes(field));
    for (const [number, rows] of file.contents.archives.entries()) {
      const archive = byKey.get(rows.key);
      const entry = archive && !places.has(archive) ? entryForColumns(archive) : undefined;
      if (!archive || !entry || entryChecksum(entry) !== rows.entry) continue;
      const lacking = request.fields.filter((field) => absent.includes(field) || rows.lacks?.includes(field));
      const tooLong = request.fields.filter((field) => rows.tooLong?.includes(field));
      for (const field of lacking) request.use.lackingFields.add(field);
      for (const field of tooLong) request.use.tooLongFields.add(field);
      if (lacking.length + tooLong.length === 0) places.set(archive, { file, number, rows });
    }
  }
  // Where only some of a stream's files name their columns, a scan warns of that and suggests a parser that mends it.
  const headed = new Set([...places.values()].flatMap(({ rows }) => (rows.rows > 0 ? rows.hasHeader === true : [])));
  return headed.size > 1 && !parsers.some(kindOf) ? new Map() : places;
}

/** A rotated file is covered whole or not at all. */
export async function findCovers(files: readonly ArchivedFile[], request: CoverageRequest): Promise<Cover[]> {
  const eligible = files.filter((file) => file.every(entryForColumns) && absentParts(file).length === 0);
  const byStream = groupBy(eligible, ([{ location, stream }]) => `${location} ${stream}`);
  const coversOf = async (ofStream: readonly ArchivedFile[]): Promise<Cover[]> => {
    const places = await locateInColumns(ofStream.flat() as [Archive, ...Archive[]], request);
    const covers = new Map<ColumnFile, Map<number, Archive>>();
    for (const archive of ofStream.filter((file) => file.every((part) => places.has(part))).flat()) {
      const { file, number } = places.get(archive) as CoveredArchive;
      covers.set(file, (covers.get(file) ?? new Map()).set(number, archive));
    }
    return [...covers].map(([file, archives]) => ({ file, archives }));
  };
  return (await pMap(byStream.values(), coversOf, AT_ONCE)).flat();
}
