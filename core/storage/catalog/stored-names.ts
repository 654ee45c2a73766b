/**
 * The names of streams and hosts, in the form that keys use, for suggestions and completion. Only folders are listed.
 */

import pMap from "p-map";
import { ARCHIVES } from "../archive/keys.ts";
import { type Stores, storesOf } from "../store/several.ts";

/** Hosts are looked for on this many of each stream's latest days. */
const RECENT_DAYS = 7;
const PACE = { concurrency: 16 };

async function foldersIn(stores: Stores, path: string): Promise<string[]> {
  const names = new Set<string>();
  for (const store of storesOf(stores)) for await (const name of store.folders(ARCHIVES + path)) names.add(name);
  return [...names];
}

export function storedStreams(stores: Stores): Promise<string[]> {
  return foldersIn(stores, "");
}

export async function recentHosts(stores: Stores, streams: readonly string[]): Promise<string[]> {
  const recentDays = async (stream: string): Promise<string[]> =>
    (await foldersIn(stores, `${stream}/`)).slice(-RECENT_DAYS).map((day) => `${stream}/${day}/`);
  const days = (await pMap(streams, recentDays, PACE)).flat();
  return [...new Set((await pMap(days, (day) => foldersIn(stores, day), PACE)).flat())].sort();
}
