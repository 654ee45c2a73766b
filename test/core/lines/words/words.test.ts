import fc from "fast-check";
import { expect, test } from "vitest";
import { blockHashes } from "../../../../core/lines/words/block-words.ts";
import { DistinctWords } from "../../../../core/lines/words/distinct-words.ts";
import { secondReading } from "../../../../core/lines/words/escapes.ts";
import { foldCase } from "../../../../core/lines/words/fold-case.ts";
import { termHashes } from "../../../../core/lines/words/term-words.ts";
import { anyLog, bytesOf, latin1 } from "../../../support/search.ts";

const wide = (high, low) => (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
const hashesOfTerm = (term) => termHashes(term).map(({ high, low }) => wide(high, low));

function listed(...blocks) {
  const hashesIn = ({ high, low }) => Array.from(high, (half, at) => wide(half, low[at]));
  const hashes = blocks.flatMap((block) => hashesIn(blockHashes(bytesOf(block))));
  return [...BigUint64Array.from(new Set(hashes)).sort()];
}

test.each([
  ["\x1b[1;31mERROR\x1b[0m failed", "ERROR failed"],
  ["a\x1b[31mb a\\u001b[0mb a#033[0mb a\\033[0mb a\\e[Kb", "a b a b a b a b a b"],
  ["failed:\\nNull\\tPointer\\\\nnested#012Key", "failed: Null Pointer nested Key"],
  ["\\u003calice\\u003e \\x22bob\\x22 id%3Dabc %41lice", '<alice> "bob" id=abc Alice'],
  ['\\"a\\/b\\"', '"a/b"'],
  ["%E8%AE%A2\\u5355 \\ud83d\\ude00 \\ud83d!", latin1("订单 😀  !")],
  ["user A\0d\0m\0i\0n\0 refused", "user Admin refused"],
  ["100% #999 \\q %4 a\0b\n", "100% #999 \\q %4 a\0b\n"],
])("the second reading of %j is %j", (line, expected) => {
  expect(secondReading(line)).toBe(expected);
});

test("a block's hashes are exactly those of the words in its two readings", () => {
  const escapes = [
    "\\",
    "\\n",
    '\\"',
    "\\u0041",
    "\\u0416",
    "\\x2e",
    "%",
    "%31",
    "%D0",
    "%B6",
    "#012",
    "\x1b[0m",
    "\\u001b",
  ];
  const piece = fc.constantFrom(
    ...escapes,
    "[1m",
    "\0",
    "a",
    "1",
    "10",
    ".",
    " ",
    "\n",
    latin1("ж"),
    latin1("订"),
    "\xd0",
  );
  const escaped = fc.array(piece, { maxLength: 30, size: "max" }).map((pieces) => pieces.join(""));
  const property = fc.property(fc.oneof(anyLog, escaped, escaped, escaped), (log) => {
    const readings = [log, ...log.split("\n").map(secondReading)];
    expect(new Set(listed(log))).toEqual(new Set(readings.flatMap(hashesOfTerm)));
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

test.each([
  ["Ошибка оплаты", "ОШИБ"],
  ["ΟΔΟΣ", "οδος"],
  ["订单12345已取消", "取消"],
  ["CAFÉ Müller", "café MÜLLER"],
])("a line with %s is listed under %s", (line, term) => {
  expect(foldCase(line)).toContain(foldCase(term));
  expect(hashesOfTerm(latin1(term))).not.toEqual([]);
  expect(listed(latin1(line))).toEqual(expect.arrayContaining(hashesOfTerm(latin1(term))));
});

test("folding never turns another character into an ASCII letter", () => {
  expect(foldCase("\u212aſıİ")).toBe("\u212aſıİ");
});

test("words whose high halves collide stay apart", () => {
  const block = (first) =>
    Array.from({ length: 50_000 }, (_, at) => ((first + at) * 2654435761).toString(36)).join(" ");
  const hashes = listed(...[0, 50_000, 100_000, 150_000, 200_000, 25_000].map(block));
  expect(hashes).toHaveLength(250_000);
  expect(new Set(hashes.map((hash) => hash >> 32n)).size).toBeLessThan(250_000);
});

test("an archive's distinct words are gathered across blocks, in order", () => {
  const words = new DistinctWords();
  for (const block of [[3, -1, 3], Array.from({ length: 50 }, (_, at) => 49 - at), [7]])
    words.add(Int32Array.from(block));
  expect([...words.sorted()]).toEqual([...Array(50).keys(), 2 ** 32 - 1]);
});

test("hashes never change", () => {
  expect(["alice", "10.1", latin1("订单")].map((term) => hashesOfTerm(term)[0].toString(16))).toMatchInlineSnapshot(`
    [
      "43da43bdf1a56c34",
      "e793dec926cf46ba",
      "d20e8ff56c41b127",
    ]
  `);
});
