/** Reads a column file: its footer, and then by range only the columns and row groups that are wanted. */
import { crc32 } from "node:zlib";
import { type ColumnChunk, parquetMetadata, type RowGroup } from "hyparquet";
import pMap from "p-map";
import { DamagedError } from "../../base/errors.ts";
import { typedValue } from "../../lines/fields/values.ts";
import { decodeDocument } from "../store/documents.ts";
import { type ByteRange, MissingError, type Store } from "../store/store.ts";
import { type ArchiveRows, CONTENTS, CONTENTS_KEY, type ColumnFileContents, footerId } from "./contents.ts";
import type { ListedColumnFile } from "./keys.ts";
import { columnOf, isNumericField, jsonColumnOf, TIME_COLUMN } from "./names.ts";
import { type CellKind, chunkRangeOf, decodeTimes, decodeVector } from "./pages.ts";
import type { Vector } from "./vector.ts";

/**
 * Two ranges with a gap up to this size are fetched together, because reading the gap costs less than another request.
 */
const SPARE_BYTES = 128 << 10;
const REQUESTS_AT_ONCE = { concurrency: 8 };

/** The rows of one archive in one row group. `end` is exclusive. */
export interface RowGroupSegment {
  /** The archive's place in the file's `contents.archives`. */
  readonly archive: number;
  readonly start: number;
  readonly end: number;
}

/** What the footer tells about a row group. */
export interface ColumnRowGroup {
  readonly number: number;
  readonly rows: number;
  readonly fromMs: number;
  readonly toMs: number;
  readonly segments: readonly RowGroupSegment[];
}

interface Chunk extends ByteRange {
  readonly checksum: number | undefined;
  /** The chunk's bytes, once they have been fetched. */
  bytes?: Buffer;
}

function groupsOf(rowGroups: readonly RowGroup[], archives: readonly ArchiveRows[]): ColumnRowGroup[] {
  let archive = 0;
  let taken = 0;
  return rowGroups.map(({ num_rows, columns }, number) => {
    const rows = Number(num_rows);
    const segments: RowGroupSegment[] = [];
    for (let start = 0; start < rows && archive < archives.length; ) {
      const end = Math.min(start + (archives[archive]?.rows ?? 0) - taken, rows);
      if (end > start) segments.push({ archive, start, end });
      taken += end - start;
      start = end;
      if (taken === archives[archive]?.rows) {
        archive += 1;
        taken = 0;
      }
    }
    const { min_value, max_value } = columns[0]?.meta_data?.statistics ?? {};
    return { number, rows, fromMs: Number(min_value), toMs: Number(max_value), segments };
  });
}

const isAllNull = ({ meta_data: facts }: ColumnChunk): boolean => facts?.statistics?.null_count === facts?.num_values;

/** Joins chunks that lie close together. The chunks must be in order. */
function runsOf(chunks: readonly Chunk[]): Chunk[][] {
  const runs: Chunk[][] = [];
  for (const chunk of chunks) {
    const run = runs.at(-1);
    if (run && chunk.start - (run.at(-1)?.end ?? 0) <= SPARE_BYTES) run.push(chunk);
    else runs.push([chunk]);
  }
  return runs;
}

/** The fetched columns of one row group. Each call decodes anew. */
export interface GroupColumns {
  /** Decodes the rows' times, into `memory` if that is given. `memory` must have room for all of the times. */
  times(memory?: Float64Array): Float64Array;
  /** `column` is one of ARCHIVE_COLUMNS. */
  texts(column: string): Vector;
  vectorOf(field: string): Vector;
}

function columnsOf(rows: number, chunks: ReadonlyMap<string, Chunk>): GroupColumns {
  const decode = (name: string, kind: CellKind): Vector | undefined => {
    const bytes = chunks.get(name)?.bytes;
    return bytes && decodeVector(bytes, kind);
  };
  const absent = (): Vector => ({ codes: new Int32Array(rows), values: [undefined] });
  return {
    times: (memory) => decodeTimes(chunks.get(TIME_COLUMN)?.bytes as Buffer, memory),
    texts: (column) => decode(column, String) ?? absent(),
    vectorOf(field) {
      const own = decode(columnOf(field), isNumericField(field) ? "number" : typedValue);
      const json = decode(jsonColumnOf(field), (text) => JSON.parse(text));
      if (!own || !json) return own ?? json ?? absent();
      for (let row = 0; row < rows; row++)
        if (json.codes[row]) own.codes[row] = own.values.length - 1 + (json.codes[row] as number);
      return { codes: own.codes, values: own.values.concat(json.values.slice(1)) };
    },
  };
}

