/** Reads one roll-up. Each chunk of entries and each word is fetched once, however many archives ask for it. */

import { DamagedError } from "../../base/errors.ts";
import { type PossiblePlaces, placesWithAll, type RequiredWords } from "../../lines/words/required-words.ts";
import type { TermHash } from "../../lines/words/term-words.ts";
import { fetchRange } from "../archive/read.ts";
import type { Store } from "../store/store.ts";
import { gunzip, type Head, readRollupHead } from "./head.ts";
import { entriesKey, type ListedRollup } from "./keys.ts";
import { bucketOf, decodeBucket, fetchBuckets, type WordLayout } from "./piece.ts";
import { cutHash, type HashKind } from "./word-list.ts";

export const ENTRIES_IN_CHUNK = 256;
const CHUNKS_KEPT = 16;
/** With more alternative words than this, most archives would seem to have one of the words by chance. */
const MAX_LOOK_UPS = 64;
/** Looking up a further word takes two requests, which is no saving when only this many archives are left. */
const FEW_ARCHIVES = 1;

export function wordLayoutOf({ id, pieceBits, bucketBits, kinds, kindOf }: Head): WordLayout {
  const sections = kinds.map((kind) => ({ kind, rows: [] as number[] }));
  for (const [row, kind] of kindOf.entries()) sections[kind]?.rows.push(row);
  return { id, pieceBits, bucketBits, sections };
}

export class Rollup {
  readonly name: ListedRollup;
  readonly head: Head;
  readonly layout: WordLayout;
  readonly corrections: ReadonlyMap<string, string>;
  readonly #store: Store;
  readonly #chunks = new Map<number, Promise<string[]>>();
  readonly #matches = new WeakMap<RequiredWords, Promise<PossiblePlaces>>();

  private constructor(store: Store, name: ListedRollup, head: Head) {
    this.#store = store;
    this.name = name;
    this.head = head;
    this.layout = wordLayoutOf(head);
    this.corrections = new Map(Object.entries(head.corrections));
  }

  /** Throws MissingError, DamagedError or NewerFormatError, as do the other methods. */
  static async open(store: Store, name: ListedRollup): Promise<Rollup> {
    return new Rollup(store, name, await readRollupHead(store, name));
  }

  kindOf(row: number): HashKind | undefined {
    return this.head.kinds[this.head.kindOf[row] ?? -1];
  }

  /** The copy of an archive's catalog entry, as JSON. */
  async entryText(row: number): Promise<string> {
    const number = Math.floor(row / ENTRIES_IN_CHUNK);
    const chunk = this.#chunks.get(number) ?? this.#fetchChunk(number);
    this.#chunks.set(number, chunk);
    for (const oldest of this.#chunks.keys()) if (this.#chunks.size > CHUNKS_KEPT) this.#chunks.delete(oldest);
    return (await chunk)[row % ENTRIES_IN_CHUNK] ?? "";
  }

  /** The rows whose archives may contain all of `words`. Rows without a word list are never included. */
  rowsWithAll(words: RequiredWords): Promise<PossiblePlaces> {
    const placesWith = async (word: TermHash): Promise<PossiblePlaces> => new Set(await this.#rowsWith(word));
    const rows =
      this.#matches.get(words) ??
      placesWithAll(words, { placesWith, maxLookUps: MAX_LOOK_UPS, fewPlaces: FEW_ARCHIVES });
    this.#matches.set(words, rows);
    return rows;
  }

  async #fetchChunk(number: number): Promise<string[]> {
    const { id, chunkEnds } = this.head;
    const key = entriesKey(id);
    const bytes = await fetchRange(this.#store, key, chunkEnds[number - 1] ?? 0, chunkEnds[number] ?? 0);
    const [label, ...entries] = gunzip(bytes, key).toString().split("\n");
    if (label !== `${id}.${number}`) throw new DamagedError(`${key} has the entries of another roll-up`);
    return entries;
  }

  async #rowsWith(word: TermHash): Promise<number[]> {
    const { layout } = this;
    const cannotTell = layout.sections.filter(({ kind }) => word.isGram && kind.isFirstReadingOnly);
    const rows = cannotTell.flatMap((section) => section.rows);
    const hashFor = ({ half, bits }: HashKind): number => cutHash(word[half], bits);
    for (const number of new Set(layout.sections.map(({ kind }) => bucketOf(layout, hashFor(kind))))) {
      for await (const [bucket, bytes] of fetchBuckets(this.#store, layout, number, number)) {
        decodeBucket(layout, bucket, bytes, (hash, row, kind) => {
          if (hash === hashFor(kind)) rows.push(row);
        });
      }
    }
    return rows;
  }
}
