/** Reading a folder of this size costs about as much as starting one script. */
const SMALL_FOLDER_NAMES = 2000;
/** A larger folder is not read again until this many times the duration of the last read has passed. */
const REREAD_SPACING = 20;

let generation = 0;

/** Call it after a script, which may have added files anywhere. A file that is still missed waits for the next run. */
export function invalidateListings(): void {
  generation++;
}

/**
 * The sorted names in a folder, read once and kept up to date, so that a folder with many logs is not read again for
 * each log.
 */
export class Listing {
  readonly #read: () => string[];
  #names: string[] | undefined;
  #generation = 0;
  #rereadAfterMs = 0;

  constructor(read: () => string[]) {
    this.#read = read;
  }

  startingWith(prefix: string): string[] {
    if (!this.#names || (this.#generation < generation && performance.now() >= this.#rereadAfterMs)) {
      this.#generation = generation;
      const startMs = performance.now();
      this.#names = this.#read().sort();
      const nowMs = performance.now();
      this.#rereadAfterMs = this.#names.length <= SMALL_FOLDER_NAMES ? 0 : nowMs + (nowMs - startMs) * REREAD_SPACING;
    }
    return this.#names.slice(this.#indexOfFirstFrom(prefix), this.#indexOfFirstFrom(`${prefix}\uffff`));
  }

  add(name: string): void {
    const at = this.#indexOfFirstFrom(name);
    if (this.#names?.[at] !== name) this.#names?.splice(at, 0, name);
  }

  remove(name: string): void {
    const at = this.#indexOfFirstFrom(name);
    if (this.#names?.[at] === name) this.#names.splice(at, 1);
  }

  #indexOfFirstFrom(name: string): number {
    const names = this.#names ?? [];
    let low = 0;
    let high = names.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((names[middle] ?? "") < name) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
