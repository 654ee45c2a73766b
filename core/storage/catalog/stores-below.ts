/** Finds the stores inside a bucket or a folder that the user mistook for a store. */
import pMap from "p-map";
import { ARCHIVES, LIVE } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";
import { resultOrError } from "./archive.ts";

/** The user may have named any bucket or folder, however large, so the search for stores in it has limits. */
const MAX_DEPTH = 3;
const MAX_FOLDERS = 50;

async function firstFoldersIn(store: Store, path: string): Promise<string[]> {
  const names: string[] = [];
  for await (const name of store.folders(path)) if (names.push(`${name}/`) === MAX_FOLDERS) break;
  return names;
}

/** The locations of the stores below this one. A folder that the reader may not list is passed over. */
export async function storesBelow(store: Store): Promise<string[]> {
  const found: string[] = [];
  const lookInto = async (path: string): Promise<string[]> => {
    const [names = []] = await resultOrError(firstFoldersIn(store, path));
    if (!names.includes(ARCHIVES) && !names.includes(LIVE)) return names.map((name) => path + name);
    if (path !== "") found.push(`${store.location.replace(/\/$/, "")}/${path.slice(0, -1)}`);
    return [];
  };
  for (let paths = [""], depth = 0; depth <= MAX_DEPTH; depth++)
    paths = (await pMap(paths, lookInto, { concurrency: 16 })).flat().slice(0, MAX_FOLDERS);
  return found.sort();
}
