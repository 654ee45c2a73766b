/** Cuts a log into chunks that each hold whole entries. */

import { lineStart } from "../../../base/lines.ts";
import { firstEntryBoundary } from "../../../lines/formats/entries.ts";
import type { ByteChunk } from "../../search/line-chunks.ts";
import { stampReaderOf } from "../../search/line-times.ts";

/** How many lines before and after a matching line are read, so that an entry that crosses blocks is whole. */
export const ENTRY_CONTEXT_LINES = 1000;
const MAX_JOINED_BYTES = 4 << 20;

/** Moves the lines that continue an entry into the chunk where the entry starts. */
export async function* cutAtEntries(chunks: AsyncIterable<ByteChunk>): AsyncGenerator<ByteChunk> {
  let held: ByteChunk | undefined;
  let heldText = "";
  const whole = (chunk: ByteChunk): ByteChunk => ({ ...chunk, text: heldText, bytes: Buffer.from(heldText, "latin1") });
  for await (const chunk of chunks) {
    const text = chunk.text ?? chunk.bytes.toString("latin1");
    const mayJoin = held && chunk.follows && heldText.length < MAX_JOINED_BYTES;
    const lastLine = heldText.slice(lineStart(heldText, heldText.length - 1), -1);
    const moved = mayJoin ? firstEntryBoundary(text, lastLine, chunk.timeBasis && stampReaderOf(chunk.timeBasis)) : 0;
    heldText += text.slice(0, moved);
    if (moved === text.length) continue;
    if (held) yield whole(held);
    held = { ...chunk, offset: chunk.offset + moved };
    heldText = text.slice(moved);
  }
  if (held) yield whole(held);
}
