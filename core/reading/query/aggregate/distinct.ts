/** Counts distinct values: exactly while they fit in memory, and then with a HyperLogLog sketch for each large group. */
import { textOf, type Value } from "../../../lines/fields/values.ts";
import { type Accumulator, checkValueCount, EXACT_VALUES } from "./accumulator.ts";
import { hashOfWords, KeyTable, type PackedKeys, withRoom } from "./key-table.ts";

const INDEX_BITS = 14;
const SKETCH_BYTES = 1 << INDEX_BITS;
/** A sketch takes about as much memory as this many remembered values. */
const SKETCH_VALUES = SKETCH_BYTES / 64;
/** Three times the standard error of 1.04 / sqrt(SKETCH_BYTES). */
const SKETCH_ERROR = "2.5%";
/** Fixed, so that an estimate is the same in every run. */
const REGISTER_SEED = 0x811c9dc5 | 0;
const RANK_SEED = 0x1e3779b1;

function addToSketch(sketch: Uint8Array, words: Int32Array, start: number, end: number): void {
  const register = hashOfWords(words, start, end, REGISTER_SEED) >>> (32 - INDEX_BITS);
  sketch[register] = Math.max(sketch[register] ?? 0, Math.clz32(hashOfWords(words, start, end, RANK_SEED)) + 1);
}

function estimateOf(sketch: Uint8Array): number {
  const harmonicSum = sketch.reduce((sum, rank) => sum + 2 ** -rank, 0);
  const empty = sketch.reduce((count, rank) => count + Number(rank === 0), 0);
  const estimate = (0.7213 * SKETCH_BYTES ** 2) / harmonicSum;
  // While many registers are empty, their share gives the better estimate.
  return Math.round(
    estimate < 3 * SKETCH_BYTES && empty > 0 ? SKETCH_BYTES * Math.log(SKETCH_BYTES / empty) : estimate,
  );
}

export class DistinctAccumulator implements Accumulator<PackedKeys> {
  readonly #column: string;
  /** Each key is a group's number and the text of a value. */
  readonly #pairs = new KeyTable();
  #counts = new Int32Array(1);
  readonly #sketches = new Map<number, Uint8Array>();
  /** The number of pairs that were left the last time that large groups were turned into sketches. */
  #unsketchedPairs = 0;

  constructor(column: string) {
    this.#column = column;
  }

  add(group: number, value: Value): void {
    this.#pairs.writeNumber(group);
    this.#pairs.writeText(textOf(value));
    this.#countPair(group);
  }

  /** Only `merge` makes sketches, so what a thread drains is exact. */
  drain(): PackedKeys {
    this.#counts.fill(0);
    return this.#pairs.drain();
  }

  merge(pairs: PackedKeys, groupNumbers: Int32Array): void {
    this.#addPairs(pairs, groupNumbers);
    if (this.#pairs.size <= Math.max(this.#pairs.capacity(EXACT_VALUES), this.#unsketchedPairs + EXACT_VALUES)) return;
    this.#counts.forEach((count, group) => {
      if (count > SKETCH_VALUES) this.#sketches.set(group, new Uint8Array(SKETCH_BYTES));
    });
    this.#addPairs(this.drain());
    this.#unsketchedPairs = this.#pairs.size;
    checkValueCount(this.#pairs.size + this.#sketches.size * SKETCH_VALUES, this.#column);
  }

  result(group: number): number {
    const sketch = this.#sketches.get(group);
    return sketch ? estimateOf(sketch) : (this.#counts[group] ?? 0);
  }

  notes(): string[] {
    return this.#sketches.size > 0 ? [`${this.#column} is approximate, with an error of up to ${SKETCH_ERROR}`] : [];
  }

  #addPairs({ words, starts }: PackedKeys, groupNumbers?: Int32Array): void {
    for (let pair = 0; pair + 1 < starts.length; pair++) {
      const start = starts[pair] as number;
      const end = starts[pair + 1] as number;
      const group = (groupNumbers ? groupNumbers[words[start] as number] : words[start]) as number;
      const sketch = this.#sketches.size > 0 ? this.#sketches.get(group) : undefined;
      if (sketch) {
        addToSketch(sketch, words, start + 1, end);
        continue;
      }
      this.#pairs.writeNumber(group);
      this.#pairs.writeWords(words, start + 1, end);
      this.#countPair(group);
    }
  }

  #countPair(group: number): void {
    const known = this.#pairs.size;
    if (this.#pairs.finishKey() < known) return;
    this.#counts = withRoom(this.#counts, group + 1);
    (this.#counts[group] as number)++;
  }
}
