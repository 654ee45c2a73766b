import fc from "fast-check";
import { expect, test } from "vitest";
import { LineDecoder } from "../../../../core/lines/formats/assembly/decoder.ts";
import { JsonRecords } from "../../../../core/lines/formats/assembly/json-records.ts";
import { SplitLines } from "../../../../core/lines/formats/assembly/split-lines.ts";
import { entriesOf, firstEntryBoundary } from "../../../../core/lines/formats/entries.ts";

const text = fc.string({ unit: fc.constantFrom(...'an"\\{}[],é上 ') });
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

/** The lines that come out when the bytes go in as pieces of these sizes. */
function linesThrough(rewriter, bytes, sizes) {
  const out = [];
  for (let at = 0, turn = 0; at < bytes.length; at += sizes[turn++ % sizes.length])
    out.push(rewriter.add(bytes.subarray(at, at + sizes[turn % sizes.length])));
  return String(Buffer.concat([...out, rewriter.finish()]))
    .split("\n")
    .filter(Boolean);
}

test("documents give their records, however they are indented and cut", () => {
  const records = fc.array(fc.record({ a: text, b: fc.array(fc.record({ c: text })) }), { minLength: 1 });
  const document = fc.tuple(records, fc.boolean(), fc.constantFrom(0, 2));
  const property = fc.property(
    fc.array(document, { minLength: 1, maxLength: 3 }),
    fc.constantFrom("", "\n", "\r\n"),
    cuts,
    (documents, between, sizes) => {
      const file = documents.map(([list, isArray, indent]) =>
        JSON.stringify(isArray ? list : { Records: list }, null, indent),
      );
      const lines = linesThrough(new JsonRecords(), Buffer.from(file.join(between)), sizes);
      expect(lines.map((line) => JSON.parse(line))).toEqual(documents.flatMap(([list]) => list));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a damaged document loses no word", () => {
  const whole = '{"Records":[{"a":"w1"},\n{"b":["w2"]}],"next":"w3"}\nw4 text\n[{"c":"w5"},"w6"]\n';
  const property = fc.property(
    fc.nat(whole.length),
    fc.nat(9),
    fc.constantFrom("", "\n", '"', "\\", "]"),
    cuts,
    (at, cut, added, sizes) => {
      const file = whole.slice(0, at) + added + whole.slice(at + cut);
      expect(linesThrough(new JsonRecords(), Buffer.from(file), sizes).join("\n").match(/w\d/g)).toEqual(
        file.match(/w\d/g),
      );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("UTF-16 gives the same lines however it is cut", () => {
  const property = fc.property(fc.array(text.map((line) => `x${line}`)), cuts, (lines, sizes) => {
    const bytes = Buffer.from(`\ufeff${lines.join("\n")}\n`, "utf16le");
    expect(linesThrough(new LineDecoder("utf-16le"), bytes, sizes)).toEqual(lines);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

const RUNTIMES = {
  CRI: (stream, own, isLast) => `2026-03-01T10:00:00Z ${stream} ${isLast ? "F" : "P"} ${own}\n`,
  Docker: (stream, own, isLast) => `${JSON.stringify({ log: isLast ? `${own}\n` : own, stream, time: "t" })}\n`,
};

test.each(Object.entries(RUNTIMES))("the pieces of %s are joined for each stream", (_, write) => {
  const piece = fc.tuple(fc.constantFrom("stdout", "stderr"), text, fc.boolean());
  const property = fc.property(fc.array(piece), (some) => {
    const pieces = [...some, ["stdout", "", true], ["stderr", "", true]];
    const [open, expected] = [{ stdout: "", stderr: "" }, []];
    for (const [stream, own, isLast] of pieces) {
      open[stream] += own;
      if (isLast) expected.push(write(stream, open[stream], true));
      if (isLast) open[stream] = "";
    }
    const log = pieces.map((each) => write(...each)).join("");
    const runs = new SplitLines().add({ offset: 0, text: log }) ?? [{ text: log }];
    expect(runs.map((run) => run.text).join("")).toBe(expected.join(""));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("cutting a log at an entry boundary changes no entry", () => {
  const line = fc.tuple(fc.constantFrom("stdout", "stderr"), fc.constantFrom("ERROR x", "\tat y"));
  const property = fc.property(fc.array(line, { minLength: 2 }), fc.nat(), (parts, place) => {
    const lines = parts.map(([stream, own], at) => RUNTIMES.CRI(stream, `${own}${at}`, true));
    const at = 1 + (place % (lines.length - 1));
    const [before, after] = [lines.slice(0, at).join(""), lines.slice(at).join("")];
    const cut = before.length + firstEntryBoundary(after, lines[at - 1].trimEnd());
    const texts = (log) => entriesOf(log).map((entry) => entry.text);
    expect([...texts((before + after).slice(0, cut)), ...texts((before + after).slice(cut))]).toEqual(
      texts(before + after),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
