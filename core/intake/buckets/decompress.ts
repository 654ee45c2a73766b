/**
 * The text of an object. Its first bytes decide how it is compressed, because shippers often give its key no file
 * ending.
 */
import { pipeline } from "node:stream";
import { createGunzip, createInflate, type Gunzip } from "node:zlib";
import { Decompress } from "fzstd";
import { CordwoodError, DamagedError, errorCode, reason } from "../../base/errors.ts";
import { hasUtf16 } from "../../base/utf16.ts";
import { wideEncodingOf } from "./encodings.ts";

type BufferStream = AsyncIterable<Buffer>;

const HEAD_BYTES = 512;
/** Firehose compresses what CloudWatch has compressed already. */
const MAX_LAYERS = 2;
/** fzstd returns all that a slice holds at once, and a few bytes can stand for 128 KB. */
const ZSTD_SLICE_BYTES = 2048;

export const parquetError = (): CordwoodError =>
  new CordwoodError("it is a Parquet file, and holds no lines", {
    advice: "Have the service deliver plain text. To leave such objects out of a source, add `exclude: '*.parquet'`.",
  });

async function* throughZlib(chunks: BufferStream, inflater: Gunzip): AsyncGenerator<Buffer> {
  let fedBytes = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      fedBytes += chunk.length;
      yield chunk;
    }
  }
  try {
    // A failure on either side also ends the loop over `inflater`, which is where it is reported.
    yield* pipeline(counted(), inflater, () => undefined);
  } catch (cause) {
    if (!errorCode(cause)?.startsWith("Z_")) throw cause;
    throw new DamagedError(`it is cut short or corrupt (${reason(cause)})`, { cause });
  }
  if (inflater.bytesWritten < fedBytes) throw new DamagedError("it is corrupt (more data follows the end)");
}

async function* throughZstd(chunks: BufferStream): AsyncGenerator<Buffer> {
  const ready: Buffer[] = [];
  const decoder = new Decompress((bytes) => void ready.push(Buffer.from(bytes)));
  const decode = (bytes: Uint8Array, isLast: boolean): Buffer[] => {
    try {
      decoder.push(bytes, isLast);
    } catch (cause) {
      throw new DamagedError(`it is cut short or corrupt (${reason(cause)})`, { cause });
    }
    return ready.splice(0);
  };
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += ZSTD_SLICE_BYTES)
      yield* decode(chunk.subarray(at, at + ZSTD_SLICE_BYTES), false);
  }
  yield* decode(Buffer.alloc(0), true);
}

/** By the first bytes in hexadecimal. */
const DECOMPRESSORS: ReadonlyArray<readonly [RegExp, (chunks: BufferStream) => BufferStream]> = [
  [/^1f8b/, (chunks) => throughZlib(chunks, createGunzip())],
  [/^78(01|9c|da)/, (chunks) => throughZlib(chunks, createInflate())],
  [/^28b52ffd/, throughZstd],
];

const isControl = (code: number): boolean => code < 9 || (code > 13 && code < 27);

/** Text has few control characters. Zips, tars and the output of any compressor have many. */
const isText = (head: Buffer): boolean => head.filter(isControl).length <= head.length / 32;

/** Read as UTF-16, packed content has NULs or broken surrogates. */
function isWideText(head: Buffer, encoding: string): boolean {
  const text = new TextDecoder(encoding).decode(head, { stream: true });
  return [...text].every((character) => character !== "\ufffd" && !isControl(character.charCodeAt(0)));
}

/** Throws for content that is not text, in which redaction would find nothing and a search no line. */
export async function* decompressedText(stored: BufferStream, encoding?: string, layer = 0): AsyncGenerator<Buffer> {
  const iterator = stored[Symbol.asyncIterator]();
  try {
    let start: Buffer = Buffer.alloc(0);
    while (start.length < HEAD_BYTES) {
      const { value, done } = await iterator.next();
      if (done) break;
      start = Buffer.concat([start, value]);
    }
    async function* all(): AsyncGenerator<Buffer> {
      yield start;
      yield* { [Symbol.asyncIterator]: () => iterator };
    }
    const [, decompress] = DECOMPRESSORS.find(([magic]) => magic.test(start.toString("hex", 0, 4))) ?? [];
    if (decompress && layer < MAX_LAYERS) return yield* decompressedText(decompress(all()), encoding, layer + 1);
    if (start.toString("latin1", 0, 5) === "PAR1\x15") throw parquetError();
    const head = start.subarray(0, HEAD_BYTES);
    const wide = wideEncodingOf(encoding);
    if (decompress || !(isText(head) || (wide && isWideText(head, wide)))) {
      if (!decompress && hasUtf16(head)) {
        throw new CordwoodError("it looks like UTF-16, but is not text in its stream's encoding", {
          advice: "Give the stream `encoding: utf-16le`, or `utf-16be`, under `parsers` in the settings.",
        });
      }
      throw new CordwoodError("it is not text, plain or compressed with gzip, zlib or zstd", {
        advice: 'If it is a zip, a tar or another kind of compressed log, download it and run "cordwood import" on it.',
      });
    }
    yield* all();
  } finally {
    await iterator.return?.();
  }
}
