import type { DeflateRaw, InflateRaw } from "node:zlib";

/**
 * A block up to this size, as most live pieces are, is converted faster on this thread than by a hand-over to another.
 */
export const SMALL_BLOCK_BYTES = 8192;

/** Deflates or inflates `input` into a buffer that the caller reuses. Throws RangeError past `maxBytes`. */
export function convertInto(
  room: Buffer,
  engine: DeflateRaw | InflateRaw,
  input: Buffer,
  maxBytes: number,
): Promise<Buffer> {
  // Node has no option for the output buffer, and allocating one for each block costs time and memory. If a Node
  // release ignores these private fields, it still gives the same bytes, in small chunks.
  Object.assign(engine, { _outBuffer: room, _chunkSize: room.length });
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let bytes = 0;
    engine.on("data", (chunk: Buffer) => {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > maxBytes) engine.destroy(new RangeError("too long"));
    });
    engine.on("end", () => resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)));
    engine.on("error", reject).end(input);
  });
}
