/** The keys of column files. docs/internals/format-columns.md is the specification. */

import { compareText } from "../../base/text.ts";
import { monthOf } from "../rollups/keys.ts";
import type { Store } from "../store/store.ts";

export const COLUMNS = "columns/";
/** The folder in which the upkeep of columns notes its progress. The notes may be deleted at any time. */
export const COLUMNS_STATE = "state/columns/";
/** Sorts after every day. */
export const NO_LAST_DAY = "9";
const DAY = String.raw`(\d{4}-\d\d-\d\d)`;
const FILE_KEY = new RegExp(
  String.raw`^columns/([^/]+)/\d{4}-\d\d/${DAY}_${DAY}_(\d+)_(\d+)_(\d+)_(\d+)_([\da-f]{16})\.parquet$`,
);

/** The facts that the key of a column file holds. */
export interface ColumnFileName {
  /** The stream's segment in the keys of its archives. */
  readonly stream: string;
  /** The first and the last day in the keys of the file's archives. Both are in one month. */
  readonly firstDay: string;
  readonly lastDay: string;
  readonly archives: number;
  readonly rows: number;
  /** A number that is higher than the generation of every file that this file replaces. */
  readonly generation: number;
  /** The size of Parquet's footer, with the eight bytes that end the file. */
  readonly footerBytes: number;
  /** The start of the footer's SHA-256. */
  readonly id: string;
}

export interface ListedColumnFile extends ColumnFileName {
  readonly key: string;
  readonly sizeBytes: number;
  readonly writtenMs: number;
}

export function columnFileKey(facts: ColumnFileName): string {
  const { stream, firstDay, lastDay, archives, rows, generation, footerBytes, id } = facts;
  const name = [firstDay, lastDay, archives, rows, generation, footerBytes, id].join("_");
  return `${COLUMNS}${stream}/${monthOf(firstDay)}/${name}.parquet`;
}

/** Where two files have the same archive, readers and maintainers use the file that sorts first here. */
export function compareColumnFiles(a: ColumnFileName, b: ColumnFileName): number {
  return b.generation - a.generation || compareText(a.id, b.id);
}

/** One stream's files that have a day from `firstDay` to `lastDay`. Without days, all of them. */
export async function listColumnFiles(
  store: Store,
  stream: string,
  [firstDay, lastDay]: readonly [string, string] = ["", NO_LAST_DAY],
): Promise<ListedColumnFile[]> {
  const folder = `${COLUMNS}${stream}/`;
  const files: ListedColumnFile[] = [];
  for await (const { key, sizeBytes, modifiedMs } of store.list(folder, firstDay && folder + monthOf(firstDay))) {
    const [, , first = "", last = "", archives, rows, generation, footerBytes, id] = FILE_KEY.exec(key) ?? [];
    // A copy in another month's folder would be missed by a query, and must not take the place of its original.
    if (!id || last < firstDay || !key.startsWith(`${folder}${monthOf(first)}/`)) continue;
    if (first > lastDay) break;
    files.push({
      key,
      stream,
      firstDay: first,
      lastDay: last,
      archives: Number(archives),
      rows: Number(rows),
      generation: Number(generation),
      footerBytes: Number(footerBytes),
      id,
      sizeBytes,
      writtenMs: modifiedMs,
    });
  }
  return files;
}

/** The key segments of the streams that have column files. */
export async function listColumnStreams(store: Store): Promise<string[]> {
  const streams: string[] = [];
  for await (const stream of store.folders(COLUMNS)) streams.push(stream);
  return streams;
}
