/**
 * Finds out, for the indexer, whether readers will have to join an archive's lines, or follow a changing header line.
 */
import { isUtf8 } from "node:buffer";
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { textSlices } from "../../base/lines.ts";
import { headersIn } from "../../lines/formats/assembly/headers.ts";
import { startsJsonDocument } from "../../lines/formats/assembly/json-records.ts";
import { isContainerLog, SplitLines } from "../../lines/formats/assembly/split-lines.ts";
import type { ArchiveBlock } from "../archive/format.ts";

/** Raise this version whenever the line reader starts to give other lines or levels for the same content. */
export const READER_VERSION = 2;
/** A block that does not hold whole lines may cut a character, which has at most this many further bytes. */
const MAX_CUT_BYTES = 3;

function isUtf8ApartFromEdges(content: Buffer, block: ArchiveBlock, startsLine: boolean): boolean {
  const isContinuation = (at: number): boolean => (content[at] ?? 0) >> 6 === 2;
  let start = 0;
  let end = content.length;
  while (!startsLine && start < MAX_CUT_BYTES && isContinuation(start)) start++;
  if (!block.endsLine && block.bytes === BLOCK_BYTES)
    do end--;
    while (content.length - end <= MAX_CUT_BYTES && isContinuation(end));
  return isUtf8(content.subarray(start, end));
}

/** Call `add` for each of an archive's blocks in order. */
export class AssemblyFinder {
  /** The reason why the archive's groups of blocks cannot be read separately, if there is one. */
  assembly: "json-document" | "split-lines" | "headers" | undefined;
  isUtf8 = true;
  readonly #splitLines = new SplitLines(true);
  #header: string | undefined;
  #startsLine = true;

  /**
   * Gives the split lines that this block completes, joined, in buffers of at most a block. The indexer needs them,
   * because a word that was cut at a split appears only in the joined line.
   */
  add(block: ArchiveBlock, content: Buffer): Buffer[] {
    this.isUtf8 &&= isUtf8ApartFromEdges(content, block, this.#startsLine);
    this.#startsLine = block.endsLine;
    if (block.offset === 0 && startsJsonDocument(content)) this.assembly = "json-document";
    for (const { text } of headersIn(content, block.offset === 0, this.#header)) {
      const isOpening = this.#header === undefined && block.offset === 0;
      if (text !== this.#header && !isOpening) this.assembly ??= "headers";
      this.#header = text;
    }
    return isContainerLog(content) ? this.#joinedLinesIn(content) : [];
  }

  #joinedLinesIn(content: Buffer): Buffer[] {
    const runs = [...textSlices(content)].flatMap((text) => this.#splitLines.add({ offset: 0, text }) ?? []);
    const joined = Buffer.from(runs.map(({ text, fragments }) => (fragments ? text : "")).join(""), "latin1");
    if (joined.length > 0) this.assembly ??= "split-lines";
    const count = Math.ceil(joined.length / BLOCK_BYTES);
    return Array.from({ length: count }, (_, at) => joined.subarray(at * BLOCK_BYTES, (at + 1) * BLOCK_BYTES));
  }
}
