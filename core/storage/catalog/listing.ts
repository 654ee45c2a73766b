/**
 * Lists archives day by day. The listing of archives/ decides what exists. catalog/ is listed only where the roll-ups
 * do not account for exactly the archives that are there.
 */
import pMap from "p-map";
import { ARCHIVES } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";
import type { ListedKey } from "./archive.ts";
import { KeyCursor, keyOf, type Listed, PAGE_KEYS } from "./key-cursor.ts";
import { archiveKeyOfEntry, CATALOG } from "./keys.ts";
import type { NameFilter } from "./names.ts";
import type { CatalogRow, RolledUpDays } from "./rolled-up.ts";

const STREAMS_AT_ONCE = { concurrency: 32 };

export interface ListedDay {
  readonly day: string;
  readonly keys: readonly ListedKey[];
}

export interface ListOptions {
  readonly rolledUp?: RolledUpDays | undefined;
  /** List the catalog also for the days that the roll-ups account for. */
  readonly listsWholeCatalog?: boolean;
}

async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The streams' key segments. The catalog is listed too, because it also has archives that are gone. */
export async function listStreams(store: Store, streams: NameFilter): Promise<readonly string[]> {
  if (streams.segments) return streams.segments;
  const [archived, catalogued] = await Promise.all([collect(store.folders(ARCHIVES)), collect(store.folders(CATALOG))]);
  return [...new Set([...archived, ...catalogued.filter((name) => !name.startsWith("_"))])].filter(streams.mayMatch);
}

function presentKey(listed: Listed, hasEntry: boolean, row: CatalogRow | undefined): ListedKey {
  const isUsable = row && !row.has("hasProblem") && !row.has("absent");
  const object = typeof listed === "string" ? undefined : listed;
  return { key: keyOf(listed), isPresent: true, object, hasEntry, row: isUsable ? row : undefined };
}

class StreamListing {
  readonly stream: string;
  readonly #store: Store;
  readonly #archives: KeyCursor;
  #catalog: KeyCursor | undefined;
  /** How many archives have been listed since the catalog's listing was last used. */
  #keysPassed = 0;

  constructor(store: Store, stream: string, firstDay: string) {
    this.#store = store;
    this.stream = stream;
    this.#archives = new KeyCursor(store, `${ARCHIVES}${stream}/`, firstDay);
  }

  /** The next day with an archive, or with an entry if the catalog is being followed. */
  async nextDays(): Promise<(string | undefined)[]> {
    return Promise.all([this.#archives.peek(), this.#keysPassed === 0 ? this.#catalog?.peek() : undefined]);
  }

  /** Lists the catalog from `day` on. An open listing is kept unless starting again takes fewer requests. */
  followCatalog(day: string): KeyCursor {
    if (!this.#catalog || this.#keysPassed > PAGE_KEYS) {
      this.#catalog = new KeyCursor(this.#store, `${CATALOG}${this.stream}/`, day);
    }
    this.#keysPassed = 0;
    return this.#catalog;
  }

  /** `rowCount` is the number of this stream's keys in `rows`. */
  async take(
    day: string,
    rows: ReadonlyMap<string, CatalogRow>,
    rowCount: number,
    needsCatalog: boolean,
  ): Promise<ListedKey[]> {
    const objects = await this.#archives.take(day);
    const rolledUp = objects.map((listed) => presentKey(listed, true, rows.get(keyOf(listed))));
    if (!needsCatalog && objects.length === rowCount && rolledUp.every(({ row }) => row)) {
      this.#keysPassed += objects.length;
      // A day that is in the catalog but has no archives left can be found only in the catalog's listing.
      if (this.#keysPassed > 0 || (await this.#catalog?.peek()) !== day) return rolledUp;
    }
    const entries = await this.followCatalog(day).take(day);
    const indexed = new Set(entries.flatMap((listed) => archiveKeyOfEntry(keyOf(listed)) ?? []));
    const present = objects.map((listed) => presentKey(listed, indexed.delete(keyOf(listed)), rows.get(keyOf(listed))));
    return [...present, ...[...indexed].map((key) => ({ key, isPresent: false, hasEntry: true }))];
  }
}

function countByStream(keys: Iterable<string>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const key of keys) {
    const stream = key.slice(ARCHIVES.length, key.indexOf("/", ARCHIVES.length));
    counts.set(stream, (counts.get(stream) ?? 0) + 1);
  }
  return counts;
}

/** The keys of some streams from `firstDay` on, which may be empty. Pages are fetched only as days are asked for. */
export async function* listDays(
  store: Store,
  streams: readonly string[],
  firstDay: string,
  { rolledUp, listsWholeCatalog = false }: ListOptions,
): AsyncGenerator<ListedDay> {
  const listings = streams.map((stream) => new StreamListing(store, stream, firstDay));
  // From the newest rolled-up day on, only the catalog can show that an archive is missing.
  const catalogFrom = listsWholeCatalog ? "" : (rolledUp?.newestDay ?? "");
  if (catalogFrom <= firstDay) for (const listing of listings) listing.followCatalog(firstDay);
  for (let day = firstDay; ; ) {
    const [nextRowDay, listedDays] = await Promise.all([
      rolledUp?.dayAfter(day),
      pMap(listings, (listing) => listing.nextDays(), STREAMS_AT_ONCE),
    ]);
    const next = [nextRowDay, ...listedDays.flat()].filter((known) => known !== undefined).sort()[0];
    if (next === undefined) return;
    day = next;
    const rows = (await rolledUp?.rowsOn(day)) ?? new Map<string, CatalogRow>();
    const counts = countByStream(rows.keys());
    const take = (listing: StreamListing): Promise<ListedKey[]> =>
      listing.take(next, rows, counts.get(listing.stream) ?? 0, next >= catalogFrom);
    yield { day, keys: (await pMap(listings, take, STREAMS_AT_ONCE)).flat() };
  }
}
