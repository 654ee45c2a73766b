/**
 * Counts the rows that have the same code in each of some vectors, so that the engine judges each such combination of
 * codes, called a kind, only once.
 */

/** Past this many possible kinds, rows are rarely alike, and are taken one by one. */
const MAX_KINDS = 2 ** 22;

export interface Codes {
  /** By row. Each is below `size`. */
  readonly codes: Int32Array;
  readonly size: number;
}

type Take = (row: number, weight: number) => void;

export class AlikeRows {
  /** By kind. All are 0 between calls. */
  #counts = new Int32Array(0);
  #kinds = new Int32Array(0);

  /** Calls `take` with the first row of each kind among `rows`, and the number of rows of that kind. */
  count(rows: Int32Array, vectors: readonly Codes[], take: Take): void {
    const size = vectors.reduce((product, vector) => product * vector.size, 1);
    if (size === 1) take(rows[0] as number, rows.length);
    else if (size > MAX_KINDS) for (const row of rows) take(row, 1);
    else this.#countByKind(rows, vectors, size, take);
  }

  #countByKind(rows: Int32Array, vectors: readonly Codes[], size: number, take: Take): void {
    if (this.#counts.length < size) this.#counts = new Int32Array(Math.min(2 * size, MAX_KINDS));
    if (this.#kinds.length < rows.length) this.#kinds = new Int32Array(rows.length);
    const counts = this.#counts;
    const kinds = this.#kinds.fill(0, 0, rows.length);
    for (const vector of vectors) if (vector.size > 1) addDigit(kinds, rows, vector);
    for (const at of countKinds(kinds, rows.length, counts)) {
      const kind = kinds[at] as number;
      take(rows[at] as number, counts[kind] as number);
      counts[kind] = 0;
    }
  }
}

function addDigit(kinds: Int32Array, rows: Int32Array, { codes, size }: Codes): void {
  for (let at = 0; at < rows.length; at++)
    kinds[at] = (kinds[at] as number) * size + (codes[rows[at] as number] as number);
}

/** Gives the place of each kind's first row. */
function countKinds(kinds: Int32Array, length: number, counts: Int32Array): number[] {
  const firsts: number[] = [];
  for (let at = 0; at < length; at++) if ((counts[kinds[at] as number] as number)++ === 0) firsts.push(at);
  return firsts;
}
