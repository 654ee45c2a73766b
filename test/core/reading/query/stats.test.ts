/** The functions of `stats`, and the pipes `math` and `fill`. */
import { expect, test } from "vitest";
import { answerOf, notedAnswerOf, storeWith } from "../../../support/query.ts";

const at = (clock) => `2026-03-01T${clock}:00.000Z`;
const range = (since, until) => ({
  filter: { sinceMs: Date.parse(at(since)), untilMs: until && Date.parse(at(until)) },
});
const LINES = [
  `${at("10:00")} INFO k=a status=200 bytes=600 user=ann`,
  `${at("10:01")} ERROR k=a status=500 bytes=300`,
  `${at("10:16")} INFO k=b status=200 bytes=60 user=cy`,
  `${at("10:20")} INFO k=a status=200 user=bob`,
];
const cellsOf = async (...args) => (await answerOf(...args)).map((row) => Object.values(row));

test("a function without a name is named as it was written", async () => {
  const query =
    "* | stats count(), count() if (status:>=500), sum(bytes) if ( k:b OR /ERR/ ), rate() if (k:c), last(user)";
  expect(await answerOf(await storeWith(LINES), `${query} | where count():>1`)).toEqual([
    {
      count: 4,
      "count() if (status:>=500)": 1,
      "sum(bytes) if (k:b OR /ERR/)": 360,
      "rate() if (k:c)": 0,
      "last(user)": "bob",
    },
  ]);
});

test("a rate is per second of the bin, of the range, or of the time that the lines span", async () => {
  const store = await storeWith(LINES);
  for (const [query, options, rates, note] of [
    ["rate() by bin(10m)", range("09:00", "11:00"), [2 / 600, 1 / 600, 1 / 600]],
    ["rate(bytes) by bin(1mo)", { timeZone: "Europe/Berlin" }, [960 / (31 * 86_400 - 3600)]],
    ["rate() by k", range("10:00", "10:20"), [2 / 1200, 1 / 1200]],
    ["rate()", { ...range("10:00"), nowMs: Date.parse(at("11:00")) }, [4 / 3600]],
    ["rate() by k", {}, [3 / 1200, 1 / 1200], `(${at("10:00")}) to the last (${at("10:20")})`],
    ["count() by k | stats rate()", {}, [null], "add --since or bin()"],
  ]) {
    const { rows, notes } = await notedAnswerOf(store, `* | stats ${query}`, options);
    expect(
      rows.map((row) => Object.values(row).at(-1)),
      query,
    ).toEqual(rates);
    expect(notes, query).toEqual(note ? [expect.stringContaining(note)] : []);
  }
});

test("first and last go by the whole stamp and then by the log, and in a table by its rows", async () => {
  const stamps = ["00.000200", "00.000100", "00.000100", "01.000900", "01.000900", "01.000800"];
  const store = await storeWith(stamps.map((stamp, n) => `2026-03-01T10:00:${stamp}Z n=${n}`));
  expect(await cellsOf(store, "* | stats first(n), last(n), first(absent)")).toEqual([[1, 4, null]]);
  expect(await cellsOf(store, "* | limit 9 | stats first(n), last(n)")).toEqual([[1, 4]]);
  expect(await cellsOf(store, "* | top n | sort -n | stats first(n), last(n)")).toEqual([[5, 0]]);
});

test("values lists the lowest thousand, and says so", async () => {
  const store = await storeWith(Array.from({ length: 2500 }, (_, n) => `n=${(n * 7) % 2500}`));
  expect(await notedAnswerOf(store, "* | stats values(n) as all, values(n) if (n:<1000) as low")).toEqual({
    rows: [{ all: [...Array(1000).keys()], low: [...Array(1000).keys()] }],
    notes: ["all lists only the lowest 1000 values of a group"],
  });
});

test("min and max keep the digits of a long id", async () => {
  const store = await storeWith(['{"id":12345678901234567892}', '{"id":12345678901234567891}', '{"id":"7"}']);
  expect(await cellsOf(store, "* | stats min(id), max(id)")).toEqual([[7, "12345678901234567892"]]);
});

test("the catalog answers only what it knows, and then as the lines do", async () => {
  const store = await storeWith(LINES);
  for (const [stats, options, readsLines] of [
    ["count() if (_level:error), count(_level) if (-_host:x), values(_level), rate() by bin(1w)", {}, false],
    ["rate() if (_level:info), distinct(_level) by _host", range("09:00", "11:00"), false],
    ["count() if (status:500)", {}, true],
    ["count() if (ann)", {}, true],
    [`count() if (_time:>${at("10:10")})`, {}, true],
    ["first(_level), last(_level)", {}, true],
    ["rate()", {}, true],
  ]) {
    let bytes = 0;
    const onProgress = ({ scannedBytes }) => (bytes = scannedBytes);
    const rows = await answerOf(store, `* | stats ${stats}`, { ...options, onProgress });
    expect([rows, bytes > 0], stats).toEqual([
      await answerOf(store, `* | where * | stats ${stats}`, options),
      readsLines,
    ]);
  }
});

