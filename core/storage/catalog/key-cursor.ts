/** Reads the listing of one stream's folder a day at a time. Keys sort by day there, so a flat listing is enough. */
import type { ObjectInfo, Store } from "../store/store.ts";

/** S3 returns this many keys for one request. */
export const PAGE_KEYS = 1000;
const DAY_FOLDER = /^\d{4}-\d\d-\d\d\/$/;

/** A key, with the object's details if the listing gave them. */
export type Listed = ObjectInfo | string;

export const keyOf = (listed: string | { readonly key: string }): string =>
  typeof listed === "string" ? listed : listed.key;

export class KeyCursor {
  readonly #folder: string;
  readonly #items: Iterator<string> | AsyncIterator<ObjectInfo>;
  /** The first item that has not been taken, and its day. Undefined before the first read and after the last. */
  #next: Listed | undefined;
  #nextDay: string | undefined;
  #hasStarted = false;

  constructor(store: Store, folder: string, fromDay: string) {
    const after = fromDay && folder + fromDay;
    this.#folder = folder;
    this.#items = store.keys?.(folder, after) ?? store.list(folder, after);
  }

  /** The next day that has keys. */
  async peek(): Promise<string | undefined> {
    if (!this.#hasStarted) await this.take("");
    return this.#nextDay;
  }

  /** The keys of one day. Keys of earlier days that were not taken are dropped. */
  async take(day: string): Promise<Listed[]> {
    const taken: Listed[] = [];
    while (!this.#hasStarted || (this.#nextDay !== undefined && this.#nextDay <= day)) {
      if (this.#next && this.#nextDay === day) taken.push(this.#next);
      const step = this.#items.next();
      this.#moveTo((step instanceof Promise ? await step : step).value);
    }
    return taken;
  }

  #moveTo(item: Listed | undefined): void {
    const folder = item && keyOf(item).slice(this.#folder.length, this.#folder.length + "YYYY-MM-DD/".length);
    this.#hasStarted = true;
    // A key that is not in a day's folder gets the empty day, which sorts first, so it is passed over.
    this.#nextDay = folder === undefined ? undefined : DAY_FOLDER.test(folder) ? folder.slice(0, -1) : "";
    this.#next = item;
  }
}
