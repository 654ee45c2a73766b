// biome-ignore-all lint/suspicious/noTemplateCurlyInString: queries hold templates
import { expect, test } from "vitest";
import { termHashes } from "../../../../core/lines/words/term-words.ts";
import { fieldListOf, histogramOf } from "../../../../core/reading/query/derived.ts";
import { parseQuery } from "../../../../core/reading/query/language/parse.ts";
import { linesAround } from "../../../../core/reading/query/lines-around.ts";
import { FieldReaders } from "../../../../core/reading/query/match/matcher.ts";
import { aggregatorOf } from "../../../../core/reading/query/pipes/table.ts";
import { lookUpGroups } from "../../../../core/reading/search/candidates.ts";
import { selectArchives } from "../../../../core/storage/catalog/select.ts";
import { collect } from "../../../support/archives.ts";
import { answerOf, failOnUnread, rowsOf, storeWith, textsOf } from "../../../support/query.ts";

const START_MS = Date.parse("2026-03-01T22:00:00Z");
const at = (seconds) => new Date(START_MS + seconds * 1000).toISOString();
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const numbered = times(200, (n) => `${at(n * 60)} ${n % 10 ? "INFO" : "ERROR"} took ${n}ms id=r${n} kind=k${n % 3}`);

test("pipes work on lines and on tables, in any order", async () => {
  const store = await storeWith(numbered, { blockBytes: 500 });
  const took = 'extract "took <ms>ms"';
  for (const [query, expected] of [
    [
      `* | ${took} | sort -ms | limit 2 | fields ms, id`,
      [
        { ms: 199, id: "r199" },
        { ms: 198, id: "r198" },
      ],
    ],
    [`* | ${took} | fields ms as n | sort -n | limit 1`, [{ n: 199 }]],
    [`* | ${took} | where ms:<3 | stats sum(ms), max(_time) as last`, [{ "sum(ms)": 3, last: at(120) }]],
    ["* | limit 4 | top 1 kind", [{ kind: "k0", count: 2 }]],
    ["* | stats count() by kind | where count:<67 | format '$kind has $count'", [{ _line: "k2 has 66" }]],
    ["* | stats count() by id | stats count() as ids", [{ ids: 200 }]],
    ["nothing | stats count(), avg(x)", [{ count: 0, "avg(x)": null }]],
    ["r7 | format '$HOST ${absent:-none} $(uppercase $id)'", [{ _line: "web1 none R7" }]],
    ["* | limit 0", []],
  ]) {
    expect(await answerOf(store, query), query).toEqual(expected);
  }
});

test("lengths of time and sizes are ordered and summed by their amount", async () => {
  const store = await storeWith([
    "took=999ms size=2kB",
    "took=1m0.5s size=1MB",
    "took=9s size=5B",
    "took=500µs size=-",
  ]);
  expect((await answerOf(store, "* | sort -took | fields took")).map(({ took }) => took)).toEqual([
    "1m0.5s",
    "9s",
    "999ms",
    "500µs",
  ]);
  expect(await answerOf(store, "* | stats min(took) as a, p50(took) as b, sum(took) as c, sum(size) as d")).toEqual([
    { a: 0.5, b: 999, c: 70_499.5, d: 1_002_005 },
  ]);
});

test("bins follow the zone's clock", async () => {
  expect(
    await answerOf(await storeWith(numbered), "* | stats count() by bin(1d)", { timeZone: "Europe/Berlin" }),
  ).toEqual([
    { _time: "2026-03-01T00:00:00.000+01:00", count: 60 },
    { _time: "2026-03-02T00:00:00.000+01:00", count: 140 },
  ]);
});

test("a count by level reads only the catalog, and a rare word or a limit reads little", async () => {
  const store = await storeWith(numbered, { blockBytes: 500 });
  const scanned = async (query, options) => {
    let bytes = -1;
    const rows = await answerOf(store, query, { ...options, onProgress: ({ scannedBytes }) => (bytes = scannedBytes) });
    return { rows, bytes };
  };
  const rows = [
    { _level: "info", count: 180 },
    { _level: "error", count: 20 },
  ];
  expect(await scanned("* | stats count() by _level")).toEqual({ rows, bytes: 0 });
  expect((await scanned("id:r77")).bytes).toBeLessThan(1500);
  expect((await scanned("id:r77 OR id:r190")).bytes).toBeLessThan(1500);
  expect(await scanned("id:in(id:(r7 OR r77 OR r190) | fields id) | stats count()")).toEqual({
    rows: [{ count: 3 }],
    bytes: expect.toSatisfy((bytes) => bytes < 2000),
  });
  expect((await scanned("* | limit 1", { order: "newest-first", firstWindowBytes: 300 })).bytes).toBeLessThan(1500);
});

test("an index of version 1 rules nothing out for a query", async () => {
  const store = await storeWith(numbered, { blockBytes: 500 });
  const [archive] = await collect(selectArchives(store, {}));
  const request = { range: {}, hashes: termHashes("absent"), needsTimes: true, matchesSecondReading: true };
  const mayMatch = async (entry) =>
    (await lookUpGroups(store, { ...archive, entry }, request)).map((group) => group.mayMatch);
  expect(await mayMatch(archive.entry)).not.toContain(true);
  expect(await mayMatch({ ...archive.entry, indexVersion: undefined })).not.toContain(false);
});