test("math computes on lines", async () => {
  const store = await storeWith(['{"a":7,"b":2,"z":0,"t":"1.5s","http":{"n":[4]},"x-y":3,"s":"text"}']);
  const expected = Object.entries({
    "a-b*2": 3,
    "(a - b) * -2": -10,
    "a/b/2": 1.75,
    "-a % b": -1,
    "a--b": 9,
    "a / z": null,
    "1 / (a / z)": null,
    "a % z": null,
    "a + absent": null,
    "s * 0": null,
    "z * -1": 0,
    "t / 1s + 2kB + 1e-1": 2001.6,
    'http.n[0] * "x-y"': 12,
    "round(a / b)": 4,
    "round(-a / b)": -4,
    "round(1.005, 2)": 1.01,
    "ROUND(1250, -2)": 1300,
    "round(a, absent)": null,
    "round(0.1, 400)": 0.1,
    "abs(b - a)": 5,
  });
  for (const [expression, value] of expected)
    expect(await cellsOf(store, `* | math ${expression} as r | fields r`), expression).toEqual([[value]]);
  expect(await cellsOf(store, "* | math a + 1 as a, a * 2 as c, b / z as b | fields a, b, c")).toEqual([[8, null, 16]]);
});

test("math reads a table's columns by the names that stats gave them", async () => {
  const stats = "stats count(), p99.9(bytes), count() if (status:500) as 5xx, sum(bytes) as all-bytes";
  const math = "math p99.9(bytes)/count() as a, p99.9-5xx as b, all-bytes-a, count*2";
  expect(await answerOf(await storeWith(LINES), `* | ${stats} | ${math}`)).toEqual([
    { count: 4, "p99.9(bytes)": 600, "5xx": 1, "all-bytes": 960, a: 150, b: 599, "all-bytes-a": 810, "count*2": 8 },
  ]);
});

test("in math, a bare number beside a unit is in the unit of its field", async () => {
  const store = await storeWith(["wait_s=1.005 elapsed_ns=2500000 heap_mb=3 took=250ms n=4"]);
  const expected = Object.entries({
    "wait_s / 1ms": 1005,
    "elapsed_ns * 2 / 1ms": 5,
    "wait_s + took": 1255,
    "heap_mb / 1MB": 3,
    "heap_mb / (took / 1s)": 12,
    "n / 1s": 0.004,
    "elapsed_ns / n": 625_000,
    "heap_mb * 1MB": 3e6,
  });
  for (const [expression, value] of expected)
    expect(await cellsOf(store, `* | math ${expression} as x | fields x`), expression).toEqual([[value]]);
  expect(await cellsOf(store, "* | stats max(wait_s) as most | math most / 1ms as x")).toEqual([[1.005, 1005]]);
});

test("fill refuses to show bins that where has dropped as empty", async () => {
  const [store, stats] = [await storeWith(LINES), "* | stats count() as n by k, bin(10m)"];
  await expect(answerOf(store, `${stats} | where n:1 | fill`)).rejects.toThrow("the bins that where has dropped");
  expect((await answerOf(store, `${stats} | where k:a | fill`)).map(({ n }) => n)).toEqual([2, 0, 1]);
});

test("in() goes by the query's clock, and says when the chosen streams leave it with no values", async () => {
  const store = await storeWith(LINES);
  const recent = "k:in(_time:>5m | fields k) | stats count()";
  expect(await cellsOf(store, recent, { nowMs: Date.parse(at("10:22")) })).toEqual([[3]]);
  const elsewhere = "-k:in(_stream:other | fields k) | stats count()";
  expect((await notedAnswerOf(store, elsewhere)).notes).toEqual([]);
  expect(await notedAnswerOf(store, elsewhere, { filter: { streams: ["a*"] } })).toEqual({
    rows: [{ count: 4 }],
    notes: ["the query of k:in() gave no values; it too reads only the chosen streams"],
  });
});

test("fill adds the empty bins of each group, over the range or else between the first and the last", async () => {
  const store = await storeWith(LINES);
  expect(await cellsOf(store, "* | stats count(), sum(bytes), avg(bytes) by k, bin(10m) | fill")).toEqual([
    ["a", at("10:00"), 2, 900, 450],
    ["b", at("10:00"), 0, 0, null],
    ["b", at("10:10"), 1, 60, 60],
    ["a", at("10:10"), 0, 0, null],
    ["a", at("10:20"), 1, null, null],
    ["b", at("10:20"), 0, 0, null],
  ]);
  const counts = async (query, options) => (await answerOf(store, query, options)).map(({ count }) => count);
  const hourly = "stats count() by bin(1h) as hour | fill";
  expect(await counts(`* | ${hourly}`, range("08:30", "12:00"))).toEqual([0, 0, 4, 0]);
  expect(await counts(`* | ${hourly}`, { ...range("10:00"), nowMs: Date.parse(at("12:01")) })).toEqual([4, 0, 0]);
  expect(await counts(`absent | ${hourly}`, range("10:00", "12:00"))).toEqual([0, 0]);
  expect(await counts(`absent | ${hourly}`)).toEqual([]);
});

test("fill refuses too many rows, before it reads if the range alone is too long", async () => {
  const store = await storeWith(LINES);
  const onProgress = () => expect.unreachable();
  await expect(
    answerOf(store, "* | stats count() by bin(1ms) | fill", { ...range("10:00", "11:00"), onProgress }),
  ).rejects.toThrow("limit of 250000 rows");
  await expect(answerOf(store, "* | stats count() by bin(1m), k | fill", { maxGroups: 30 })).rejects.toThrow(
    "limit of 30 rows",
  );
});
