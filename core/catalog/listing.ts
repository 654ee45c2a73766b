/** Finds keys by listing only the streams, days and hosts that a query asks for. */
import { ARCHIVES, parseArchiveKey } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";
import type { Sighting } from "./archive.ts";
import { archiveKeyOfEntry, CATALOG } from "./keys.ts";
import type { NameFilter } from "./names.ts";
import { markedArchives, unmarkedDays } from "./spans.ts";
import { isBounded, type TimeRange } from "./time-range.ts";

/** One stream's share of one day: a folder to list, or keys that markers gave. */
export type Source = { readonly day: string } & ({ readonly folder: string } | { readonly marked: string });

export interface StreamSources {
  readonly sources: Source[];
  /** Days after the range of which nothing is indexed yet. Their archives could hold lines of any earlier time. */
  readonly unindexed: Source[];
}

async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The catalog is listed too, because it remembers archives that are gone. */
function foldersOfBoth(store: Store, folder: string, from?: string): Promise<[string[], string[]]> {
  return Promise.all([collect(store.folders(ARCHIVES + folder, from)), collect(store.folders(CATALOG + folder, from))]);
}

export async function listStreams(store: Store, streams: NameFilter): Promise<readonly string[]> {
  if (streams.segments) return streams.segments;
  const [archived, catalogued] = await foldersOfBoth(store, "");
  return [...new Set([...archived, ...catalogued.filter((name) => !name.startsWith("_"))])].filter(streams.mayMatch);
}

export async function listSources(store: Store, stream: string, range: TimeRange): Promise<StreamSources> {
  const [first, last] = unmarkedDays(range);
  const [[archived, catalogued], marked] = await Promise.all([
    foldersOfBoth(store, `${stream}/`, first),
    isBounded(range) ? markedArchives(store, stream, range) : [],
  ]);
  const isListed = (day: string): boolean => day >= first && day <= last;
  const listed = (day: string): Source => ({ day, folder: `${stream}/${day}/` });
  const indexed = new Set(catalogued);
  const elsewhere = [...marked].map((key) => ({ day: parseArchiveKey(key)?.day ?? "", marked: key }));
  return {
    sources: [
      ...[...new Set([...archived, ...catalogued])].filter(isListed).map(listed),
      ...elsewhere.filter(({ day }) => !isListed(day)),
    ],
    unindexed: archived.filter((day) => /^\d{4}-\d\d-\d\d$/.test(day) && day > last && !indexed.has(day)).map(listed),
  };
}

export async function listSightings(store: Store, source: Source, hosts: NameFilter): Promise<Sighting[]> {
  if ("marked" in source) return [{ key: source.marked, hasEntry: true }];
  const folder = source.folder + (hosts.segments?.length === 1 ? `${hosts.segments[0]}/` : "");
  const [objects, entries] = await Promise.all([
    collect(store.list(ARCHIVES + folder)),
    collect(store.list(CATALOG + folder)),
  ]);
  const indexed = new Set(entries.flatMap(({ key }) => archiveKeyOfEntry(key) ?? []));
  const present = objects.map((object) => ({ key: object.key, object, hasEntry: indexed.delete(object.key) }));
  return [...present, ...[...indexed].map((key) => ({ key, hasEntry: true }))];
}
