/**
 * Turns an archive's stored lines into the lines that readers see: decoded by the stream's encoding, one for each record
 * of a JSON document, joined where a container runtime split them, and with the header that names their columns.
 */
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { byteSlices } from "../../base/lines.ts";
import { LineDecoder } from "../../lines/formats/assembly/decoder.ts";
import { headersIn, mayHaveColumns } from "../../lines/formats/assembly/headers.ts";
import { JsonRecords, startsJsonDocument } from "../../lines/formats/assembly/json-records.ts";
import { isContainerLog, type LineRun, SplitLines } from "../../lines/formats/assembly/split-lines.ts";
import { type Archive, entryOf } from "../../storage/catalog/archive.ts";
import { isReadWhole, type ReadRequest } from "./candidates.ts";
import { type FileHeaders, startsFile } from "./file-header.ts";
import { HeadlessFiles } from "./headless-files.ts";
import { type ByteChunk, withLines } from "./line-chunks.ts";
import { lineTimesFrom } from "./line-times.ts";

export interface AssemblyOptions extends Pick<ReadRequest, "encodingOf" | "onWarning"> {
  readonly headers: FileHeaders;
  /** True if the user has described the fields of the archive's stream. */
  hasParser(archive: Archive): boolean;
  /**
   * If this is given, the fragments of a split line are joined only when it returns true. Otherwise they stay as they
   * are.
   */
  readonly wantsJoined?: ((joined: string, fragments: readonly string[]) => boolean) | undefined;
}

type ChunkStream = AsyncIterable<ByteChunk>;

/** Takes a log's bytes in chunks that may end anywhere, and gives whole lines that differ from the stored bytes. */
interface Rewriter {
  add(bytes: Buffer): Buffer;
  finish(): Buffer;
}

/**
 * True if the indexer has found nothing to assemble in the archive. The indexer of earlier releases did not check that.
 */
function isKnownToBePlain(archive: Archive): boolean {
  const entry = entryOf(archive);
  return entry?.readerVersion !== undefined && entry.assembly === undefined;
}

/**
 * Rewritten lines have no offset in the stored content. An archive with such lines is always read whole, so their
 * offsets are counted from its start.
 */
async function* rewritten(
  chunks: ChunkStream,
  rewriterFor: (first: ByteChunk) => Rewriter | undefined,
): AsyncGenerator<ByteChunk> {
  let rewriter: Rewriter | undefined;
  let last: ByteChunk | undefined;
  let offset = 0;
  let follows = false;
  let priorMs = 0;
  function* chunksOf(source: ByteChunk, lines: Buffer): Generator<ByteChunk> {
    for (const bytes of byteSlices(lines)) {
      const timeBasis = source.timeBasis && { ...source.timeBasis, priorMs };
      const text = timeBasis && bytes.toString("latin1");
      yield { ...source, bytes, text, offset, timeBasis, follows };
      offset += bytes.length;
      follows = true;
      if (timeBasis && text) priorMs = lineTimesFrom(timeBasis, text).last();
    }
  }
  for await (const chunk of chunks) {
    if (!chunk.follows || (!rewriter && chunk.offset === 0)) {
      if (rewriter && last) yield* chunksOf(last, rewriter.finish());
      rewriter = rewriterFor(chunk);
      follows = chunk.follows;
      priorMs = chunk.timeBasis?.priorMs ?? 0;
    }
    if (chunk.archive !== last?.archive) offset = chunk.offset;
    if (!last?.timeBasis) priorMs = chunk.timeBasis?.priorMs ?? 0;
    last = chunk;
    if (rewriter) yield* chunksOf(chunk, rewriter.add(chunk.bytes));
    else yield chunk;
  }
  if (rewriter && last) yield* chunksOf(last, rewriter.finish());
}

function decoderFor({ archive }: ByteChunk, { encodingOf, onWarning }: AssemblyOptions): Rewriter | undefined {
  const encoding = encodingOf?.(archive);
  if (encoding === undefined) return undefined;
  const decoder = new LineDecoder(encoding);
  const add = (bytes: Buffer): Buffer => {
    const lines = decoder.add(bytes);
    const message = `some of ${archive.stream} does not look like ${encoding}, so its text may be garbled and missed`;
    if (decoder.hasMisfits) onWarning?.(message, "Check the encoding of its parser.");
    return lines;
  };
  return { add, finish: () => decoder.finish() };
}

