/** Generated logs and queries, against a reference that knows each line's fields because it wrote them. */
import { expect, test } from "vitest";
import { noColumnUse } from "../../../../core/reading/query/columns/use.ts";
import { entryKey, indexKey } from "../../../../core/storage/catalog/keys.ts";
import { updateColumns } from "../../../../core/upkeep/column-upkeep/upkeep.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { putFile } from "../../../support/archives.ts";
import { MemoryStore } from "../../../support/memory-store.ts";
import { answerOf, putLiveLines, textsOf } from "../../../support/query.ts";
import { seeded } from "../../../support/random.ts";
import { sized } from "../../../support/scale.ts";
import { scratchStore } from "../../../support/search.ts";

const START_MS = Date.parse("2026-03-01T10:00:00Z");
const USERS = ["alice", "Bob", "carol", "Émile", "дима", "<eve>"];
const WORDS = ["timeout", "Timeouts", "refused", "ok", "slow_query", "订单失败"];
const PATHS = ["/api/", "/api/cart", "/health", "/healthz", "/a-b/c.d"];
const TOOK = Object.entries({ "750ms": 750, "2.5s": 2500, "1m": 60_000, "250us": 0.25, 900: 900, none: undefined });
const VERSIONS = ["1.1", "1.10", "01.1", "rc", "RC"];
const tookMs = (line) => TOOK.find(([text]) => text === line.took)[1];
const iso = (ms) => new Date(ms).toISOString();
const asciiJson = (value) =>
  JSON.stringify(value).replace(/[<>\x80-\uffff]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
const pairs = (fields) =>
  Object.entries(fields)
    .map(([key, value]) => `${key}=${/ /.test(value) ? `"${value}"` : value}`)
    .join(" ");
const FORMATS = [
  (time, fields) => JSON.stringify({ time, ...fields }),
  (time, fields) => asciiJson({ time, meta: { user: "nested" }, ...fields, status: String(fields.status) }),
  (time, fields) => JSON.stringify({ time, ...fields }).replace('"status":500', '"status":5e2'),
  (time, fields) => `time=${time} ${pairs(fields)}`,
  (time, fields) => `${time} box app[7]: ${pairs(fields)}`,
  (time, fields) => `${time} stdout F ${JSON.stringify(fields)}`,
  (time, fields) => asciiJson({ log: `${JSON.stringify(fields)}\n`, stream: "stdout", time }),
];

function generateLog({ pick, between, chance }, host) {
  const format = pick(FORMATS);
  // No two hosts have a line in the same millisecond, where the reference would know no order.
  let ms = START_MS + 1000 * between(0, 600) + (Number(host.slice(1)) || 0);
  return Array.from({ length: between(30, 90) }, () => {
    ms += between(-2, 30) * 1000;
    const fields = {
      level: pick(["info", "info", "warn", "error"]),
      status: pick([200, 200, 404, 500, 503]),
      path: pick(PATHS),
      ip: `10.${between(0, 2)}.${between(0, 200)}.1`,
      ms: between(0, 4000) / 4,
      took: pick(TOOK)[0],
      version: pick(VERSIONS),
      note: `${pick(WORDS)} ${pick(WORDS)}`,
      ...(chance(0.7) && { user: pick(USERS) }),
    };
    return { ...fields, _host: host, _level: fields.level, timeMs: ms, text: format(iso(ms), fields) };
  });
}

function generateLeaf({ pick, between }) {
  const [word, user, path, limit, octet] = [pick(WORDS), pick(USERS), pick(PATHS), between(0, 1000), between(0, 2)];
  const version = pick(VERSIONS);
  const hasWord = (text) => (line) => `${line.note} ${line.user}`.toLowerCase().split(" ").includes(text.toLowerCase());
  return pick([
    ["*", () => true],
    [word.toUpperCase(), hasWord(word)],
    [`"${user}"`, hasWord(user)],
    ["timeo*", (line) => /timeo/i.test(line.note)],
    ["/ref.sed|slow_/", (line) => /refused|slow_/.test(line.note)],
    [`"ok ${word}"`, (line) => line.note === `ok ${word}`],
    [`user:"${user.toUpperCase()}"`, (line) => line.user === user],
    ["user:*", (line) => line.user !== undefined],
    [`path:${path}`, (line) => line.path === path],
    [`path:${path}*`, (line) => line.path.startsWith(path)],
    ["status:500", (line) => line.status === 500],
    ["status:>=500", (line) => line.status >= 500],
    [`ms:<${limit}`, (line) => line.ms < limit],
    [`ip:10.${octet}.0.0/17`, ({ ip }) => ip.startsWith(`10.${octet}.`) && ip.split(".")[2] < 128],
    [`took:>${limit}`, (line) => tookMs(line) > limit],
    ["took:<=0.9s", (line) => tookMs(line) <= 900],
    [`version:"${version}"`, (line) => line.version.toLowerCase() === version.toLowerCase()],
    [`version:==${version}`, (line) => line.version === version],
    ["version:1.1", (line) => Number(line.version) === 1.1],
    ["_level:error", (line) => line.level === "error"],
    ["_host:H1", (line) => line._host === "h1"],
  ]);
}

function generateFilter(random, depth = 0) {
  if (depth > 2 || random.chance(0.4)) return generateLeaf(random);
  const [[a, holdsA], [b, holdsB]] = [generateFilter(random, depth + 1), generateFilter(random, depth + 1)];
  return random.pick([
    [`${a} ${b}`, (line) => holdsA(line) && holdsB(line)],
    [`(${a} OR ${b})`, (line) => holdsA(line) || holdsB(line)],
    [`${random.pick(["-", "NOT "])}(${a})`, (line) => !holdsA(line)],
  ]);
}

function expectedStats(lines, key) {
  return [...Map.groupBy(lines, (line) => line[key] ?? null)].map(([value, group]) => {
    const sorted = group.map(({ ms }) => ms).sort((a, b) => a - b);
    const [sum, p90] = [sorted.reduce((a, b) => a + b), sorted[Math.ceil((sorted.length * 9) / 10) - 1]];
    const users = new Set(group.flatMap(({ user }) => user ?? [])).size;
    return { [key]: value, count: group.length, sum, avg: sum / group.length, least: sorted[0], p90, users };
  });
}

const unordered = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** The rows of `stats ... by _host, bin(5m) | fill | math ...`, for lines that are in order of time. */
function expectedSeries(lines, holds, { sinceMs = lines[0]?.timeMs, untilMs = lines.at(-1)?.timeMs + 1 }) {
  const rows = [];
  for (let startMs = sinceMs - (sinceMs % 300_000); startMs < untilMs; startMs += 300_000) {
    for (const _host of new Set(lines.map((line) => line._host))) {
      const group = lines.filter((line) => line._host === _host && line.timeMs - (line.timeMs % 300_000) === startMs);
      const [some, n] = [group.filter(holds), group.length];
      const [users, amounts] = [some.flatMap(({ user }) => user ?? []), some.flatMap((line) => tookMs(line) ?? [])];
      rows.push({
        _host,
        _time: iso(startMs),
        bad: some.length,
        n,
        rate: n / 300,
        took: n > 0 && amounts.length === 0 ? null : amounts.reduce((a, b) => a + b, 0),
        first: users[0] ?? null,
        last: group.at(-1)?.ms ?? null,
        statuses: n > 0 ? [...new Set(group.map(({ status }) => status))].sort() : null,
        pct: n > 0 ? Math.round((100 * some.length) / n) : null,
      });
    }
  }
  return rows;
}

async function compare(store, all, random, choices = {}) {
  const [text, holds] = generateFilter(random);
  const filter = random.chance(0.3) ? { sinceMs: START_MS + 400_000, untilMs: START_MS + 900_000 } : {};
  const { sinceMs = 0, untilMs = Infinity } = filter;
  const lines = all.filter((line) => holds(line) && line.timeMs >= sinceMs && line.timeMs < untilMs);
  const [isReversed, limit] = [random.chance(0.5), random.pick([3, 1000])];
  const byTime = lines.toSorted((a, b) => a.timeMs - b.timeMs);
  const options = {
    ...choices,
    filter,
    order: isReversed ? "newest-first" : "oldest-first",
    firstWindowBytes: 2000,
    memoryBytes: 3000,
  };
  const expected = (isReversed ? byTime.toReversed() : byTime).slice(0, limit).map((line) => line.text);
  expect(await textsOf(store, `${text} | limit ${limit}`, options), text).toEqual(expected);

  const key = random.pick(["status", "user", "_host"]);
  const stats = `stats count(), sum(ms) as sum, avg(ms) as avg, min(ms) as least, p90(ms) as p90, distinct(user) as users by ${key}`;
  expect(unordered(await answerOf(store, `${text} | ${stats}`, options)), text).toEqual(
    unordered(expectedStats(lines, key)),
  );

  const slow = await answerOf(store, `${text} | math ms * 2 as twice | where twice:>500 | top 100 status`, options);
  expect(unordered(slow), text).toEqual(
    unordered(
      expectedStats(
        lines.filter(({ ms }) => ms > 250),
        "status",
      ).map(({ status, count }) => ({ status, count })),
    ),
  );

  const bins = Map.groupBy(lines, ({ timeMs, level }) => `${iso(timeMs - (timeMs % 3_600_000))} ${level}`);
  const counted = await answerOf(store, `${text} | stats count() by bin(1h), _level`, options);
  expect(counted.map((row) => `${row._time} ${row._level} ${row.count}`).sort(), text).toEqual(
    [...bins].map(([bin, group]) => `${bin} ${group.length}`).sort(),
  );

  const [only, holdsToo] = generateFilter(random, 1);
  const series = `stats count() if (${only}) as bad, count() as n, rate(), sum(took) if (${only}) as took,
    first(user) if (${only}) as first, last(ms) as last, values(status) as statuses by _host, bin(5m)
    | fill | math round(100 * bad / n) as pct`;
  expect(unordered(await answerOf(store, `${text} | ${series}`, options)), `${text}, if ${only}`).toEqual(
    unordered(expectedSeries(byTime, holdsToo, filter)),
  );
  return lines.length;
}

test("answers equal a line-by-line reference, with the index and without", async () => {
  const { reset } = scratchStore();
  let matches = 0;
  for (let seed = 0; seed < 6; seed++) {
    const [random, store] = [seeded(seed), reset()];
    const logs = ["h1", "h2", "h3"].map((host) => generateLog(random, host));
    for (const lines of logs) {
      const shape = { blockBytes: random.between(400, 2000), partBlocks: random.pick([6, 256]) };
      const provenance = { host: lines[0]._host, lastWrite: "2026-03-01T12:00:00.000Z" };
      await putFile(store, `${lines.map(({ text }) => text).join("\n")}\n`, { ...shape, ...provenance });
    }
    for (let round = 0; round < 12; round++) {
      if (round === 3) await sweep(store);
      matches += await compare(store, logs.flat(), random);
    }
  }
  expect(matches).toBeGreaterThan(1000);
});

test("columns and a scan both equal the reference, under late archives, merges, expiry and live lines", async () => {
  const columnUse = noColumnUse();
  for (let seed = 0; seed < sized(4, 200); seed++) {
    const [random, store, logs] = [seeded(seed), new MemoryStore(), new Map()];
    const settings = { budget: random.pick([0, 5]), fields: { added: ["ms", "took", "user"], barred: [] } };
    const arrive = async () => {
      const host = `h${logs.size + 1}`;
      logs.set(host, generateLog(random, host));
      const shape = { blockBytes: random.between(400, 2000), partBlocks: random.pick([6, 256]) };
      const lastWrite = `2026-03-0${random.between(1, 2)}T12:00:00.000Z`;
      await putFile(
        store,
        `${logs
          .get(host)
          .map(({ text }) => text)
          .join("\n")}\n`,
        { ...shape, host, lastWrite },
      );
      if (random.chance(0.8)) await sweep(store);
    };
    const expire = async () => {
      const host = random.pick([...logs.keys()]);
      for (const key of store.keysUnder("archives/").filter((each) => each.includes(`/${host}/`))) {
        logs.set(host, []);
        for (const keyOf of [String, entryKey, indexKey]) await store.delete(keyOf(key));
      }
    };
    const keepUp = async () => expect((await updateColumns(store, { settings })).failures).toEqual([]);
    logs.set("live", generateLog(random, "live"));
    await putLiveLines(
      store,
      "live",
      `${logs
        .get("live")
        .map(({ text }) => text)
        .join("\n")}\n`,
      START_MS,
    );
    for (let round = 0; round < 10; round++) {
      for (const step of round < 2
        ? [arrive, keepUp]
        : [random.pick([arrive, arrive, expire]), random.pick([keepUp, arrive])])
        await step();
      const all = [...logs.values()].flat();
      await compare(store, all, seeded(1000 * seed + round), { columnUse });
      await compare(store, all, seeded(1000 * seed + round), { ignoresColumns: true });
    }
  }
  expect(columnUse.lines).toBeGreaterThan(2000);
}, 600_000);
