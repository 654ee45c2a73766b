import { expect, test } from "vitest";
import { routePatternOf } from "../../../../core/lines/fields/request.ts";
import { fieldsOf } from "../../../../core/lines/formats/fields-of.ts";
import { ALL_TEXT_FORMATS } from "../../../../core/lines/formats/table.ts";
import { LogEntry, LogLine } from "../../../../core/reading/query/fields/log-line.ts";
import { parseQuery } from "../../../../core/reading/query/language/parse.ts";
import { linePattern } from "../../../../core/reading/query/patterns/line-pattern.ts";
import { masked } from "../../../../core/reading/query/patterns/mask.ts";
import { runOnLines } from "../../../../core/reading/query/run-query.ts";
import { collect } from "../../../support/archives.ts";
import { answerOf, storeWith, textsOf } from "../../../support/query.ts";
import { seeded } from "../../../support/random.ts";
import { sized } from "../../../support/scale.ts";

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const SOURCE = { key: "k", host: "web1", stream: "app" };
const lineOf = (text, Kind = LogLine) => new Kind(SOURCE, Buffer.from(text).toString("latin1"), 0, 0);
const rowsOn = async (batches, query) => (await collect(runOnLines(batches, parseQuery(query), { range: {} }))).flat();
const patternsOf = async (texts) =>
  (await rowsOn([texts.map((text) => lineOf(text))], "* | patterns")).map((row) => row.get("pattern")).sort();

test.each([
  ["Sat Feb 28 23:59:01 CET 2026", "Sun Mar  1 00:00:02 CEST 2026"],
  ["Saturday, 28 February 2026 11:59:01 PM", "Sunday, 1 March 2026 12:00:02 AM"],
  ["[28/Feb/2026:23:59:01 -0500]", "[01/Mar/2026:00:00:02 +0100]"],
  ["28-FEB-2026 23:59:01", "01-MAR-2026 00:00:02"],
  ["sam. 28 févr. 2026", "dim. 1 mars 2026"],
  ["Sa, 28. Februar 2026", "So, 1. März 2026"],
  ["chunk_-81", "chunk_5"],
  ["mail.example.org:25", "fe80::ab:1"],
  ["0a:bc:de:12:34:ff", "ab:12:3c:dd:ee:01"],
  ["/var/lib/shop/a.db", "C:\\Program Files\\Shop\\b.db"],
  ["https://example.org/a?b=c&d", "s3://bucket/key"],
  ["812 bytes", "1.5MiB"],
  ["9021 bytes (8.8 KB)", "3 GB"],
  ["<1 sec", "250ms"],
])("%s and %s are masked alike", (first, second) => {
  expect(masked(`saw ${first} here`)).toMatch(/^saw [^A-Za-z]+ here$/);
  expect(masked(`saw ${second} here`)).toBe(masked(`saw ${first} here`));
});

test("words that say what happened keep lines apart, and names do not", async () => {
  const users = ["ann", "bob", "cy", "dee", "eve", "fay", "", "van der Berg", "error"];
  const texts = [
    ...users.map((user) => `refused login of ${user} at gate 4`),
    ...["opened", "closed", "renewed", "expired"].map((verb) => `lease ${verb} for client 7`),
    ...["1 file", "2 files"].map((count) => `removed ${count}`),
    ...["1", "1, 2", "1, 2, 3, 4, 5, 6"].map((list) => `peers are [${list}]`),
    ...["on", "off"].map((state) => `set cache=${state}`),
    ...["io.EofException", "io.ReadException"].map((name) => `the worker died of ${name}`),
  ];
  expect(await patternsOf(texts)).toEqual([
    ...["closed", "expired", "opened", "renewed"].map((verb) => `lease ${verb} for client <*>`),
    "peers are [<*>]",
    "refused login of <*> at gate <*>",
    "removed <*> file",
    "set cache=<*>",
    "the worker died of io.EofException",
    "the worker died of io.ReadException",
  ]);
});

