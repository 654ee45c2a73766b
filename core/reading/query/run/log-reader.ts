/** Reads a store's logs as lines: assembled, and each chunk with the layout by which its fields are found. */

import type { LogLayout } from "../../../lines/formats/line-reader.ts";
import { kindOf, type ParserDefinition } from "../../../lines/formats/parsers/definition.ts";
import { parserFinder } from "../../../lines/formats/parsers/parser.ts";
import type { Archive } from "../../../storage/catalog/archive.ts";
import { readParsers } from "../../../storage/catalog/parsers.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { areSeveral, type Stores, storeAt, storesOf } from "../../../storage/store/several.ts";
import { type AssemblyOptions, LineAssembler } from "../../search/assembler.ts";
import type { ReadRequest } from "../../search/candidates.ts";
import { FileHeaders } from "../../search/file-header.ts";
import { type ByteChunk, type ChunkListeners, readByteChunks } from "../../search/line-chunks.ts";
import type { Reader } from "../../search/unread.ts";
import type { LineSource } from "../fields/log-line.ts";
import type { SourceNames } from "../fields/source-fields.ts";
import { type SeenLinesByKey, unseenLines } from "./unseen-lines.ts";

interface ReadingChoices extends Pick<AssemblyOptions, "wantsJoined"> {
  /** False for a group whose stored bytes show that it has no wanted line. */
  readonly mayMatch?: ((bytes: Buffer) => boolean) | undefined;
  /** Lines to leave out. Every line of the archives that this names must then be read. */
  readonly seenLines?: SeenLinesByKey | undefined;
}

/** A stream in one store. Each store has its own parsers. */
type StreamPlace = Pick<Archive, "stream" | "location">;

export class LogReader {
  /** The parsers of all the stores. */
  readonly parsers: readonly ParserDefinition[];
  readonly parsersOf: (place: StreamPlace) => readonly ParserDefinition[];
  /** Undefined if no parser names an encoding. */
  readonly encodingOf: ((place: StreamPlace) => string | undefined) | undefined;
  readonly #stores: Stores;
  readonly #headers: FileHeaders;
  /** The chunks of a log share one layout, which is then copied to a thread only once for each batch. */
  #lastLayout: LogLayout | undefined;

  /** `parsers` has a list for each of the stores, in their order. */
  private constructor(
    stores: Stores,
    parsers: readonly ParserDefinition[][],
    reader: Pick<Reader, "identities" | "onWarning">,
  ) {
    const finders = parsers.map(parserFinder);
    const parsersOf = ({ stream, location }: StreamPlace): readonly ParserDefinition[] =>
      finders[storesOf(stores).indexOf(storeAt(stores, location))]?.(stream) ?? [];
    const encodingOf = (place: StreamPlace): string | undefined =>
      parsersOf(place).find((each) => each.encoding)?.encoding;
    this.parsers = parsers.flat();
    this.parsersOf = parsersOf;
    this.encodingOf = this.parsers.some(({ encoding }) => encoding) ? encodingOf : undefined;
    this.#stores = stores;
    this.#headers = new FileHeaders(stores, { ...reader, encodingOf });
  }

  /** A reader with the parsers that are on record in the stores. */
  static async open(stores: Stores, reader: Pick<Reader, "identities" | "onWarning">): Promise<LogReader> {
    const parsers = await Promise.all(storesOf(stores).map((store) => readParsers(store, reader.onWarning)));
    return new LogReader(stores, parsers, reader);
  }

  read(filter: Filter, request: ReadRequest & ChunkListeners, choices: ReadingChoices = {}): AsyncGenerator<ByteChunk> {
    const { mayMatch, seenLines, wantsJoined } = choices;
    const { encodingOf } = this;
    const assembler = new LineAssembler({
      headers: this.#headers,
      hasParser: (archive) => this.parsersOf(archive).some((parser) => kindOf(parser) !== undefined),
      encodingOf,
      wantsJoined,
      onWarning: request.onWarning,
    });
    const isWorthReading = (bytes: Buffer, archive: Archive): boolean =>
      !mayMatch || assembler.needsGroup(archive, bytes) || mayMatch(bytes);
    const stored = readByteChunks(this.#stores, filter, { ...request, encodingOf }, isWorthReading);
    return assembler.assemble(seenLines ? unseenLines(stored, seenLines) : stored);
  }

  layoutOf(place: StreamPlace, header: string | undefined): LogLayout | undefined {
    const parsers = this.parsersOf(place);
    if (header === undefined && parsers.length === 0) return undefined;
    if (this.#lastLayout?.parsers !== parsers || this.#lastLayout.header !== header)
      this.#lastLayout = { header, parsers };
    return this.#lastLayout;
  }

  namesOf({ host, stream, manifest, location }: Archive): SourceNames {
    const stores = this.#stores;
    const archive = storeAt(stores, location).location;
    return { host, stream, labels: manifest?.labels, archive, isOfSeveral: areSeveral(stores) };
  }

  sourceOf({ archive, header }: ByteChunk): LineSource {
    return { key: archive.key, ...this.namesOf(archive), layout: this.layoutOf(archive, header) };
  }
}
