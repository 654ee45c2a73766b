/** `query --engine` on Trino with two workers, over the stack's table. Each answer must be a scan's, with its notes. */
import { setTimeout } from "node:timers/promises";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { noColumnUse } from "../../core/reading/query/columns/use.ts";
import { Trino } from "../../core/reading/query/sql/trino.ts";
import { entryKey, indexKey } from "../../core/storage/catalog/keys.ts";
import { interceptCalls } from "../../core/storage/store/intercept.ts";
import { parseLocation } from "../../core/storage/store/location.ts";
import { openStore } from "../../core/storage/store/open.ts";
import { updateColumns } from "../../core/upkeep/column-upkeep/upkeep.ts";
import { sweep } from "../../core/upkeep/indexing/sweep.ts";
import { collect, putFile } from "../support/archives.ts";
import { ADDED_FIELDS, awkwardLog, awkwardQuery } from "../support/awkward-logs.ts";
import { notedAnswerOf, putLiveLines } from "../support/query.ts";
import { seeded } from "../support/random.ts";
import { Sandbox } from "../support/sandbox.ts";
import { sized } from "../support/scale.ts";
import { startTrino } from "../support/trino.ts";

const SETTINGS = { budget: 5, fields: { added: [...ADDED_FIELDS, "user", "ip"], barred: [] } };
const HOSTS = ["h1", "h2", "o'dd host", "500"];
/** Berlin's clocks change on the 29th. */
const DAYS = ["2026-03-27", "2026-03-28", "2026-03-31", "2026-04-01"];

const [box, cleanUps, random] = [new Sandbox(), [], seeded(1)];
let [trino, store] = [];

const keysUnder = async (prefix) => (await collect(store.list(prefix))).map(({ key }) => key);

async function arrive(day = random.pick(DAYS), count = random.between(50, 300)) {
  const startMs = Date.parse(day) + random.between(0, 3_600_000);
  const lastWrite = new Date(startMs + count * 900_000);
  const labels = random.pick([undefined, { env: "prod" }, { env: "Test's", team: "a" }]);
  const origin = { host: random.pick(HOSTS), stream: random.pick(["app", "app", "o'dd stream"]), labels, lastWrite };
  await putFile(store, awkwardLog(random, startMs, count), origin);
  await sweep(store);
}

async function expire() {
  const key = random.pick(await keysUnder("archives/"));
  for (const keyOf of [String, entryKey, indexKey]) await store.delete(keyOf(key));
}

const keepUp = async (from = store) => expect((await updateColumns(from, { settings: SETTINGS })).failures).toEqual([]);

/** As if the maintainer were killed between writing a file and removing those that it replaces. */
const keepUpAndLeaveDoubles = () =>
  keepUp(interceptCalls(store, (method, call) => (method === "delete" ? Promise.resolve() : call())));

/** A sum's last digits depend on the order of adding. */
const rounded = (answer) =>
  JSON.parse(JSON.stringify(answer), (_, value) =>
    typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(13)) : value,
  );

/** `beforeStatement` is called with the number of each statement. The first only asks for the table's columns. */
async function expectAsScanned(text, options = {}, beforeStatement = undefined) {
  const [server, columnUse, seen] = [new Trino(trino.url), noColumnUse(), { statements: 0, rows: 0 }];
  const engine = {
    name: server.name,
    async *run(...call) {
      await beforeStatement?.(seen.statements);
      seen.statements++;
      for await (const page of server.run(...call)) {
        seen.rows += page.rows.length;
        yield page;
      }
    },
  };
  const sql = { engine, onShare: (share) => Object.assign(seen, share) };
  const answer = await notedAnswerOf(store, text, { ...options, sql, columnUse }).catch(String);
  const scanned = await notedAnswerOf(store, text, { ...options, ignoresColumns: true });
  expect.soft(rounded(answer), `${text} ${JSON.stringify(options)}`).toEqual(rounded(scanned));
  return { ...seen, lines: columnUse.lines };
}

beforeAll(async () => {
  cleanUps.push(() => box.remove());
  trino = await startTrino(box, cleanUps, `columns: { fields: ${JSON.stringify(ADDED_FIELDS)} }`);
  vi.stubEnv("AWS_ENDPOINT_URL", trino.moto.endpoint);
  store = await openStore(parseLocation(box.env.CORDWOOD_ARCHIVE));
  for (const day of [...DAYS, ...DAYS]) await arrive(day);
  await keepUp();
}, 600_000);

afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

test("the server filters, sums up and cuts, so that few rows come back", async () => {
  const few = [
    "status:>=500 ip:10.0.0.0/8 -user:b* | stats count(), avg(wait_s), p95(duration_ms) by _level",
    "* | math round(duration_ms / 1s, 1) as s | where s:>1 | stats sum(s), distinct(ip)",
    "* | top 2 ip",
  ];
  for (const text of few) {
    const { rows, lines, otherArchives } = await expectAsScanned(text);
    expect([rows > 0, rows < lines / 8, otherArchives], `${text}: ${rows} of ${lines}`).toEqual([true, true, 0]);
  }
});

