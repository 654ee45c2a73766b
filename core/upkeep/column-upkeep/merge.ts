/** Joins column files of one stream, month and reader into one, without the rows and the fields that are no longer wanted. */

import type { ColumnSettings } from "../../settings/columns.ts";
import type { ArchiveRows } from "../../storage/columns/contents.ts";
import type { ColumnFile, GroupColumns, RowGroupSegment } from "../../storage/columns/file.ts";
import { ARCHIVE_COLUMNS } from "../../storage/columns/names.ts";
import type { Vector } from "../../storage/columns/vector.ts";
import { ColumnFileWriter } from "../../storage/columns/write.ts";
import { isBarred } from "./choose-fields.ts";

export interface MergeInput {
  readonly file: ColumnFile;
  /** Whether to keep the rows of the archive at a place in the file's `contents.archives`. */
  keeps(archive: number): boolean;
}

interface DecodedGroup {
  readonly times: Float64Array;
  readonly ofArchives: readonly Vector[];
  /** In the order of the new file's fields. */
  readonly ofFields: readonly Vector[];
}

function decoded(columns: GroupColumns, fields: readonly string[]): DecodedGroup {
  return {
    times: columns.times(),
    ofArchives: ARCHIVE_COLUMNS.map((column) => columns.texts(column)),
    ofFields: fields.map((field) => columns.vectorOf(field)),
  };
}

/** The file's segments that are kept, in order, each with its row group. Only one group is in memory at a time. */
async function* segmentsOf(
  { file, keeps }: MergeInput,
  fields: readonly string[],
): AsyncGenerator<[RowGroupSegment, DecodedGroup]> {
  for (const group of file.groups) {
    const segments = group.segments.filter(({ archive }) => keeps(archive));
    const [columns] = segments.length > 0 ? await file.fetch([group], () => file.columns) : [];
    const rows = columns && decoded(columns, fields);
    if (rows) for (const segment of segments) yield [segment, rows];
  }
}

async function copyFile(input: MergeInput, writer: ColumnFileWriter): Promise<void> {
  const { contents } = input.file;
  const absent = writer.fields.filter((field) => !contents.fields.includes(field));
  const stillThere = (fields: ArchiveRows["lacks"] = []): string[] =>
    fields.filter((field) => writer.fields.includes(field));
  const segments = segmentsOf(input, writer.fields);
  let next = await segments.next();
  for (const [number, archive] of contents.archives.entries()) {
    if (!input.keeps(number)) continue;
    const [first, group] = next.done ? [] : next.value;
    writer.startArchive(
      first ? (group?.ofArchives ?? []).map(({ codes, values }) => values[codes[first.start] as number]) : [],
    );
    for (; !next.done && next.value[0].archive === number; next = await segments.next()) {
      const [{ start, end }, { times, ofFields }] = next.value;
      for (let row = start; row < end; row++) {
        writer.addRow(times[row] as number, (place) => {
          const { codes, values } = ofFields[place] as Vector;
          return values[codes[row] as number];
        });
      }
    }
    writer.endArchive({
      ...archive,
      lacks: [...stillThere(archive.lacks), ...absent],
      tooLong: stillThere(archive.tooLong),
    });
  }
}

/** Throws DamagedError, or MissingError if another maintainer has replaced an input. */
export async function mergeColumnFiles(
  inputs: readonly MergeInput[],
  settings: ColumnSettings,
): Promise<ColumnFileWriter> {
  const fields = new Set(
    inputs.flatMap(({ file }) => file.contents.fields).filter((field) => !isBarred(field, settings)),
  );
  const writer = new ColumnFileWriter([...fields], inputs[0]?.file.contents.reader ?? "");
  for (const input of inputs) await copyFile(input, writer);
  return writer;
}
