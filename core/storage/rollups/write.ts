/** Writes a roll-up under a new name. The head is written last, so an interrupted write leaves no roll-up. */

import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { compareText } from "../../base/text.ts";
import { catalogedLabels } from "../archive/cataloged-labels.ts";
import type { Store } from "../store/store.ts";
import { encodeHead, type Head } from "./head.ts";
import { dayOfKey, entriesKey, headKey, pieceKey, type RollupName } from "./keys.ts";
import { encodePiece } from "./piece.ts";
import { ENTRIES_IN_CHUNK, wordLayoutOf } from "./rollup.ts";
import type { HashKind } from "./word-list.ts";

/** A posting is a pair of word and archive. Looking up a word reads one hash bucket, which is about 6 KB. */
const POSTINGS_IN_BUCKET = 4096;

/** One archive's row in a roll-up that is about to be written. */
export interface NewRow {
  readonly key: string;
  /** The catalog entry as one line of JSON. Empty for a row that readers do not use. */
  readonly entryText: string;
  readonly fromMs: number;
  readonly toMs: number;
  readonly storedBytes: number;
  readonly flags: number;
  readonly correction: string | undefined;
  /** Undefined when the archive's words are not listed. */
  readonly kind: HashKind | undefined;
  readonly words: number;
}

/** For each of `rows`, in order, gives that archive's sorted word hashes from `start` up to `end`. */
export type HashSource<T> = (rows: readonly T[], start: number, end: number) => Promise<Uint32Array[]>;

export interface WriteOptions {
  /** The words are stored as several objects, called pieces. Each is built in memory, so this bounds the memory. */
  readonly postingsInPiece: number;
  /** Called before each piece but the first. If it returns false, the roll-up is abandoned. */
  isInTime(): boolean;
}

const bitsFor = (count: number): number => Math.max(Math.ceil(Math.log2(count)), 0);

function encodeEntries(id: string, rows: readonly NewRow[]): Buffer[] {
  return Array.from({ length: Math.ceil(rows.length / ENTRIES_IN_CHUNK) }, (_, chunk) => {
    const members = rows.slice(chunk * ENTRIES_IN_CHUNK, (chunk + 1) * ENTRIES_IN_CHUNK);
    return gzipSync([`${id}.${chunk}`, ...members.map(({ entryText }) => entryText)].join("\n"));
  });
}

function labelColumnsOf(rows: readonly NewRow[]): Pick<Head, "labelSets" | "labelSetOf"> {
  const numbers = new Map<string, number>();
  const labelSetOf = rows.map(({ entryText }) => {
    const text = entryText && JSON.stringify(catalogedLabels(JSON.parse(entryText)));
    if (text && !numbers.has(text)) numbers.set(text, numbers.size);
    return numbers.get(text) ?? -1;
  });
  return { labelSets: [...numbers.keys()].map((text) => JSON.parse(text)), labelSetOf };
}

function headOf({ id, postings }: RollupName, rows: readonly NewRow[], chunks: Buffer[], inPiece: number): Head {
  const kindName = ({ half, bits, isFirstReadingOnly }: HashKind): string => `${half} ${bits} ${isFirstReadingOnly}`;
  const kinds = new Map(rows.flatMap(({ kind }) => (kind ? [[kindName(kind), kind] as const] : [])));
  const kindNames = [...kinds.keys()];
  const pieceBits = bitsFor(postings / inPiece);
  let end = 0;
  return {
    id,
    pieceBits,
    bucketBits: Math.max(bitsFor(postings / POSTINGS_IN_BUCKET), pieceBits),
    pieceBytes: [],
    kinds: [...kinds.values()],
    chunkEnds: chunks.map(({ length }) => (end += length)),
    corrections: Object.fromEntries(rows.flatMap(({ key, correction }) => (correction ? [[key, correction]] : []))),
    keys: rows.map(({ key }) => key),
    fromMs: rows.map(({ fromMs }) => fromMs),
    toMs: rows.map(({ toMs }) => toMs),
    storedBytes: rows.map(({ storedBytes }) => storedBytes),
    flags: rows.map(({ flags }) => flags),
    kindOf: rows.map(({ kind }) => (kind ? kindNames.indexOf(kindName(kind)) : -1)),
    words: rows.map(({ words }) => words),
    ...labelColumnsOf(rows),
  };
}

/** Writes a roll-up of one or more rows of one month. Undefined when time ran out first. */
export async function writeRollup<T extends NewRow>(
  store: Store,
  unsorted: readonly T[],
  hashesOf: HashSource<T>,
  { postingsInPiece, isInTime }: WriteOptions,
): Promise<RollupName | undefined> {
  const rows = unsorted.toSorted((a, b) => compareText(dayOfKey(a.key), dayOfKey(b.key)) || compareText(a.key, b.key));
  const name = {
    id: randomBytes(8).toString("hex"),
    firstDay: dayOfKey(rows[0]?.key ?? ""),
    lastDay: dayOfKey(rows.at(-1)?.key ?? ""),
    archives: rows.length,
    postings: rows.reduce((sum, { words }) => sum + words, 0),
  };
  const chunks = encodeEntries(name.id, rows);
  const head = headOf(name, rows, chunks, postingsInPiece);
  const layout = wordLayoutOf(head);
  const span = 2 ** (32 - head.pieceBits);
  for (let piece = 0; piece < 2 ** head.pieceBits; piece++) {
    if (piece > 0 && !isInTime()) return undefined;
    const hashes = await hashesOf(rows, piece * span, (piece + 1) * span);
    const bytes = encodePiece(layout, piece, hashes);
    await store.put(pieceKey(name.id, piece), bytes);
    head.pieceBytes.push(bytes.length);
  }
  await store.put(entriesKey(name.id), Buffer.concat(chunks));
  await store.put(headKey(name), encodeHead(head));
  return name;
}