async function* joined(chunks: ChunkStream, { wantsJoined }: AssemblyOptions): AsyncGenerator<ByteChunk> {
  const splitLines = new SplitLines(wantsJoined !== undefined);
  let last: ByteChunk | undefined;
  let follows = false;
  function* chunksOf(source: ByteChunk, runs: readonly LineRun[]): Generator<ByteChunk> {
    for (const { offset, text, fragments } of runs) {
      const isWanted = !fragments || !wantsJoined || wantsJoined(text.slice(0, -1), fragments);
      const own = isWanted ? text : `${fragments.at(-1)}\n`;
      yield { ...source, bytes: Buffer.from(own, "latin1"), text: own, offset, follows };
      follows = true;
    }
  }
  for await (const chunk of chunks) {
    if (!chunk.follows && last) yield* chunksOf(last, splitLines.finish());
    follows &&= chunk.follows;
    last = chunk;
    const mayHaveFragments = !isKnownToBePlain(chunk.archive) && isContainerLog(chunk.bytes);
    const text = mayHaveFragments ? (chunk.text ?? chunk.bytes.toString("latin1")) : undefined;
    const runs = text === undefined ? undefined : splitLines.add({ offset: chunk.offset, text });
    if (runs) yield* chunksOf(chunk, runs);
    else yield text === undefined ? chunk : { ...chunk, text };
    follows ||= !runs;
  }
  if (last) yield* chunksOf(last, splitLines.finish());
}

async function* withHeaders(
  chunks: ChunkStream,
  { headers, hasParser, onWarning }: AssemblyOptions,
): AsyncGenerator<ByteChunk> {
  const headlessFiles = new HeadlessFiles(onWarning);
  let archive: Archive | undefined;
  let header: string | undefined;
  /** False while the start of the file has been neither read nor fetched. */
  let isKnown = false;
  for await (const chunk of chunks) {
    const isFileStart = chunk.offset === 0 && startsFile(chunk.archive);
    if (isFileStart || (chunk.archive !== archive && !chunk.follows)) {
      header = undefined;
      isKnown = isFileStart;
    }
    ({ archive } = chunk);
    if (!isKnown && mayHaveColumns(chunk.bytes)) {
      header = await headers.headerOf(archive);
      isKnown = true;
    }
    let start = 0;
    // The indexer marks an archive whose first header comes after its first block.
    const hasNone = header === undefined && chunk.offset >= BLOCK_BYTES && isKnownToBePlain(archive);
    for (const found of hasNone ? [] : headersIn(chunk.bytes, isFileStart, header)) {
      if (found.text !== header && found.start > start) yield { ...withLines(chunk, start, found.start), header };
      if (found.text !== header) start = found.start;
      header = found.text;
      isKnown = true;
    }
    if (!hasParser(archive)) headlessFiles.add(chunk, header);
    yield header === undefined
      ? chunk
      : { ...(start > 0 ? withLines(chunk, start, chunk.bytes.length) : chunk), header };
  }
}

export class LineAssembler {
  readonly #options: AssemblyOptions;
  /** The archive whose JSON document is being read. */
  #inDocument: Archive | undefined;

  constructor(options: AssemblyOptions) {
    this.#options = options;
  }

  /**
   * False if a group may be skipped when its stored bytes lack a term. Call it only after the groups before this one
   * have been assembled.
   */
  needsGroup(archive: Archive, bytes: Buffer): boolean {
    if (isReadWhole(archive, this.#options) || archive === this.#inDocument) return true;
    return !isKnownToBePlain(archive) && (isContainerLog(bytes) || startsJsonDocument(bytes));
  }

  assemble(chunks: ChunkStream): AsyncGenerator<ByteChunk> {
    const options = this.#options;
    const recordsFor = ({ archive, offset, bytes }: ByteChunk): Rewriter | undefined => {
      this.#inDocument = offset === 0 && startsJsonDocument(bytes) ? archive : undefined;
      return this.#inDocument && new JsonRecords();
    };
    const decoded = options.encodingOf ? rewritten(chunks, (first) => decoderFor(first, options)) : chunks;
    return withHeaders(joined(rewritten(decoded, recordsFor), options), options);
  }
}
