/** The groups of `stats`, numbered from 0, and how many rows each has. */

import { type Fields, textOf, typedValue, type Value } from "../../../lines/fields/values.ts";
import { binAround, type TimeBin } from "../../../lines/timestamps/bins.ts";
import { formatTime } from "../../../lines/timestamps/format-time.ts";
import { timeOf } from "../fields/log-line.ts";
import type { GroupKey } from "../language/syntax.ts";
import type { FieldReader, FieldReaders } from "../match/matcher.ts";
import { KeyTable, type PackedKeys, withRoom } from "./key-table.ts";

/** `typedValue` gives a number back from text of up to this length. */
const MAX_NUMBER_LENGTH = 15;
/** A group has a bit for each of this many keys. A later key is shown as its text. */
const MAX_JSON_KEYS = 32;
const SMALL_NUMBERS = 1024;

/** Reads a field, or for `bin()` the time at which the row's bin starts. */
export function keyReader(key: GroupKey, readers: FieldReaders, timeZone: string | undefined): FieldReader {
  const { field, binMs, binUnit } = key;
  if (binMs === undefined) return readers.readerOf(field);
  let bin: TimeBin = { startMs: 0, endMs: 0 };
  let start = "";
  return (row) => {
    const ms = timeOf(row);
    if (Number.isNaN(ms)) return undefined;
    if (ms < bin.startMs || ms >= bin.endMs) {
      bin = binAround(ms, { binMs, binUnit }, timeZone);
      start = formatTime(bin.startMs, timeZone);
    }
    return start;
  };
}

/** A text that is the same for two lists of keys only if they belong to the same group. */
export function idOfList(keys: ReadonlyArray<Value | undefined>): string {
  let id = "";
  for (const key of keys) {
    const text = key === undefined ? undefined : textOf(key);
    id += text === undefined ? "-" : `${text.length}:${text}`;
  }
  return id;
}

export interface PackedGroups extends PackedKeys {
  readonly rowCounts: Float64Array;
  readonly jsonKeys: Int32Array;
}

export class StatsGroups {
  readonly #readers: readonly FieldReader[];
  readonly #keys = new KeyTable();
  #rowCounts = new Float64Array(1);
  /** For each group, a bit for each key that some row gave as a boolean, an object or a long number, and not as text. */
  #jsonKeys = new Int32Array(1);
  /**
   * If the only key is a small whole number, such as a status, this array maps the number to its group plus 1. That
   * saves turning the number into text.
   */
  readonly #groupsOfNumbers = new Int32Array(SMALL_NUMBERS);

  constructor(readers: readonly FieldReader[]) {
    this.#readers = readers;
  }

  get size(): number {
    return this.#keys.size;
  }

  /** By the number of the group. */
  get rowCounts(): Float64Array {
    return this.#rowCounts.subarray(0, this.size);
  }

  /** How many groups fit in memory: at least `leastGroups`, and more while their keys are short. */
  capacity(leastGroups: number): number {
    return this.#keys.capacity(leastGroups);
  }

  /** Counts a row, and gives the number of its group. */
  add(row: Fields, weight: number): number {
    const readers = this.#readers;
    const first = readers[0]?.(row);
    const isSmall = readers.length === 1 && typeof first === "number" && first === (first & (SMALL_NUMBERS - 1));
    const known = isSmall ? (this.#groupsOfNumbers[first] as number) - 1 : -1;
    if (known >= 0) {
      (this.#rowCounts[known] as number) += weight;
      return known;
    }
    let jsonKeys = 0;
    for (let at = 0; at < readers.length; at++) {
      const value = at === 0 ? first : (readers[at] as FieldReader)(row);
      if (value === undefined || typeof value === "string") {
        this.#keys.writeText(value);
        continue;
      }
      const text = textOf(value);
      this.#keys.writeText(text);
      if ((typeof value !== "number" || text.length > MAX_NUMBER_LENGTH) && at < MAX_JSON_KEYS) jsonKeys |= 1 << at;
    }
    const group = this.#count(weight, jsonKeys);
    if (isSmall) this.#groupsOfNumbers[first] = group + 1;
    return group;
  }

  /** A key that spells a number is given as that number, whichever spelling came first. */
  keysOf(group: number): (Value | undefined)[] {
    return this.#keys.textsOf(group).map((text, at) => {
      if (text === undefined) return undefined;
      return at < MAX_JSON_KEYS && (this.#jsonKeys[group] as number) & (1 << at) ? JSON.parse(text) : typedValue(text);
    });
  }

  /** Gives the groups as plain data, and starts afresh. */
  drain(): PackedGroups {
    const rowCounts = this.rowCounts.slice();
    const jsonKeys = this.#jsonKeys.slice(0, this.size);
    this.#rowCounts.fill(0);
    this.#jsonKeys.fill(0);
    this.#groupsOfNumbers.fill(0);
    return { ...this.#keys.drain(), rowCounts, jsonKeys };
  }

  /** Adds the groups that `isWanted` accepts, and gives the number that each has here. */
  merge({ words, starts, rowCounts, jsonKeys }: PackedGroups, isWanted?: (rowCount: number) => boolean): Int32Array {
    const numbers = new Int32Array(rowCounts.length);
    for (let other = 0; other < numbers.length; other++) {
      if (isWanted && !isWanted(rowCounts[other] as number)) continue;
      this.#keys.writeWords(words, starts[other] as number, starts[other + 1] as number);
      numbers[other] = this.#count(rowCounts[other] as number, jsonKeys[other] as number);
    }
    return numbers;
  }

  /** Keeps this many of the largest groups, and renumbers them. Gives the most rows that a dropped group had. */
  keepLargest(count: number): number {
    const ascending = this.rowCounts.toSorted();
    const lastDropped = ascending.length - count - 1;
    const most = ascending[lastDropped] ?? 0;
    let tiesToKeep = ascending.lastIndexOf(most) - lastDropped;
    this.merge(this.drain(), (rowCount) => rowCount > most || (rowCount === most && tiesToKeep-- > 0));
    return most;
  }

  #count(rowCount: number, jsonKeys: number): number {
    const group = this.#keys.finishKey();
    if (group === this.#rowCounts.length) {
      this.#rowCounts = withRoom(this.#rowCounts, group + 1);
      this.#jsonKeys = withRoom(this.#jsonKeys, group + 1);
    }
    (this.#rowCounts[group] as number) += rowCount;
    if (jsonKeys !== 0) (this.#jsonKeys[group] as number) |= jsonKeys;
    return group;
  }
}
