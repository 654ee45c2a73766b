/**
 * Finds other Cordwood archives within a source. Their objects are not logs, and two archives that took each other's
 * objects would grow for ever.
 */
import type { BucketPrefix } from "../../storage/store/bucket-prefix.ts";
import type { Store } from "../../storage/store/store.ts";
import { folderOf } from "./key-dates.ts";
import { FOLDERS } from "./own-keys.ts";

/** Keys that no other program writes, by their folder. Every archive that is in use has one of these. */
const OWN_KEYS: ReadonlyArray<readonly [string, RegExp]> = [
  ["archives/", /^[\w.-]+\/\d{4}-\d\d-\d\d\/[\w.-]+\/_?\d{6}-\d+-[0-9a-f]{32}\.log\.gz(\.age)?$/],
  ["live/", /^[\w.-]+\/\d{13}-\d+-\d+-[0-9a-f]{24}\.log\.gz$/],
  ["reports/", /^[\w.-]+\/\d{8}T\d{9}Z-[0-9a-f]{8}\.json$/],
];
const KEYS_LOOKED_AT = 100;

export class OtherArchives {
  readonly #objects: Pick<Store, "list">;
  readonly #top: string;
  readonly #isArchive = new Map<string, boolean>();

  /** The keys of `objects` are relative to the source's folder. */
  constructor(objects: Pick<Store, "list">, { prefix }: BucketPrefix) {
    this.#objects = objects;
    this.#top = prefix;
  }

  /** The prefixes of the archives that have been met so far. */
  get found(): string[] {
    return [...this.#isArchive].flatMap(([root, isArchive]) => (isArchive ? [root] : []));
  }

  /** The folder of an archive, such as `staging/index/`, that a key lies in. */
  async folderAround(key: string): Promise<string | undefined> {
    for (const { 0: name, index } of key.matchAll(/[^/]+\//g)) {
      // A source's credentials may list nothing above its prefix.
      if (index < this.#top.length || !FOLDERS.includes(name)) continue;
      const root = key.slice(0, index);
      if (!this.#isArchive.has(root)) this.#isArchive.set(root, await this.#hasOwnKeys(root));
      if (this.#isArchive.get(root)) return root + name;
    }
    return undefined;
  }

  async #hasOwnKeys(root: string): Promise<boolean> {
    for (const [folder, shape] of OWN_KEYS) {
      const start = root.slice(folderOf(this.#top).length) + folder;
      let count = 0;
      for await (const { key } of this.#objects.list(start)) {
        if (shape.test(key.slice(start.length))) return true;
        if (++count === KEYS_LOOKED_AT) break;
      }
    }
    return false;
  }
}
