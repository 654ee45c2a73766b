/** Writes the rows of one stream's archives as a Parquet file, in memory. */
import { crc32, gzipSync } from "node:zlib";
import type { SchemaElement } from "hyparquet";
import { ByteWriter, type ColumnSource, ParquetWriter } from "hyparquet-writer";
import { numberOf, textOf, typedValue, type Value } from "../../lines/fields/values.ts";
import { parseArchiveKey } from "../archive/keys.ts";
import { dayOfKey } from "../rollups/keys.ts";
import { encodeDocument } from "../store/documents.ts";
import { type ArchiveRows, CONTENTS, CONTENTS_KEY, footerId } from "./contents.ts";
import type { ColumnFileName } from "./keys.ts";
import { ARCHIVE_COLUMNS, bothColumnsOf, columnOf, isNumericField, jsonColumnOf, TIME_COLUMN } from "./names.ts";
import { chunkRangeOf } from "./pages.ts";
import { type Vector, VectorBuilder } from "./vector.ts";

export const ROWS_IN_GROUP: number = 2 ** 19;
/** A row group ends early when its dictionaries hold this much text. */
const TEXT_IN_GROUP = 16 << 20;
export const MAX_VALUE_LENGTH = 1024;
/** JSON can hold half of a surrogate pair, and UTF-8 cannot. */
const LONE_SURROGATE = /\p{Surrogate}/u;
/** Parquet ends with the footer's size and four letters. */
const END_BYTES = 8;

/** An archive's values for ARCHIVE_COLUMNS, in that order. */
type ArchiveCells = ReadonlyArray<Value | undefined>;

type ColumnCell = string | number | null;

/** A value's cell in its field's own column, and in that field's JSON column. */
function cellsOf(value: Value | undefined, isNumeric: boolean): readonly [ColumnCell, ColumnCell] {
  if (value === undefined) return [null, null];
  const number = numberOf(value);
  if (isNumeric) return [Number.isNaN(number) ? null : number, number === value ? null : JSON.stringify(value)];
  const text = textOf(value);
  return [text, typedValue(text) === value && !LONE_SURROGATE.test(text) ? null : JSON.stringify(value)];
}

/**
 * The library takes a value for each row. The values are made only when the library asks for them, so that those of
 * just one column are in memory at a time.
 */
function column(name: string, codes: Int32Array, cells: readonly ColumnCell[]): ColumnSource {
  return {
    name,
    get data(): ColumnCell[] {
      const data = new Array<ColumnCell>(codes.length);
      for (let row = 0; row < codes.length; row++) data[row] = cells[codes[row] as number] as ColumnCell;
      return data;
    },
    encoding: "RLE_DICTIONARY",
    offsetIndex: false,
  };
}

function columnsOfField(field: string, { codes, values }: Vector): ColumnSource[] {
  const cells = values.map((value) => cellsOf(value, isNumericField(field)));
  return bothColumnsOf(field).map((name, at) =>
    column(
      name,
      codes,
      cells.map((both) => both[at] ?? null),
    ),
  );
}

function schemaOf(fields: readonly string[]): SchemaElement[] {
  const text = (name: string): SchemaElement => ({
    name,
    type: "BYTE_ARRAY",
    converted_type: "UTF8",
    repetition_type: "OPTIONAL",
  });
  const own = (field: string): SchemaElement =>
    isNumericField(field) ? { name: field, type: "DOUBLE", repetition_type: "OPTIONAL" } : text(columnOf(field));
  const columns: SchemaElement[] = [
    { name: TIME_COLUMN, type: "INT64", converted_type: "TIMESTAMP_MILLIS", repetition_type: "REQUIRED" },
    ...ARCHIVE_COLUMNS.map(text),
    ...fields.flatMap((field) => [own(field), text(jsonColumnOf(field))]),
  ];
  return [{ name: "root", num_children: columns.length }, ...columns];
}

/** For each archive, call `startArchive`, then `addRow` for each of its lines, and then `endArchive`. */
export class ColumnFileWriter {
  readonly fields: readonly string[];
  readonly archives: ArchiveRows[] = [];
  rows = 0;
  readonly reader: string;
  readonly #bytes = new ByteWriter();
  readonly #parquet: ParquetWriter;
  readonly #times = new Float64Array(ROWS_IN_GROUP);
  /** For each row of the open group, the number of its archive. */
  readonly #archiveNumbers = new Int32Array(ROWS_IN_GROUP);
  readonly #archiveCells: ArchiveCells[] = [];
  #vectors: VectorBuilder[];
  #rowsInGroup = 0;
  #firstRowOfArchive = 0;
  #tooLong = new Set<string>();

