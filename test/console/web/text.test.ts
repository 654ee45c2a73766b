import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { gapsOf } from "../../../console/web/archive/gaps.ts";
import { suggest } from "../../../console/web/explore/completions.ts";
import { fieldTest, linesQuery, withCondition } from "../../../console/web/explore/query-text.ts";
import { spansOf } from "../../../console/web/explore/spans.ts";
import { shellWord } from "../../../core/base/shell-word.ts";
import { parseQuery } from "../../../core/reading/query/language/parse.ts";

const SEEDED = { seed: 18, numRuns: 300 };
const awkward = fc.string({ unit: fc.constantFrom(..."a1 \"'`\\|()*:/-<=$;~\né", "OR") });

test("a clicked value becomes exactly one more condition, whatever the query, the field and the value", () => {
  const queries = ["a b", "a OR b", "a || b | top x", '"a|b" | limit 3', "/a|b/ | patterns", "x:/a|b/ it's | top y"];
  const property = fc.property(fc.constantFrom(...queries), awkward, awkward, (query, field, text) => {
    const [before, after] = [query, withCondition(query, fieldTest(field, text))].map((each) => parseQuery(each));
    const earlier = before.filter.kind === "and" ? before.filter.operands : [before.filter];
    const exact = { kind: "equals", text, strictness: "exact" };
    expect(after.filter.operands).toEqual([...earlier, { kind: "field", field, test: exact }]);
    expect(after.pipes).toEqual(before.pipes);
  });
  fc.assert(property, SEEDED);
});

test("a condition goes after an extract, and a table leads back to its lines", () => {
  const query = 'a | extract "took <ms>" | top ms';
  expect(withCondition(query, "ms:5")).toBe('a | extract "took <ms>" | where ms:5 | top ms');
  expect([query, "stats count() by x"].map(linesQuery)).toEqual(['a | extract "took <ms>"', "*"]);
  expect(withCondition("/health | math a / 2 as h | top h", "h:5")).toBe(
    "/health | math a / 2 as h | where h:5 | top h",
  );
});

test("a shell reads a quoted word back as it was", () => {
  const words = fc.sample(awkward, SEEDED);
  const printed = execFileSync("sh", ["-c", `printf '%s\\0' ${words.map(shellWord).join(" ")}`], { encoding: "utf8" });
  expect(printed.split("\0").slice(0, -1)).toEqual(words);
});

test("fields, values and pipes are completed", () => {
  const facets = [{ field: "_host", values: [{ value: "web 1", count: 2 }] }];
  const texts = (before) => suggest(before, facets).map(({ text, start }) => before.slice(0, start) + text);
  expect(["a -ho", "_host:w", "a | st", "a | top _h", "zz"].map(texts)).toEqual([
    ["a -_host:"],
    ['_host:"web 1" '],
    ["a | stats "],
    ["a | top _host"],
    [],
  ]);
});

test("colour codes become styles, matches cross them, and other control characters are spelt out", () => {
  const spans = spansOf({ text: "a\x1b[1;31mbc#033[38;5;46md\x1b[0m\x1b[Ke\u202e\x07", marks: [[9, 24]] });
  expect(spans.map(({ text, colour, isBold, isMatch }) => [text, colour, isBold, isMatch])).toEqual([
    ["a", undefined, false, false],
    ["b", 1, true, false],
    ["c", 1, true, true],
    ["d", 2, true, true],
    ["e\\u202e\\u0007", undefined, false, false],
  ]);
});

test("gaps are the days missing between a stream's first day and its last", () => {
  const days = ["2026-02-27", "2026-03-02", "2026-03-03", "2026-03-05"].map((day) => [day, 1, 1]);
  expect(gapsOf({ days, openStarts: days.map(([day]) => day) })).toEqual([]);
  expect(gapsOf({ days, openStarts: [] })).toEqual([
    ["2026-02-28", "2026-03-01"],
    ["2026-03-04", "2026-03-04"],
  ]);
});