test("a line of a stack trace brings its whole entry, across blocks", async () => {
  const entry = [`${at(9000)} ERROR failed`, "java.io.IOException: x", ...times(40, (n) => `\tat Frame${n}.run`)];
  const store = await storeWith([...numbered.slice(0, 100), ...entry, ...numbered.slice(160)], { blockBytes: 300 });
  expect(await textsOf(store, "Frame30", { wholeEntries: true })).toEqual([entry.join("\n")]);
  expect(await textsOf(store, "failed", { wholeEntries: true })).toEqual([entry.join("\n")]);
  expect(await textsOf(store, "Frame30")).toEqual(["\tat Frame30.run"]);
});

test("patterns merge what varies, keep different messages apart, and put what is new or has grown first", async () => {
  const names = ["ann", "bob", "cy", "dee", "eve"];
  const day = (start, retries) => [
    ...times(50, (n) => `${at(start + n)} INFO user ${names[n % 5]} logged in from 10.0.0.${n}`),
    ...["cache warmed", "server started", "disk checked", "queue drained"].map(
      (text) => `${at(start + 60)} INFO ${text}`,
    ),
    ...times(retries, (n) => `${at(start + 70)} WARN retry ${n} of job 9f3a-${n}`),
  ];
  const store = await storeWith([...day(0, 2), ...day(86_400, 30), `${at(86_500)} ERROR pool exhausted`]);
  const filter = { sinceMs: START_MS + 86_400_000, untilMs: START_MS + 90_000_000 };
  const rows = await answerOf(store, "* | patterns", { filter, baselineMs: 86_400_000 });
  expect(rows.slice(0, 3).map(({ change, count, baseline, pattern }) => [change, count, baseline, pattern])).toEqual([
    ["new", 1, 0, "ERROR pool exhausted"],
    ["grown", 30, 2, "WARN retry <*> of job <*>"],
    ["same", 50, 50, "INFO user <*> logged in from <*>"],
  ]);
  expect(rows).toHaveLength(7);
  expect(rows[1].example).toBe(`${at(86_470)} WARN retry 0 of job 9f3a-0`);
});

test("past their limits, stats stops, and top, distinct and percentiles state their error and keep to it", async () => {
  const store = await storeWith(numbered);
  await expect(answerOf(store, "* | stats count() by id", { maxGroups: 50 })).rejects.toThrow("limit of 50 groups");
  const tableOf = (text, count, valueAt, maxGroups) => {
    const create = () =>
      aggregatorOf(parseQuery(text).pipes[0], { readers: new FieldReaders(), settings: { maxGroups } });
    const [part, total] = [create(), create()];
    for (let n = 1; n <= count; n++) {
      part.add({ get: () => valueAt(n) }, 1);
      if (n % 1000 === 0) total.merge(part.drain());
    }
    return total.table();
  };
  for (const [call, count, expected, error] of [
    ["distinct(n)", 1_250_000, 1_250_000, 2.5],
    ["p95(n)", 320_000, 304_000, 0.5],
  ]) {
    const { rows, notes } = tableOf(`* | stats ${call}`, count, (n) => n, 10);
    expect(notes).toEqual([expect.stringContaining(`${error}%`)]);
    expect(Math.abs(rows[0].get(call) / expected - 1)).toBeLessThan(error / 100);
  }
  const top = tableOf("* | top 1 n", 5000, (n) => (n % 10 ? n : "common"), 100);
  expect([top.rows[0].get("n"), top.rows[0].get("count"), top.notes]).toEqual([
    "common",
    500,
    [expect.stringContaining("up to 5")],
  ]);
});

test("a pattern that runs away can be cancelled", async () => {
  const store = await storeWith([`${"a".repeat(60)}!`]);
  await expect(answerOf(store, "/(a+)+$/", { signal: AbortSignal.timeout(300) })).rejects.toThrow(/aborted/);
});

test("a field that no line has is named with the nearest names, and a value that no line has is not", async () => {
  const [store, missing] = [await storeWith(numbered), []];
  const onMissingField = (...report) => missing.push(report);
  for (const query of ["kidn:k1", "kind:absent", "* | top level", "* | fields id"])
    await answerOf(store, query, { onMissingField });
  expect(missing).toEqual([
    ["kidn", expect.arrayContaining([expect.any(String)])],
    ["level", ["_level"]],
  ]);
});

test("the console's views: a histogram, the fields, and the lines around a line", async () => {
  const store = await storeWith(numbered, { blockBytes: 300, partBlocks: 5 });
  const errors = parseQuery("_level:error | limit 1");
  expect(await answerOf(store, histogramOf(errors, 86_400_000))).toMatchObject([
    { _level: "error", count: 12 },
    { count: 8 },
  ]);
  const kind = { field: "kind", count: 20, values: [{ value: "k0", count: 7 }], undercount: 0 };
  expect(await answerOf(store, fieldListOf(errors, 1))).toContainEqual(kind);
  const [line] = (await rowsOf(store, "r100")).rows;
  const around = await linesAround(store, line, { before: 30, after: 12, onUnread: failOnUnread });
  expect(around.map(({ text }) => text)).toEqual(numbered.slice(70, 113));
});
