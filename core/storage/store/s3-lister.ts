/**
 * Lists a bucket in key order. S3 does that by itself. A server that keeps real folders, such as SeaweedFS, puts `a/`
 * before `a.b/`, and leaves keys out when a listing starts after a given name. Such a server is asked only for whole
 * folders, which are sorted here.
 */
import type { ListObjectsV2CommandInput } from "@aws-sdk/client-s3";
import { compareText } from "../../base/text.ts";
import { type FolderItem, folderNames, walkFolders } from "./folder-walk.ts";
import { formatLocation, type S3Location } from "./location.ts";
import type { S3Connection } from "./s3-connection.ts";
import { listCommand } from "./s3-list-command.ts";
import { type ObjectInfo, StoreError } from "./store.ts";

/**
 * SeaweedFS counts emptied folders and delete markers towards a page, and when they fill it, says that the listing is
 * complete. So a walk asks for pages that hold a whole folder. SeaweedFS takes up to 65,535.
 */
const WALK_PAGE_KEYS = 60_000;
/** A walk gets all that is below a folder this deep, such as `archives/STREAM/DAY/`, with one request. */
const FLAT_DEPTH = 3;

interface Query extends Pick<ListObjectsV2CommandInput, "Delimiter" | "MaxKeys"> {
  readonly prefix: string;
  readonly startAfter?: string | undefined;
}

export class S3Lister {
  readonly #location: S3Location;
  readonly #connection: S3Connection;
  readonly #pageKeys: number | undefined;
  #verdict: Promise<boolean | undefined> | undefined;

  /** `pageKeys` asks for small pages, so that a check of a few objects covers paging. */
  constructor(location: S3Location, connection: S3Connection, pageKeys?: number) {
    this.#location = location;
    this.#connection = connection;
    this.#pageKeys = pageKeys;
  }

  async *list(prefix: string, startAfter = ""): AsyncGenerator<ObjectInfo> {
    if (!(await this.listsInKeyOrder()))
      return yield* walkFolders((folder) => this.#readForWalk(folder, prefix), prefix, startAfter);
    let last = "";
    for await (const page of this.#pages({ prefix, startAfter, MaxKeys: this.#pageKeys })) {
      for (const { key, object } of page.sort((a, b) => compareText(a.key, b.key))) {
        // S3 compares UTF-8 bytes, and JavaScript's order differs from that for a few characters.
        if (key < last && Buffer.compare(Buffer.from(key), Buffer.from(last)) < 0) throw this.#disorder(prefix);
        if (object && key > startAfter && key !== last) yield object;
        last = key;
      }
    }
  }

  async *folders(prefix: string, from?: string): AsyncGenerator<string> {
    const MaxKeys = this.#pageKeys ?? ((await this.listsInKeyOrder()) ? undefined : WALK_PAGE_KEYS);
    yield* folderNames(await this.#collect({ prefix, Delimiter: "/", MaxKeys }), prefix, from);
  }

  /** False for a server whose folders have to be walked. Finding that out takes three listings, and writes nothing. */
  async listsInKeyOrder(): Promise<boolean> {
    if (!(await this.#connection.needsProbing())) return true;
    this.#verdict ??= this.#probe();
    let verdict: boolean | undefined;
    try {
      verdict = await this.#verdict;
    } finally {
      if (verdict === undefined) this.#verdict = undefined;
    }
    return verdict ?? true;
  }

  /** In key order, the folder `a/` comes after both `a` and `a.`. Undefined while the store has no folder to try. */
  async #probe(): Promise<boolean | undefined> {
    const firstFolder = async (from = "", startAfter?: string): Promise<string | undefined> => {
      for await (const page of this.#pages({ prefix: "", startAfter, Delimiter: "/" })) {
        const found = page.find(({ key, object }) => !object && key.startsWith(from));
        if (found) return found.key;
      }
      return undefined;
    };
    const folder = await firstFolder();
    if (folder === undefined) return undefined;
    const name = folder.slice(0, -1);
    return (await Promise.all([firstFolder(folder, name), firstFolder(folder, `${name}.`)])).every(Boolean);
  }

  async #readForWalk(folder: string, wantedPrefix: string): Promise<FolderItem[]> {
    const MaxKeys = this.#pageKeys ?? WALK_PAGE_KEYS;
    if (folder.startsWith(wantedPrefix) && folder.split("/").length > FLAT_DEPTH) {
      const { items, token } = await this.#page({ prefix: folder, MaxKeys });
      // A page that is nearly full may have been cut short by a few deleted names.
      if (!token && items.length <= MaxKeys / 2) return items;
    }
    return this.#collect({ prefix: folder, Delimiter: "/", MaxKeys });
  }

  async #collect(query: Query): Promise<FolderItem[]> {
    const byKey = new Map<string, FolderItem>();
    for await (const page of this.#pages(query)) for (const item of page) byKey.set(item.key, item);
    return [...byKey.values()];
  }

  async *#pages(query: Query): AsyncGenerator<FolderItem[]> {
    let next: string | undefined;
    do {
      const { items, token } = await this.#page(query, next);
      yield items;
      next = token;
    } while (next);
  }

  /** `token` is set if another page follows. */
  async #page(
    { prefix, startAfter, ...options }: Query,
    ContinuationToken?: string,
  ): Promise<{ items: FolderItem[]; token: string | undefined }> {
    const { bucket: Bucket, prefix: root } = this.#location;
    const StartAfter = startAfter && !ContinuationToken ? root + startAfter : undefined;
    const input = { Bucket, Prefix: root + prefix, StartAfter, ContinuationToken, ...options };
    const page = await this.#connection.send(this.#action(prefix), (client) => client.send(listCommand(input)));
    const items: FolderItem[] = (page.CommonPrefixes ?? []).map(({ Prefix = "" }) => ({
      key: Prefix.slice(root.length),
    }));
    for (const listed of page.Contents ?? []) {
      const { Key = "", Size: sizeBytes = 0, LastModified, StorageClass: tier = "STANDARD", ETag } = listed;
      // Consoles make an empty object that ends in a slash for each "folder".
      if (Key.endsWith("/")) continue;
      const key = Key.slice(root.length);
      items.push({
        key,
        object: { key, sizeBytes, modifiedMs: Number(LastModified), tier, etag: ETag?.replaceAll('"', "") },
      });
    }
    const token = page.IsTruncated ? page.NextContinuationToken : undefined;
    if (page.IsTruncated && (!token || token === ContinuationToken))
      throw new StoreError(
        `cannot ${this.#action(prefix)}: the server cut the listing short, and gave no way to go on`,
      );
    return { items, token };
  }

  #disorder(prefix: string): StoreError {
    return new StoreError(`cannot ${this.#action(prefix)}: the server gave the keys out of order`, {
      advice: "Keep the archive on a server whose listings pass `cordwood doctor`.",
    });
  }

  #action(prefix: string): string {
    return `list ${formatLocation(this.#location)}/${prefix}`;
  }
}
