/** Notices a stream in which some files name their columns and others do not, as after a rotation that writes no header. */

import { afterNewlines } from "../../base/lines.ts";
import { escapeControlCharacters } from "../../base/text.ts";
import { fitsHeader } from "../../lines/formats/assembly/headers.ts";
import type { ReadRequest } from "./candidates.ts";
import type { ByteChunk } from "./line-chunks.ts";

interface HeaderSighting {
  header?: string;
  /** A line from a file that has no header. */
  headlessLine?: Buffer;
  isReported?: boolean;
}

export class HeadlessFiles {
  readonly #byStream = new Map<string, HeaderSighting>();
  readonly #onWarning: ReadRequest["onWarning"];

  constructor(onWarning: ReadRequest["onWarning"]) {
    this.#onWarning = onWarning;
  }

  /** `header` is the line that names the columns at the end of the chunk. */
  add({ archive: { stream }, bytes }: ByteChunk, header: string | undefined): void {
    const seen = this.#byStream.get(stream) ?? {};
    this.#byStream.set(stream, seen);
    if (seen.isReported || (header === seen.header && (header ?? seen.headlessLine))) return;
    if (header === undefined) seen.headlessLine = Buffer.from(bytes.subarray(0, afterNewlines(bytes, 1)));
    else seen.header = header;
    if (seen.header === undefined || !seen.headlessLine || !fitsHeader(seen.headlessLine, seen.header)) return;
    seen.isReported = true;
    const parser = `{ stream: ${JSON.stringify(stream)}, header: ${JSON.stringify(seen.header)} }`;
    this.#onWarning?.(
      escapeControlCharacters(`some files of ${stream} have no header line, so their lines may lack fields`),
      escapeControlCharacters(`Add this to parsers in the settings: ${parser}`),
    );
  }
}
