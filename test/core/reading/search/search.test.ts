import fc from "fast-check";
import { expect, test } from "vitest";
import { LogLine } from "../../../../core/reading/query/fields/log-line.ts";
import { aggregatorOf } from "../../../../core/reading/query/pipes/table.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { putFile } from "../../../support/archives.ts";
import {
  anyLine,
  anyLog,
  bytesOf,
  found,
  hasTerm,
  linesOf,
  printed,
  scratchStore,
  termIn,
} from "../../../support/search.ts";

const flags = fc.record({ ignoreCase: fc.boolean(), substring: fc.constantFrom(false, false, true) });
const shape = fc.record({ blockBytes: fc.integer({ min: 60, max: 900 }), partBlocks: fc.constantFrom(3, 256, 256) });
const texts = (lines) => lines.map(({ text }) => text);

test("search gives the lines that have every term, and cat gives the bytes, whatever the blocks and parts", async () => {
  const { reset } = scratchStore();
  const queries = (log) =>
    fc.array(fc.tuple(fc.array(termIn(log), { minLength: 1, maxLength: 2 }), flags), { minLength: 12, maxLength: 12 });
  const cases = anyLog.chain((log) => fc.tuple(fc.constant(log), queries(log)));
  let matches = 0;
  const property = fc.asyncProperty(cases, shape, async ([log, asked], cuts) => {
    const store = reset();
    await putFile(store, bytesOf(log), cuts);
    expect(await printed(store)).toBe(log);
    await sweep(store);
    expect(await printed(store)).toBe(log);
    for (const [terms, options] of asked) {
      const expected = linesOf(log).filter((line) => terms.every((term) => hasTerm(line, term, options)));
      expect(texts(await found(store, terms, options))).toEqual(expected);
      matches += expected.length;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
  expect(matches).toBeGreaterThan(300);
});

test("context reaches across blocks and parts, and a limit keeps the context of its last match", async () => {
  const { reset } = scratchStore();
  const marks = fc.array(fc.integer({ min: 0, max: 14 }), { minLength: 1, maxLength: 120, size: "max" });
  const asked = fc.record({ before: fc.nat(12), after: fc.nat(12), limit: fc.constantFrom(1, 2, 1000, 1000) });
  const property = fc.asyncProperty(marks, shape, asked, async (kinds, cuts, options) => {
    const lines = kinds.map((kind, at) => `line ${at} is ${kind === 7 ? "needle" : "hay"} ${"x".repeat(kind * 4)}`);
    const store = reset();
    await putFile(store, `${lines.join("\n")}\n`, { ...cuts, blockBytes: Math.ceil(cuts.blockBytes / 4) + 30 });
    await sweep(store);
    const hits = kinds.flatMap((kind, at) => (kind === 7 ? [at] : [])).slice(0, options.limit);
    const shown = [...lines.keys()].filter((at) =>
      hits.some((hit) => at >= hit - options.before && at <= hit + options.after),
    );
    const result = await found(store, ["needle"], options);
    expect(texts(result)).toEqual(shown.map((at) => lines[at]));
    expect(result.map(({ isMatch }) => isMatch)).toEqual(shown.map((at) => hits.includes(at)));
    if (options.before + options.after === 0) return;
    const joins = (numbers) => numbers.map((number, at) => number === numbers[at - 1] + 1);
    expect(joins(result.map(({ position }) => position))).toEqual(joins(shown));
  });
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

test("time filters equal a line-by-line reference, with stamps out of order and lines that have none", async () => {
  const { reset } = scratchStore();
  const start = Date.parse("2026-03-01T00:00:00Z");
  const moment = fc
    .oneof(fc.nat(120_000), fc.nat(120_000), fc.nat(3 * 86_400_000), fc.integer({ min: -9e10, max: 9e9 }))
    .map((ms) => start + ms);
  const entries = fc
    .array(fc.tuple(fc.option(moment, { freq: 3 }), anyLine), {
      minLength: 1,
      maxLength: 60,
      size: "max",
    })
    .filter((all) => all.some(([stamp]) => stamp !== null));
  const range = fc.record({ sinceMs: moment, untilMs: moment }, { requiredKeys: [] });
  const property = fc.asyncProperty(
    entries,
    fc.array(range, { minLength: 5, maxLength: 5 }),
    shape,
    async (all, ranges, { blockBytes }) => {
      const lastWrite = start + 86_400_000;
      let ms = all.find(([stamp]) => stamp !== null)[0];
      const lines = all.map(([stamp, text]) => {
        ms = stamp ?? ms;
        return { ms, text: `${stamp === null ? "\tat" : new Date(stamp).toISOString()} any ${text}` };
      });
      const store = reset();
      await putFile(store, bytesOf(`${texts(lines).join("\n")}\n`), { blockBytes, lastWrite });
      const check = async (filter) => {
        const { sinceMs = -Infinity, untilMs = Infinity } = filter;
        const expected = lines.filter((line) => line.ms >= sinceMs && line.ms < untilMs);
        expect(linesOf(await printed(store, filter))).toEqual(texts(expected));
        expect(texts(await found(store, ["any"], { filter }))).toEqual(texts(expected));
        const dated = await found(store, ["GET"], { filter, needsTimes: true });
        expect(dated.map(({ timeMs, text }) => ({ ms: timeMs, text }))).toEqual(
          expected.filter(({ text }) => hasTerm(text, "GET")),
        );
      };
      // Until it is indexed, an archive is found only by a range that starts no later than its key's day.
      for (const filter of ranges.filter(({ sinceMs = 0 }) => sinceMs <= lastWrite)) await check(filter);
      await sweep(store);
      for (const filter of ranges) await check(filter);
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 40 });
});

test.each([
  ["^a.c$", "a\rc", true],
  ["c$", "abc\r", false],
  ["^[[:digit:]]{,2}[[:space:]]x", "12 x", true],
  ["\\<cat\\>", "concat", false],
  ["\\<cat\\>", "a cat.", true],
  ["[]x]y", "]y", true],
  ["a[\\]b", "a\\b", true],
  ["[^]]+]", "[a]", true],
  ["a\\sb", "a\xa0b", false],
  ["\xc3\xa9", "\xe3\xa9", false],
  ["CAF\\xc3\\xa9", "caf\xc3\xa9", true],
  ["\\d+ms|slow", "took 12ms", true],
])("the regular expression %j on %j gives %j", async (pattern, line, matches) => {
  const { store } = scratchStore();
  await putFile(store, bytesOf(`zero\n${line}\nzero\n`));
  expect(texts(await found(store, [pattern], { regex: true, ignoreCase: true }))).toEqual(matches ? [line] : []);
});

test("a histogram counts each time in its bar, in few bars", () => {
  const property = fc.property(
    fc.array(
      fc.oneof(
        fc.nat(1e6).map((ms) => 6e11 + ms),
        fc.nat(2e9).map((ms) => 6e11 + ms * 999),
      ),
      { minLength: 1 },
    ),
    fc.constantFrom(undefined, "America/New_York", "Asia/Kathmandu"),
    (times, timeZone) => {
      const [total, ...threads] = [0, 1, 2].map(() => aggregatorOf({ kind: "histogram" }, { settings: { timeZone } }));
      for (const [at, ms] of times.entries()) {
        threads[at % 2].add(new LogLine({}, "", 0, ms), 1);
        if (at % 3 === 0) total.merge(threads[at % 2].drain());
      }
      for (const thread of threads) total.merge(thread.drain());
      const bars = total.table().rows.map((row) => ({
        fromMs: Date.parse(row.get("from")),
        toMs: Date.parse(row.get("to")),
        count: row.get("count"),
      }));
      expect(bars.length).toBeLessThanOrEqual(48);
      expect(bars.reduce((sum, { count }) => sum + count, 0)).toBe(times.length);
      for (const { fromMs, toMs, count } of bars)
        expect(count).toBe(times.filter((ms) => ms >= fromMs && ms < toMs).length);
    },
  );
  fc.assert(property, { seed: 4 });
});
