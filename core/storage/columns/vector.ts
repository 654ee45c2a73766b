/** One field's values in the rows of a row group, as codes of a dictionary. */
import type { Value } from "../../lines/fields/values.ts";

export interface Vector {
  /** For each row, the index of its value in `values`. */
  readonly codes: Int32Array;
  /** The dictionary. Its first item is undefined, and stands for a row that lacks the field. */
  readonly values: ReadonlyArray<Value | undefined>;
}

/** A slice of a string keeps the whole string in memory, and a copy does not. */
const copyOf = (text: string): string => Buffer.from(text, "utf16le").toString("utf16le");

export class VectorBuilder {
  readonly values: (Value | undefined)[] = [undefined];
  /** The length of all the text in the dictionary. */
  textLength = 0;
  readonly #codes: Int32Array;
  readonly #ofPlainValues = new Map<Value, number>();
  readonly #ofObjects = new Map<Value, number>();
  #rows = 0;

  constructor(mostRows: number) {
    this.#codes = new Int32Array(mostRows);
  }

  get codes(): Int32Array {
    return this.#codes.subarray(0, this.#rows);
  }

  add(value: Value | undefined): void {
    this.#codes[this.#rows++] = value === undefined ? 0 : this.#codeOf(value);
  }

  #codeOf(value: Value): number {
    const isObject = typeof value === "object";
    const codes = isObject ? this.#ofObjects : this.#ofPlainValues;
    const key = isObject ? JSON.stringify(value) : value;
    const known = codes.get(key);
    if (known !== undefined) return known;
    const own = typeof key === "string" ? copyOf(key) : key;
    this.textLength += typeof key === "string" ? key.length : 0;
    codes.set(own, this.values.length);
    return this.values.push(isObject ? value : own) - 1;
  }
}