test("requests of any format group by method, route and status, and an envelope splits nothing", async () => {
  const routes = ["/a", "/b", "/c", "/d", "/e"];
  const access = (path) => `192.0.2.1 - - [01/Mar/2026:10:00:00 +0000] "GET ${path} HTTP/1.1" 200 5`;
  const texts = [
    ...routes.flatMap((route) => [access(`${route}/1?x=y`), `{"method":"GET","path":"${route}/22","status":200}`]),
    "Feb 28 10:00:00 alpha cron[1]: job done",
    '{"MESSAGE":"job done","SYSLOG_IDENTIFIER":"cron","_HOSTNAME":"beta"}',
  ];
  expect(await patternsOf(texts)).toEqual([...routes.map((route) => `GET ${route}/<*> 200`), "cron: job done"]);
});

test("an entry's pattern has its exception and not its frames", () => {
  const entry = lineOf("job failed\nio.EofException: at 5\n\tat a.B.run(B.java:1)", LogEntry);
  expect(entry.get("_pattern")).toBe("job failed io.EofException: at <*>");
});

test.each([
  ["/v1/users/42/orders/ord-7?full=1", "/v1/users/<*>/orders/<*>"],
  ["/files/550e8400-e29b-41d4-a716-446655440000.pdf", "/files/<*>.pdf"],
  ["/runs/01HV5M8QZ3TXKD7W2B9NCFRJYE:cancel", "/runs/<*>:cancel"],
  ["/customers/cus_QkzrTeUbWVqHib/commits/9fceb02", "/customers/<*>/commits/<*>"],
  ["/people/ann@example.org/ann%40example.org", "/people/<*>/<*>"],
  ["/static/main.3f2a1b9c.chunk.js", "/static/main.<*>.chunk.js"],
  ["/assets/index-BxK3f9aZ.js", "/assets/index-<*>.js"],
  ...[
    "/api/2.0/v1beta1/oauth2/i18n/s3/x509/2fa",
    "/user_settings/getUserById/facade",
    "/my%20caf%C3%A9/app-settings.js",
  ].map((route) => [route, route]),
])("the route pattern of %s is %s", (path, expected) => {
  expect(routePatternOf(path)).toBe(expected);
});

const WORDS =
  `ann bob Bob cy dee eve opened user to ERROR info GET 200 -5 a_b x.y /p/q 3ms Mar zoë OR $(id) it's "a "q" b" k=v
  k= [ ] ( ) \\ \\n \t \x1b[1m * | <*> %41b \`x\` ! (other lines)`.split(/ |\n */);

/** Lines of a few shapes, with random words in random places, so that templates overlap. */
function randomLines(random) {
  const shapes = times(4, () =>
    times(random.between(1, 6), () => random.pick(["sent", "queue", "from", "the", "disk"])),
  );
  return times(150, (n) => {
    const text = random
      .pick(shapes)
      .map((word) => (random.chance(0.25) ? random.pick(WORDS) : word))
      .join(" ");
    const stamp = `2026-03-0${1 + (n % 2)}T10:00:00Z`;
    return random.pick([
      `${stamp} ${text}`,
      `${stamp} WARN [main] ${text}`,
      `${stamp} alpha shop[4]: ${text}`,
      `${stamp} ${text}\n\tat ${text}\nCaused by: ${random.pick(WORDS)}`,
      JSON.stringify({ time: stamp, level: 50, msg: text }),
    ]);
  }).sort((a, b) => Number(a.includes("03-02T")) - Number(b.includes("03-02T")));
}

