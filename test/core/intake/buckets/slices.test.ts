import { deflateSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { decompressedText } from "../../../../core/intake/buckets/decompress.ts";
import { newSlices } from "../../../../core/intake/buckets/slices.ts";
import { seeded } from "../../../support/random.ts";

async function* inChunks(content, size) {
  for (let at = 0; at < content.length; at += size) yield Buffer.from(content).subarray(at, at + size);
}

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

const slicesOf = (text, size, archived) => collect(newSlices(() => inChunks(text, size), archived, undefined, 40));
const joined = (slices) => slices.flatMap(({ chunks }) => chunks).join("");
const ended = (text) => text.replace(/[^\n]$/, "$&\n");

test("slices are whole lines, and a later reading gives only what an earlier one lacked", async () => {
  const random = seeded(26);
  const anyText = () =>
    Array.from({ length: random.between(0, 20) }, () => "x".repeat(random.between(0, 9))).join("\n");
  for (let round = 0; round < 300; round++) {
    const [text, added, size] = [anyText(), anyText(), random.between(1, 30)];
    const slices = await slicesOf(text, size);
    expect(joined(slices)).toBe(ended(text));
    for (const [at, slice] of slices.entries()) {
      expect(joined([slice])).toBe(ended(joined([slice])));
      expect(joined(await slicesOf(text, size + 1, slice.upTo))).toBe(joined(slices.slice(at + 1)));
    }
    const { upTo } = slices.at(-1);
    const openLine = text.slice(text.lastIndexOf("\n") + 1);
    const grown = openLine && /^(\n|$)/.test(added) ? added.slice(1) : openLine + added;
    expect(joined(await slicesOf(text + added, size, upTo))).toBe(ended(grown));
    expect(joined(await slicesOf(`y${added}`, size, upTo))).toBe(ended(`y${added}`));
  }
});

test.each(["utf-16le", "utf-16be"])("%s is cut only at its own newlines", async (encoding) => {
  const wide = (text) =>
    encoding === "utf-16le" ? Buffer.from(text, "utf16le") : Buffer.from(text, "utf16le").swap16();
  const cut = (text, archived) => collect(newSlices(() => inChunks(wide(text), 3), archived, encoding, 20));
  // These characters hold the bytes of a newline, across their boundary.
  const line = "\u0a41\u4e00\u0a41 abcdefgh";
  const slices = await cut(`${line}\n${line}`);
  expect(slices.map(({ chunks }) => Buffer.concat(chunks))).toEqual([wide(`${line}\n`), wide(`${line}\n`)]);
  const [added] = await cut(`${line}\n${line}\nnew\n`, slices[1].upTo);
  expect(Buffer.concat(added.chunks)).toEqual(wide("new\n"));
});

test("a line that fits no archive is refused", async () => {
  await expect(slicesOf("x".repeat(100), 7)).rejects.toThrow("it has a line of over");
});

/** A frame with one raw block. */
const zstdOf = (text) =>
  Buffer.concat([
    Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0x20, text.length, (text.length << 3) | 1, 0, 0),
    Buffer.from(text),
  ]);
const read = async (bytes) => (await collect(decompressedText(inChunks(bytes, 5)))).join("");

test.each([
  ["plain", Buffer.from("a\nb\n")],
  ["gzip in two members", Buffer.concat([gzipSync("a\n"), gzipSync("b\n")])],
  ["gzip twice", gzipSync(gzipSync("a\nb\n"))],
  ["zlib", deflateSync("a\nb\n")],
  ["zstd in two frames", Buffer.concat([zstdOf("a\n"), zstdOf("b\n")])],
])("reads %s", async (_, bytes) => expect(await read(bytes)).toBe("a\nb\n"));

test.each([
  [gzipSync("a\nb\n").subarray(0, -4), "cut short"],
  [zstdOf("a\nb\n").subarray(0, -1), "cut short"],
  [Buffer.concat([gzipSync("a\n"), Buffer.alloc(3), gzipSync("b\n")]), "more data follows"],
  [Buffer.from("PAR1\x15\x04"), "Parquet"],
  [gzipSync(Buffer.concat([Buffer.from("app.log"), Buffer.alloc(505)])), "not text"],
])("refuses bad content %#", (bytes, words) => expect(read(bytes)).rejects.toThrow(words));
