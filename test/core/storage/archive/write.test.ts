import fs from "node:fs";
import { constants, gunzipSync, inflateRawSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Spool } from "../../../../agent/spool/spool.ts";
import { stageContent } from "../../../../agent/spool/stage.ts";
import { BLOCK_BYTES } from "../../../../core/base/block-size.ts";
import { chunkSource } from "../../../../core/base/fs/byte-source.ts";
import { Compressor } from "../../../../core/storage/archive/compress.ts";
import { decodeHeader } from "../../../../core/storage/archive/decode.ts";
import { PART_BYTES } from "../../../../core/storage/archive/format.ts";
import { keySegment } from "../../../../core/storage/archive/keys.ts";
import { sandbox } from "../../../support/sandbox.ts";

const PROVENANCE = {
  host: "h",
  stream: "s",
  source: "/l",
  lastWrite: "2026-03-01T00:00:00.000Z",
  timeZone: "UTC",
  repeat: 0,
};

async function archivesOf(chunks, level) {
  const spool = new Spool(sandbox().dir);
  await spool.prepare();
  const { parts } = await stageContent(spool, {
    provenance: PROVENANCE,
    blocks: new Compressor(2).blocks(chunkSource(chunks), level),
  });
  return parts.map((part) => {
    const bytes = fs.readFileSync(`${spool.stagedFolder}/${part.name}`);
    part.header({ id: "c", sequence: 1 }, 0).copy(bytes);
    return bytes;
  });
}

test("any content is one gzip member whose blocks inflate alone and hold whole lines where they can", async () => {
  const length = fc.oneof(
    fc.nat(200),
    fc.integer({ min: BLOCK_BYTES - 3, max: BLOCK_BYTES + 3 }),
    fc.nat(BLOCK_BYTES * 1.5),
  );
  const line = fc.tuple(length, fc.constantFrom("a", "\0", "\xff\r"), fc.boolean());
  const property = fc.asyncProperty(fc.array(line, { minLength: 1, maxLength: 5 }), async (lines) => {
    const chunks = lines.flatMap(([bytes, filler, ends]) => [
      Buffer.alloc(bytes + 1, filler, "latin1"),
      Buffer.from(ends ? "\n" : ""),
    ]);
    const content = Buffer.concat(chunks);
    const [archive] = await archivesOf(chunks, 1);
    expect(gunzipSync(archive).equals(content)).toBe(true);
    const { blocks } = decodeHeader(archive);
    for (const block of blocks) {
      const stored = archive.subarray(block.storedOffset, block.storedOffset + block.storedBytes);
      const alone = inflateRawSync(stored, { finishFlush: constants.Z_SYNC_FLUSH });
      expect(alone.equals(content.subarray(block.offset, block.offset + block.bytes))).toBe(true);
      expect(block.endsLine).toBe(alone.at(-1) === 10);
      if (!block.endsLine && block !== blocks.at(-1)) expect(alone.includes(10)).toBe(false);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("a log past the size of a part is split at a line end", async () => {
  const lines = Buffer.from(`${"x".repeat(999)}\n`.repeat(1000));
  const headers = (await archivesOf(Array(270).fill(lines), 1)).map(decodeHeader);
  expect(headers.map(({ manifest }) => manifest)).toMatchObject([
    { part: 1, lastPart: false },
    { part: 2, lastPart: true },
  ]);
  expect(headers[0].manifest.bytes).toSatisfy((bytes) => bytes <= PART_BYTES && bytes % 1000 === 0);
  expect(headers[0].manifest.bytes + headers[1].manifest.bytes).toBe(270e6);
});

test("two names never share a key segment, and every segment is safe", () => {
  const name = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: fc.constantFrom(..."a_ /.-é") }));
  fc.assert(
    fc.property(name, name, (a, b) => {
      expect(keySegment(a)).toMatch(/^[A-Za-z0-9][A-Za-z0-9._-]{0,71}$/);
      expect(keySegment(a) === keySegment(b)).toBe(a === b);
      expect(keySegment(keySegment(a)) === keySegment(a)).toBe(keySegment(a) === a);
    }),
    { seed: 1, numRuns: 1000 },
  );
});
