/** The one place where the bytes of a live object are read. */
import pMap from "p-map";
import { type CordwoodError, DamagedError } from "../../base/errors.ts";
import type { ArchiveBlock, BlockRow, LineRange } from "../archive/format.ts";
import { keySegment, LIVE } from "../archive/keys.ts";
import { fetchRange } from "../archive/read.ts";
import { resultOrError } from "../catalog/archive.ts";
import { MissingError, type ObjectInfo, type Store } from "../store/store.ts";
import { decodeLiveHeader, type LivePiece, liveHeaderLength } from "./format.ts";
import { type LiveKey, parseLiveKey } from "./keys.ts";

const OBJECTS_AT_ONCE = 16;
/** Enough for the table of a host with a hundred logs. */
const USUAL_HEADER_BYTES = 48_000;
/**
 * An object up to this size is fetched whole. All its logs then cost one request, and its lines stay readable if a
 * merge deletes it meanwhile.
 */
const WHOLE_OBJECT_BYTES = 8 << 20;
/** A larger object is read by ranges at first. From this many reads on, it is fetched whole if memory allows. */
const WHOLE_AT_READ = 3;
const MAX_BYTES_IN_MEMORY = 64 << 20;
const MAX_LISTINGS = 5;

export type ListedObject = ObjectInfo & LiveKey;

export interface LiveObject {
  readonly listed: ListedObject;
  /** The host's name as the host gave it. `listed.host` is the form that keys use. */
  readonly host: string;
  readonly pieces: readonly StoredPiece[];
  readonly abandoned: readonly LineRange[];
  readStored(start: number, end: number): Promise<Buffer>;
}

export interface StoredPiece extends LivePiece {
  readonly object: LiveObject;
  readonly blocks: ArchiveBlock[];
}

/** Gives each block its offsets. The first block is stored at `storedOffset`. */
export function placeBlocks(rows: readonly BlockRow[], storedOffset: number): ArchiveBlock[] {
  const next = { storedOffset, offset: 0 };
  return rows.map((row) => {
    const block = { ...row, ...next };
    next.storedOffset += row.storedBytes;
    next.offset += row.bytes;
    return block;
  });
}

/** Decides whether to fetch all of an object, given how many reads of it have needed a request, this one included. */
type FetchesWhole = (reads: number) => boolean;

async function openObject(
  store: Store,
  listed: ListedObject,
  firstReadBytes: number,
  fetchesWhole: FetchesWhole,
): Promise<LiveObject> {
  const { key } = listed;
  let start = await fetchRange(store, key, 0, firstReadBytes);
  const headerBytes = liveHeaderLength(start);
  if (headerBytes > start.length) start = await fetchRange(store, key, 0, headerBytes);
  let reads = 0;
  let whole: Promise<Buffer> | undefined;
  const readStored = async (from: number, to: number): Promise<Buffer> => {
    if (to <= start.length) return Buffer.from(start.subarray(from, to));
    if (!whole && fetchesWhole(++reads)) whole = fetchRange(store, key, 0, listed.sizeBytes);
    return whole ? Buffer.from((await whole).subarray(from, to)) : fetchRange(store, key, from, to);
  };
  const object = liveObjectOf(listed, start, readStored);
  const { showsStream } = store;
  return showsStream ? { ...object, pieces: object.pieces.filter(({ stream }) => showsStream(stream)) } : object;
}

/** Decodes a live object from its first bytes. `start` must hold at least the whole header. */
export function liveObjectOf(listed: ListedObject, start: Buffer, readStored: LiveObject["readStored"]): LiveObject {
  const { host, pieces: rows, abandoned } = decodeLiveHeader(start);
  if (keySegment(host) !== listed.host) throw new DamagedError("its table is that of another host");
  let storedOffset = liveHeaderLength(start);
  const pieces: StoredPiece[] = [];
  const object = { listed, host, pieces, abandoned, readStored };
  for (const piece of rows) {
    pieces.push({ ...piece, object, blocks: placeBlocks(piece.blocks, storedOffset) });
    for (const { storedBytes } of piece.blocks) storedOffset += storedBytes;
  }
  return object;
}

/** The live objects of one host, by its key segment, or of all hosts. Each host's objects come oldest first. */
export async function listLiveObjects(store: Store, host?: string): Promise<ListedObject[]> {
  const listed: ListedObject[] = [];
  for await (const object of store.list(host === undefined ? LIVE : `${LIVE}${host}/`)) {
    const parts = parseLiveKey(object.key);
    if (parts) listed.push({ ...object, ...parts });
  }
  return listed;
}

export interface OpenedObjects {
  readonly objects: readonly LiveObject[];
  readonly unreadable: ReadonlyArray<{ readonly listed: ListedObject; readonly error: CordwoodError }>;
}

/**
 * Opens the objects that `list` gives, apart from those that `known` has open already. If upkeep removes one of them
 * meanwhile, its lines are in another object or an archive, and the listing is made again.
 */
export async function openLiveObjects(
  store: Store,
  list: () => Promise<readonly ListedObject[]>,
  { needsLines, known = [] }: { readonly needsLines: boolean; readonly known?: readonly LiveObject[] | undefined },
): Promise<OpenedObjects> {
  const open = new Map(known.map((object) => [object.listed.key, object]));
  for (let listings = 1; ; listings++) {
    const all = await list();
    const unreadable: { listed: ListedObject; error: CordwoodError }[] = [];
    let roomBytes = needsLines ? MAX_BYTES_IN_MEMORY : 0;
    const takeRoom = ({ sizeBytes }: ListedObject): boolean => {
      const hasRoom = sizeBytes <= roomBytes;
      if (hasRoom) roomBytes -= sizeBytes;
      return hasRoom;
    };
    const tryToOpen = async (listed: ListedObject): Promise<void> => {
      const isSmall = listed.sizeBytes <= WHOLE_OBJECT_BYTES;
      const isWhole = isSmall && takeRoom(listed);
      const fetchesWhole: FetchesWhole = (reads) =>
        needsLines ? reads === WHOLE_AT_READ && takeRoom(listed) : isSmall;
      if (open.has(listed.key)) return;
      const firstReadBytes = Math.max(isWhole ? listed.sizeBytes : 0, USUAL_HEADER_BYTES);
      const [object, error] = await resultOrError(openObject(store, listed, firstReadBytes, fetchesWhole));
      if (error) unreadable.push({ listed, error });
      else open.set(listed.key, object);
    };
    const smallestFirst = all.toSorted((a, b) => a.sizeBytes - b.sizeBytes);
    await pMap(smallestFirst, tryToOpen, { concurrency: OBJECTS_AT_ONCE });
    if (listings === MAX_LISTINGS || !unreadable.some(({ error }) => error instanceof MissingError))
      return { objects: all.flatMap(({ key }) => open.get(key) ?? []), unreadable };
  }
}
