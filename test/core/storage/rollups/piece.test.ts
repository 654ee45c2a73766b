import fc from "fast-check";
import { expect, test } from "vitest";
import { pieceKey } from "../../../../core/storage/rollups/keys.ts";
import { decodeBucket, encodePiece, fetchBuckets } from "../../../../core/storage/rollups/piece.ts";
import { cutHash } from "../../../../core/storage/rollups/word-list.ts";
import { MemoryStore } from "../../../support/memory-store.ts";

test("pieces give back exactly the hashes of each archive, for any hash lengths and bucket sizes", async () => {
  const anyHash = fc.oneof(fc.constantFrom(0, 1 << 20, 2 ** 31, 2 ** 32 - 1), fc.nat(2 ** 32 - 1));
  const anyArchive = fc.record({ bits: fc.constantFrom(4, 12, 22, 32), hashes: fc.array(anyHash, { maxLength: 30 }) });
  const anyArchives = fc.array(anyArchive, { minLength: 1, maxLength: 60, size: "max" });
  const property = fc.asyncProperty(anyArchives, fc.nat(2), fc.nat(4), async (archives, pieceBits, moreBits) => {
    const lists = archives.map(({ bits, hashes }) =>
      [...new Set(hashes.map((hash) => cutHash(hash, bits)))].sort((a, b) => a - b),
    );
    const sections = [...new Set(archives.map(({ bits }) => bits))].map((bits) => ({
      kind: { bits },
      rows: [...archives.keys()].filter((row) => archives[row].bits === bits),
    }));
    const [store, layout] = [new MemoryStore(), { id: "x", pieceBits, bucketBits: pieceBits + moreBits, sections }];
    for (let piece = 0; piece < 2 ** pieceBits; piece++) {
      const inPiece = (list) =>
        Uint32Array.from(list.filter((hash) => Math.floor(hash / 2 ** (32 - pieceBits)) === piece));
      await store.put(pieceKey("x", piece), encodePiece(layout, piece, lists.map(inPiece)));
    }
    const decoded = archives.map(() => []);
    for await (const [bucket, bytes] of fetchBuckets(store, layout, 0, 2 ** layout.bucketBits - 1)) {
      decodeBucket(layout, bucket, bytes, (hash, row) => decoded[row].push(hash));
    }
    expect(decoded.map((hashes) => hashes.sort((a, b) => a - b))).toEqual(lists);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
