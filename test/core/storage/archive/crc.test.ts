import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { joinedCrc32 } from "../../../../core/storage/archive/crc.ts";

test("the CRC-32 joined from two pieces' is zlib's of both together", () => {
  const piece = fc.oneof(
    fc.uint8Array(),
    fc.tuple(fc.nat(1_100_000), fc.nat(255)).map(([length, byte]) => Buffer.alloc(length, byte)),
  );
  const property = fc.property(piece, piece, (first, second) => {
    expect(joinedCrc32(crc32(first), crc32(second), second.length)).toBe(crc32(Buffer.concat([first, second])));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
