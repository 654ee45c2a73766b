/** A value means the same to a filter, a group, `distinct` and a sort. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { fieldTest } from "../../../../console/web/explore/query-text.ts";
import { compareValues, textOf } from "../../../../core/lines/fields/values.ts";
import { answerOf, notedAnswerOf, storeWith } from "../../../support/query.ts";

const raw = String.raw;
/** As JSON, with several spellings of some values. */
const AWKWARD = raw`
  500 "500" 5e2 "500.0" 1.1 "1.1" "1.10" 42 "00042" "1e3" 1000 -0 0 "-0" 0.30000000000000004 "0.30000000000000004" 1e999
  1234567890123456 "1234567890123456" 12345678901234567891 12345678901234567892 "1s" "1000ms" true "true" "True" ""
  "Bob" "bob" "Émile" "\u00e9mile" "\ud83d\ude00" "x\ud800word" "a*" "ab" "*" "/api/" "/a|b/" "10.0.0.0/24" "10.0.0.7"
  "say\u0020\"hi\"" "it's" "C:\\new" "\\\\server\\share" "two\nlines" "\u001b[31mred" "=1+1" "in(x)" ">5" "OR"
  ["curl/8.5"] [1e3,true,null] [] ["a","b"] {"count":1e3} {"b":[{}]} {} "[]"`
  .trim()
  .split(/\s+/);

const anyValue = fc.oneof(
  fc.constantFrom(...AWKWARD).map((json) => JSON.parse(json)),
  fc.string({ unit: fc.constantFrom(..."019.-esBm") }),
  fc.double({ noNaN: true }),
  fc.bigInt({ min: -(10n ** 20n), max: 10n ** 20n }).map(String),
);

test("values have one order, in which only those with the same text are level", () => {
  const property = fc.property(anyValue, anyValue, anyValue, (a, b, c) => {
    expect(compareValues(a, b) === 0).toBe(textOf(a) === textOf(b));
    expect(Math.sign(compareValues(a, b)) + Math.sign(compareValues(b, a))).toBe(0);
    if (compareValues(a, b) <= 0 && compareValues(b, c) <= 0) expect(compareValues(a, c)).toBeLessThanOrEqual(0);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("each value that top gives finds its lines again through the index, and is one value everywhere", async () => {
  const generated = fc.sample(fc.string({ unit: fc.constantFrom(..."ab1 \"'`\\*/:%\té\u202e", "word") }), {
    seed: 2,
    numRuns: 25,
  });
  const spellings = [...AWKWARD, ...generated.map((text) => JSON.stringify(text))];
  const store = await storeWith(
    spellings.map((json, n) => `{"time":"2026-03-01T10:00:00Z","n":${n},"v":${json}}`),
    { blockBytes: 200 },
  );
  const groups = await answerOf(store, "* | stats count(), values(n) as lines by v | sort v");
  const texts = groups.map(({ v }) => textOf(v));
  expect(new Set(texts).size).toBe(groups.length);
  expect(groups.find(({ v }) => v === 500).count).toBe(3);
  expect(await answerOf(store, "* | stats distinct(v) as d, values(v) as all")).toEqual([
    { d: groups.length, all: groups.map(({ v }) => v) },
  ]);
  expect(await answerOf(store, "* | top 999 v | sort v")).toEqual(groups.map(({ v, count }) => ({ v, count })));
  const sorted = await answerOf(store, "* | sort v | fields n");
  expect(sorted.map(({ n }) => n)).toEqual(groups.flatMap(({ lines }) => lines));

  const found = async (filter) => (await answerOf(store, `${filter} | fields n`)).map(({ n }) => n);
  for (const [at, text] of texts.entries()) {
    expect(await found(fieldTest("v", text)), text).toEqual(groups[at].lines);
    // In plain quotes, a value also finds its other cases, and the arrays that have it as an element.
    const isAlike = (value) => textOf(value ?? "null").toLowerCase() === text.toLowerCase();
    const alike = groups.filter(({ v }) => isAlike(v) || (Array.isArray(v) && v.some(isAlike)));
    expect(await found(`v:${JSON.stringify(text)}`), text).toEqual(
      alike.flatMap(({ lines }) => lines).sort((a, b) => a - b),
    );
  }
});

test("what a function or a comparison cannot use is named in a note", async () => {
  const store = await storeWith([
    'k=a urt=0.1 took=750ms ip=10.0.0.7 ver="1.2.3"',
    'k=a urt="30.001, 0.010" took=2.5s ver="1.10.0"',
    `k=b urt=- took=2kB odd=\x07${"x".repeat(50)}`,
  ]);
  const skipped = '2 values that are not numbers, such as "-"';
  for (const [query, ...notes] of [
    [
      "* | stats sum(urt), avg(urt) as a, p50(urt)",
      ...["sum(urt)", "a", "p50(urt)"].map((name) => `${name} skipped ${skipped}`),
    ],
    ["* | stats min(urt), max(ver), max(_time)", `min(urt) skipped ${skipped}`],
    ["* | math urt * urt as square", `math for square skipped ${skipped}`],
    ["* | stats sum(odd)", raw`sum(odd) skipped 1 value that is not a number: "\u0007${"x".repeat(39)}…"`],
    ["* | stats sum(took)", "sum(took) mixes lengths of time with sizes"],
    ["ver:>1.2", `ver:>1.2 could not compare any of the field's values, such as "1.10.0"`],
    ["* | stats count() if (took:>1sek)", `took:>1sek could not compare any of the field's values, such as "2.5s"`],
    ["* | top k | where k:>1", `k:>1 could not compare any of the field's values, such as "a"`],
    ["urt:>1s", "urt has numbers without a unit, which were compared as milliseconds"],
    ['ip:"10.0.0.0/24"', expect.stringContaining("leave out the quotes")],
    ["urt:>5"],
    ["k:a | stats p95(took) as p95 | where p95:>1s"],
  ]) {
    expect((await notedAnswerOf(store, query)).notes, query).toEqual(notes);
  }
});

test("a column of stats keeps the unit of its field", async () => {
  const store = await storeWith(["k=a took=750ms wait_s=0.5", "k=b took=2.5s wait_s=1.5"]);
  for (const pipes of [
    "p95(took) as p by k | where p:>1s",
    "p95(took) by k | where p95(took):>1000",
    "max(wait_s) as p by k | where p:>1s",
    "avg(wait_s) as p by k | math 1 as one | where p:>=1500ms",
  ]) {
    expect(await answerOf(store, `* | stats ${pipes} | fields k`), pipes).toEqual([{ k: "b" }]);
  }
});