test("the command says what will be scanned, prints a scan's table, and names a field that the table lacks", async () => {
  const query = ["query", "status:>=500 | stats count(), max(duration_ms) by _host, bin(1d)", "--tz", "Europe/Berlin"];
  const { stdout, stderr } = await box.ok(...query, "--engine", trino.url);
  expect(stdout).toBe((await box.ok(...query, "--scan")).stdout);
  expect(stderr).toMatch(/^note: Trino at http:\S+ will scan about .* in \d column files, for 8 archives\n/);
  expect(await box.cordwood("query", "* | top colour", "--engine", trino.url)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/has no column for the field colour\n.*columns\.fields/),
  });
});

test("generated queries agree with a scan, under late archives, merges, doubles, expiry and live lines", async () => {
  const changes = [
    () => putLiveLines(store, "h1", awkwardLog(random, Date.parse(DAYS[2]), 40), Date.parse(DAYS[2])),
    expire,
    arrive,
    () => putFile(store, "status=500 user=bob\n", { lastWrite: "2026-04-01T12:00Z" }).then(() => sweep(store)),
    keepUpAndLeaveDoubles,
    expire,
    () => arrive().then(keepUpAndLeaveDoubles),
    keepUp,
  ];
  let [seed, lines] = [0, 0];
  for (const change of changes) {
    await change();
    for (let round = 0; round < sized(12, 100); round++) {
      const { text, options } = awkwardQuery(seeded(++seed));
      const seen = await expectAsScanned(text, options);
      if (seen.statements > 1) lines += seen.lines;
    }
  }
  expect(lines).toBeGreaterThan(500 * seed);
}, 3_600_000);

test("long queries, many bins, and too many groups", async () => {
  const many = (count, textOf) => Array.from({ length: count }, (_, at) => textOf(at));
  for (const text of [
    ...[30, 150].map(
      (count) => `${many(count, (at) => `user:"ü${at}*" OR ip:10.1.${at}.0/24`).join(" OR ")} | top status`,
    ),
    `* | stats ${many(30, (at) => `avg(duration_ms) if (wait_s:>${at / 10} -user:bob) as m${at}`)} by _level`,
    `* | math ${many(60, () => "duration_ms").join(" + ")} as x | stats max(x)`,
    "user:in(* | top 5000 _time | fields _time) OR ip:in(* | top 5000 ip | fields ip) | top ip",
    "status:* | stats count() by bin(10m)",
  ])
    await expectAsScanned(text, { timeZone: "Europe/Berlin" });
  const options = { sql: { engine: new Trino(trino.url) }, maxGroups: 20 };
  await expect(notedAnswerOf(store, "* | stats count() by wait_s", options)).rejects.toThrow("limit of 20 groups");
});

test("a file that is replaced or removed just before the statement runs changes nothing", async () => {
  const removeAll = async () => {
    for (const key of await keysUnder("columns/")) await store.delete(key);
  };
  const text = "* | stats count() by status, _stream";
  await expire();
  const rebuild = () => removeAll().then(keepUp);
  expect((await expectAsScanned(text, {}, (at) => at === 1 && rebuild())).statements).toBeGreaterThan(2);
  expect((await expectAsScanned(text, {}, (at) => at === 1 && removeAll())).lines).toBe(0);
});

test("an abort cancels the statement on the server", async () => {
  const endless =
    "SELECT CAST(count(*) AS varchar) FROM UNNEST(sequence(1, 9999)) a(x), UNNEST(sequence(1, 9999)) b(y), UNNEST(sequence(1, 9999)) c(z) WHERE x + y + z < rand()";
  await expect(collect(new Trino(trino.url).run(endless, AbortSignal.timeout(1000)))).rejects.toThrow("abort");
  await setTimeout(500);
  const latest =
    "SELECT error_code FROM system.runtime.queries WHERE source = 'cordwood' ORDER BY created DESC LIMIT 1";
  expect(await trino.query(latest)).toEqual([["USER_CANCELED"]]);
});

test("files of several row groups", async () => {
  const { pick, between } = random;
  const lineAt = (at) =>
    `time=${new Date(Date.parse("2025-06-01") + at * 2000).toISOString()} status=${pick([200, 200, 404, 503])} duration_ms=${between(0, 30_000) / 10} ip=10.0.${between(0, between(0, 99))}.${between(0, between(0, 255))} user=${pick(["ann", "Bob"])}\n`;
  await putFile(store, Array.from({ length: 600_000 }, (_, at) => lineAt(at)).join(""), {
    stream: "large",
    lastWrite: "2025-06-20",
  });
  await sweep(store);
  await keepUp();
  for (const [text, mostRows] of [
    ["status:>=500 | stats count() by bin(1h)", 400],
    ["user:bob | stats sum(duration_ms), p95(duration_ms), distinct(ip) by status", 4],
    ["* | top 10 ip", 20],
  ]) {
    const { lines, rows } = await expectAsScanned(text, { filter: { streams: ["large"] } });
    expect([lines, rows <= mostRows], `${text}: ${rows} rows`).toEqual([600_000, true]);
  }
});