test.each(times(sized(4, 100), (seed) => seed))(
  "each row's filter selects exactly its lines, seed %i",
  async (seed) => {
    const lines = randomLines(seeded(seed));
    const store = await storeWith(lines, { blockBytes: 2000 });
    const secondDay = { sinceMs: Date.parse("2026-03-02"), untilMs: Date.parse("2026-03-03") };
    const [before, pipe, options] = [
      ["*", "patterns", {}],
      ["-disk", "patterns", { wholeEntries: true }],
      ["*", "patterns", { filter: secondDay, baselineMs: 86_400_000 }],
      ["* | extract /..(?<message>.*)/", "patterns message", {}],
    ][seed % 4];
    const ofLines = { ...options, baselineMs: undefined };
    const selected = [];
    for (const { count, example, filter } of await answerOf(store, `${before} | ${pipe}`, options)) {
      expect(filter).toMatch(/^\w[\w .,:()-]*$/);
      const found = await textsOf(store, `${before}${pipe === "patterns" ? "" : " | where"} ${filter}`, ofLines);
      expect(found, filter).toHaveLength(count);
      if (count > 0) expect(found.some((text) => text.endsWith(example))).toBe(true);
      selected.push(...found);
    }
    expect(selected.sort()).toEqual((await textsOf(store, before, ofLines)).sort());
  },
);

test.each(times(sized(10, 300), (seed) => seed))(
  "the order of lines and batches changes nothing, seed %i",
  async (seed) => {
    const lines = randomLines(seeded(seed)).map((text) => lineOf(text));
    const cellsOf = async (batches) =>
      (await rowsOn(batches, "* | patterns")).map((row) => row.names().map((name) => row.get(name)));
    expect(await cellsOf(lines.toReversed().map((line) => [line]))).toEqual(await cellsOf([lines]));
  },
);

test("past the limit, common patterns stay, and the filters are still exact", async () => {
  const random = seeded(1);
  const word = () => times(6, () => random.pick([..."hkmpqrtvwxz"])).join("");
  const lines = times(46_000, (n) =>
    lineOf(n % 50 === 0 ? `disk ${n} full` : n % 50 === 1 ? `no user ${word()} here` : times(3, word).join(" ")),
  );
  const rows = await rowsOn([lines.slice(0, 43_000), lines.slice(43_000)], "* | patterns");
  expect(rows.map((row) => [row.get("pattern"), row.get("count")])).toEqual([
    ["(other lines)", 44_160],
    ["disk <*> full", 920],
    ["no user <*> here", 920],
  ]);
  for (const row of rows)
    expect(await rowsOn([lines.slice(0, 5000)], row.get("filter"))).toHaveLength((row.get("count") * 5) / 46);
});

test.each([
  "[2026-03-01 10:00:00] [Finalizer] ",
  "[Sun Mar 01 10:00:00 2026] [pid 7] ",
  "20260301-10:00:00:123|Uploader|4410|",
  "[03.01 10:00:00] shop.exe - ",
  "71 alpha scheduler 1772359200 ",
  "[  812.004211] ",
])("the header %j, which has no level, is not part of a pattern", (header) => {
  expect(lineOf(`${header}5% of disk sda1 is left`).get("_pattern")).toBe("<*> of disk <*> is left");
});

test("a time in a message is a value and ends no header", () => {
  expect(lineOf("5 jobs ran at 10:00:00 today").get("_pattern")).toBe("<*> jobs ran at <*> today");
});

test.each(ALL_TEXT_FORMATS.flatMap(({ samples }) => samples))(
  "a line with other numbers gives the pattern of %s",
  (line) => {
    expect(linePattern(line, fieldsOf(line), false)).toBe(linePattern(line, fieldsOf(line), true));
  },
);

test("a thread, a logger and a pid split no pattern, and audit records are told apart", async () => {
  const headers = ["[main] shop.v2.Cart -", "[Signal Dispatcher] shop.Orders -", "4410 --- [exec-1] c.e.Cart :"];
  const records = ["CWD", "EOE"].map((type) => `type=${type} msg=audit(1772359200.101:71): item=0`);
  expect(await patternsOf(headers.map((header) => `2026-03-01 10:00:00,001 INFO ${header} saved cart 7`))).toEqual([
    "INFO saved cart <*>",
  ]);
  expect(lineOf(records[0]).get("_pattern")).toBe("type=CWD msg=audit(<*>): item=<*>");
  expect(await patternsOf(records)).toHaveLength(2);
});