export class ColumnFile {
  readonly name: ListedColumnFile;
  readonly contents: ColumnFileContents;
  readonly groups: readonly ColumnRowGroup[];
  readonly #store: Store;
  readonly #rowGroups: readonly RowGroup[];
  /** The whole file, if it is so small that the request for its footer fetched all of it. */
  readonly #whole: Buffer | undefined;

  private constructor(store: Store, name: ListedColumnFile, end: Buffer) {
    const footer = end.subarray(-name.footerBytes);
    if (footerId(footer) !== name.id) throw new DamagedError("its footer is damaged", { advice: CONTENTS.repair });
    const { row_groups, key_value_metadata } = parquetMetadata(new Uint8Array(footer).buffer);
    const text = key_value_metadata?.find(({ key }) => key === CONTENTS_KEY)?.value ?? "";
    this.name = name;
    this.contents = decodeDocument(CONTENTS, Buffer.from(text), name.key);
    this.groups = groupsOf(row_groups, this.contents.archives);
    this.#store = store;
    this.#rowGroups = row_groups;
    this.#whole = end.length === name.sizeBytes ? end : undefined;
  }

  /** Throws DamagedError, NewerFormatError, or MissingError if a merge has replaced the file. */
  static async open(store: Store, name: ListedColumnFile): Promise<ColumnFile> {
    const footerStart = name.sizeBytes - name.footerBytes;
    const range = { start: footerStart > SPARE_BYTES ? footerStart : 0, end: Math.max(name.sizeBytes, 1) };
    return new ColumnFile(store, name, await fetchRange(store, name.key, range));
  }

  /** Fetches and checks some columns of some row groups. Throws as `open` does. */
  async fetch(
    groups: readonly ColumnRowGroup[],
    columnsOfGroup: (group: ColumnRowGroup) => readonly string[],
  ): Promise<GroupColumns[]> {
    const wanted = groups.map((group) => this.#chunksOf(group, columnsOfGroup(group)));
    const fetchRun = async (run: readonly Chunk[]): Promise<void> => {
      const range = { start: run[0]?.start ?? 0, end: run.at(-1)?.end ?? 0 };
      const bytes = this.#whole?.subarray(range.start) ?? (await fetchRange(this.#store, this.name.key, range));
      for (const chunk of run) {
        chunk.bytes = bytes.subarray(chunk.start - range.start, chunk.end - range.start);
        if (crc32(chunk.bytes) !== chunk.checksum)
          throw new DamagedError(`it is damaged at byte ${chunk.start} or later`, { advice: CONTENTS.repair });
      }
    };
    await pMap(runsOf(wanted.flatMap((chunks) => [...chunks.values()])), fetchRun, REQUESTS_AT_ONCE);
    return groups.map(({ rows }, at) => columnsOf(rows, wanted[at] as Map<string, Chunk>));
  }

  /** Checks every column of every row group. */
  async readWhole(): Promise<void> {
    for (const group of this.groups) await this.fetch([group], () => this.columns);
  }

  /** The stored size of some columns. A column with no value counts as 0. */
  bytesOf(columns: readonly string[]): number {
    const chunks = this.groups.flatMap((group) => [...this.#chunksOf(group, columns).values()]);
    return chunks.reduce((sum, { start, end }) => sum + end - start, 0);
  }

  /** The names of all the file's columns. */
  get columns(): string[] {
    return this.#rowGroups[0]?.columns.map(({ meta_data: facts }) => facts?.path_in_schema[0] ?? "") ?? [];
  }

  #chunksOf({ number }: ColumnRowGroup, names: readonly string[]): Map<string, Chunk> {
    const chunks = new Map<string, Chunk>();
    for (const [at, column] of (this.#rowGroups[number]?.columns ?? []).entries()) {
      const name = column.meta_data?.path_in_schema[0] ?? "";
      if (names.includes(name) && !isAllNull(column))
        chunks.set(name, { ...chunkRangeOf(column), checksum: this.contents.checksums[number]?.[at] });
    }
    return chunks;
  }
}

async function fetchRange(store: Store, key: string, range: ByteRange): Promise<Buffer> {
  const found = await store.get(key, range);
  if (!found) throw new MissingError(`${store.location}/${key} does not exist`);
  return found.body;
}
