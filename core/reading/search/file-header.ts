/** Fetches the header of a log's columns for a reader that starts in the middle of the file. */

import { LineDecoder } from "../../lines/formats/assembly/decoder.ts";
import { headersIn } from "../../lines/formats/assembly/headers.ts";
import { inflateBlock } from "../../storage/archive/inflate.ts";
import { keySegment } from "../../storage/archive/keys.ts";
import { type Archive, headerOf, openBlocks, resultOrError } from "../../storage/catalog/archive.ts";
import {
  type ListedObject,
  listLiveObjects,
  openLiveObjects,
  type StoredPiece,
} from "../../storage/live-objects/objects.ts";
import { type Stores, storeAt } from "../../storage/store/several.ts";
import type { ReadRequest } from "./candidates.ts";
import { fileOfRun } from "./live/as-archives.ts";
import { partsBeside } from "./live/missing-parts.ts";

/** True if the archive's first line is that of the log's file. */
export function startsFile(archive: Archive): boolean {
  return archive.state === "live" ? archive.header.live?.fromLine === 0 : archive.manifest?.part === 1;
}

export class FileHeaders {
  readonly #stores: Stores;
  readonly #request: Pick<ReadRequest, "identities" | "onWarning" | "encodingOf">;
  readonly #known = new Map<string, Promise<string | undefined>>();
  /** By generation, the first live pieces of the host that was asked about last. */
  #firstPieces = new Map<string, StoredPiece>();

  constructor(stores: Stores, request: Pick<ReadRequest, "identities" | "onWarning" | "encodingOf">) {
    this.#stores = stores;
    this.#request = request;
  }

  /** Undefined if the file has no header, or the store no longer has its start. */
  headerOf(archive: Archive): Promise<string | undefined> {
    const name = archive.state === "live" ? `${archive.host} ${archive.header.live?.generation}` : archive.key;
    const place = `${archive.location} ${name}`;
    const header = this.#known.get(place) ?? this.#find(archive);
    this.#known.set(place, header);
    return header;
  }

  async #find(archive: Archive): Promise<string | undefined> {
    const [header, error] = await resultOrError(
      this.#firstPartOf(archive).then((first) => first && this.#read({ ...first, location: archive.location })),
    );
    const message = `if ${archive.stream} names its columns, some of its lines lack them: the start of their file cannot be read`;
    if (error) this.#request.onWarning?.(`${message}: ${error.message}`, error.advice);
    return header;
  }

  async #firstPartOf(archive: Archive): Promise<Archive | undefined> {
    if (startsFile(archive)) return archive;
    const store = storeAt(this.#stores, archive.location);
    if (archive.state !== "live") return (await partsBeside(store, archive.key))?.find(startsFile);
    const generation = archive.header.live?.generation ?? "";
    if (!this.#firstPieces.has(generation)) {
      const list = (): Promise<ListedObject[]> => listLiveObjects(store, keySegment(archive.host));
      const { objects } = await openLiveObjects(store, list, { needsLines: true });
      const first = objects.flatMap(({ pieces }) => pieces).filter(({ fromLine }) => fromLine === 0);
      this.#firstPieces = new Map(first.map((piece) => [piece.generation, piece]));
    }
    const piece = this.#firstPieces.get(generation);
    return piece && (await fileOfRun([{ piece, generation, fromLine: 0, toLine: piece.toLine }]))[0];
  }

  async #read(first: Archive): Promise<string | undefined> {
    const { identities, encodingOf } = this.#request;
    const store = storeAt(this.#stores, first.location);
    const { header, readStored } = await openBlocks(store, first, await headerOf(store, first), identities);
    const [block] = header.blocks;
    if (!block) return undefined;
    const content = await inflateBlock(
      block,
      await readStored(block.storedOffset, block.storedOffset + block.storedBytes),
    );
    const encoding = encodingOf?.(first);
    return headersIn(encoding ? new LineDecoder(encoding).add(content) : content, true, undefined).at(-1)?.text;
  }
}
