/** Lists in key order on a server that can be asked only for whole folders, which it may give in any order. */
import { compareText } from "../../base/text.ts";
import { mayBeListed } from "./directory-layout.ts";
import type { ObjectInfo } from "./store.ts";

/** A listing asks for this many of the coming folders at once. */
const FOLDERS_AHEAD = 8;

/** An object, or a folder, which has no `object` and whose key ends in a slash. */
export interface FolderItem {
  readonly key: string;
  readonly object?: ObjectInfo;
}

/** Gives a folder's objects and folders. In place of a folder, it may give all the objects below that folder. */
export type ReadFolder = (folder: string) => Promise<FolderItem[]>;

interface PendingFolderItem extends FolderItem {
  items?: Promise<FolderItem[]>;
}

const inKeyOrder = (items: FolderItem[]): FolderItem[] => items.sort((a, b) => compareText(a.key, b.key));

/** Implements `Store.list`. */
export async function* walkFolders(read: ReadFolder, prefix: string, startAfter = ""): AsyncGenerator<ObjectInfo> {
  // The objects and folders that are still to come, last first.
  const pending: PendingFolderItem[] = [{ key: prefix.slice(0, prefix.lastIndexOf("/") + 1) }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (next.object) {
      yield next.object;
      continue;
    }
    for (const coming of pending.slice(-FOLDERS_AHEAD)) {
      if (coming.object || coming.items) continue;
      coming.items = read(coming.key);
      // The failure is thrown when the folder's turn comes, and does not matter if the reader stops before that.
      coming.items.catch(() => undefined);
    }
    for (const item of inKeyOrder(await (next.items ?? read(next.key))).reverse())
      if (mayBeListed(item.key, prefix, startAfter)) pending.push(item);
  }
}

/** Implements `Store.folders`, given the items of the folder `prefix`. */
export function folderNames(items: FolderItem[], prefix: string, from = ""): string[] {
  const folders = items.filter(({ key, object }) => !object && key > prefix + from);
  return inKeyOrder(folders).map(({ key }) => key.slice(prefix.length, -1));
}