  constructor(fields: readonly string[], reader: string) {
    this.fields = fields;
    this.reader = reader;
    this.#vectors = fields.map(() => new VectorBuilder(ROWS_IN_GROUP));
    const compressors = { GZIP: (bytes: Uint8Array): Uint8Array => gzipSync(bytes) };
    this.#parquet = new ParquetWriter({ writer: this.#bytes, schema: schemaOf(fields), codec: "GZIP", compressors });
  }

  startArchive(cells: ArchiveCells): void {
    this.#archiveCells.push(cells);
    this.#firstRowOfArchive = this.rows;
    this.#tooLong = new Set();
  }

  /** `valueAt` gives the row's value of the field at a place in `fields`. */
  addRow(timeMs: number, valueAt: (place: number) => Value | undefined): void {
    let textLength = 0;
    for (let place = 0; place < this.#vectors.length; place++) {
      const vector = this.#vectors[place] as VectorBuilder;
      const value = valueAt(place);
      const isTooLong =
        (typeof value === "string" || typeof value === "object") && textOf(value).length > MAX_VALUE_LENGTH;
      if (isTooLong) this.#tooLong.add(this.fields[place] as string);
      vector.add(isTooLong ? undefined : value);
      textLength += vector.textLength;
    }
    this.#times[this.#rowsInGroup] = timeMs;
    this.#archiveNumbers[this.#rowsInGroup++] = this.archives.length;
    this.rows++;
    if (this.#rowsInGroup === ROWS_IN_GROUP || textLength > TEXT_IN_GROUP) this.#endGroup();
  }

  endArchive(archive: Omit<ArchiveRows, "rows">): void {
    const unlessEmpty = (fields: readonly string[] = []): string[] | undefined =>
      fields.length > 0 ? [...fields] : undefined;
    const [lacks, tooLong] = [archive.lacks, [...(archive.tooLong ?? []), ...this.#tooLong]].map(unlessEmpty);
    this.archives.push({ ...archive, rows: this.rows - this.#firstRowOfArchive, lacks, tooLong });
  }

  finish(generation: number): { name: ColumnFileName; body: Buffer } {
    this.#endGroup();
    const written = this.#bytes.getBytes();
    const checksums = this.#parquet.row_groups.map(({ columns }) =>
      columns.map(chunkRangeOf).map(({ start, end }) => crc32(written.subarray(start, end))),
    );
    const { archives, rows, reader } = this;
    const contents = encodeDocument(CONTENTS, {
      reader,
      fields: [...this.fields],
      archives,
      checksums,
    });
    this.#parquet.kvMetadata = [{ key: CONTENTS_KEY, value: contents.toString() }];
    void this.#parquet.finish();
    const body = Buffer.from(this.#bytes.getBuffer());
    const footerBytes = body.readUInt32LE(body.length - END_BYTES) + END_BYTES;
    const days = archives.map(({ key }) => dayOfKey(key)).sort();
    const stream = parseArchiveKey(archives[0]?.key ?? "")?.stream ?? "";
    return {
      name: {
        stream,
        firstDay: days[0] ?? "",
        lastDay: days.at(-1) ?? "",
        archives: archives.length,
        rows,
        generation,
        footerBytes,
        id: footerId(body.subarray(-footerBytes)),
      },
      body,
    };
  }

  #endGroup(): void {
    const rows = this.#rowsInGroup;
    if (rows === 0) return;
    const ofArchives = ARCHIVE_COLUMNS.map((name, at) =>
      column(
        name,
        this.#archiveNumbers.subarray(0, rows),
        this.#archiveCells.map((cells) => (cells[at] === undefined ? null : textOf(cells[at]))),
      ),
    );
    const times = Array.from(this.#times.subarray(0, rows), BigInt);
    const columnData: ColumnSource[] = [
      { name: TIME_COLUMN, data: times, encoding: "DELTA_BINARY_PACKED", offsetIndex: false },
      ...ofArchives,
      ...this.fields.flatMap((field, place) => columnsOfField(field, this.#vectors[place] as Vector)),
    ];
    // With no page size, each column of the group is one page.
    void this.#parquet.write({ columnData, rowGroupSize: rows, pageSize: 0 });
    this.#vectors = this.fields.map(() => new VectorBuilder(ROWS_IN_GROUP));
    this.#rowsInGroup = 0;
  }
}
