import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DamagedError, NewerFormatError } from "../../../../core/base/errors.ts";
import { chunkSource } from "../../../../core/base/fs/byte-source.ts";
import { decodeHeader } from "../../../../core/storage/archive/decode.ts";
import { inflateBlock, recycle } from "../../../../core/storage/archive/inflate.ts";
import { readBlocks, readHeader } from "../../../../core/storage/archive/read.ts";
import { encodeArchive } from "../../../support/archives.ts";

const BLOCKS = ["first\n", "second\n"].map((text) => Buffer.from(text));
const { key, bytes: ARCHIVE } = encodeArchive(BLOCKS);
const { headerBytes, blocks } = decodeHeader(ARCHIVE);
const isRefusal = (error) => error instanceof DamagedError || error instanceof NewerFormatError;

async function contentOf(bytes) {
  const source = chunkSource([bytes]);
  let text = "";
  for await (const { content } of readBlocks(source, await readHeader(source, key))) text += content;
  return text;
}

test("every flipped bit and every cut is noticed", async () => {
  expect(await contentOf(ARCHIVE)).toBe("first\nsecond\n");
  for (let at = 0; at < ARCHIVE.length; at++) {
    await expect(contentOf(ARCHIVE.subarray(0, at))).rejects.toThrow(DamagedError);
    const flipped = ARCHIVE.map((byte, place) => (place === at ? byte ^ (1 << (at % 8)) : byte));
    await expect(contentOf(flipped)).rejects.toThrow(DamagedError);
  }
});

test("a fuzzed header with a good checksum gives the true content or a refusal", async () => {
  const place = fc.oneof(
    fc.nat(24),
    fc.nat(headerBytes - 5),
    fc.integer({ min: headerBytes - 31, max: headerBytes - 5 }),
  );
  const property = fc.asyncProperty(
    fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 3 }),
    async (edits) => {
      const bytes = Buffer.from(ARCHIVE);
      for (const [at, byte] of edits) bytes[at] = byte;
      bytes.writeUInt32LE(crc32(bytes.subarray(0, headerBytes - 4)), headerBytes - 4);
      const outcome = await contentOf(bytes).catch((error) => error);
      expect(outcome === "first\nsecond\n" || isRefusal(outcome), String(outcome)).toBe(true);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});

// Speed and memory rest on fields of Node's zlib that are not documented. This says when a release drops them.
test("a block is inflated into the buffer that was given back", async () => {
  const inflate = (block) =>
    inflateBlock(block, ARCHIVE.subarray(block.storedOffset, block.storedOffset + block.storedBytes));
  const first = await inflate(blocks[0]);
  recycle(first);
  const second = await inflate(blocks[1]);
  expect(second.toString()).toBe("second\n");
  expect(second.buffer === first.buffer).toBe(true);
});
