/** Headers, documents, split lines, parsers and encodings, through the built command. */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { entryKey } from "../../../core/storage/catalog/keys.ts";
import { newKey } from "../../support/encryption.ts";
import { jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

const stamp = (second) => new Date(Date.UTC(2026, 2, 1, 10, 0, second)).toISOString();
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

async function imported(logs, settings) {
  const box = sandbox();
  if (settings) box.settings(settings);
  for (const [stream, content] of Object.entries(logs))
    await box.ok("import", "--stream", stream, box.write(`${stream}.log`, content, "2026-03-02"));
  box.rows = async (query, ...flags) => jsonLines((await box.cordwood("query", "--json", query, ...flags)).stdout);
  box.count = async (filter, ...flags) => (await box.rows(`${filter} | stats count() as n`, ...flags))[0]?.n;
  return box;
}

test("a header names the columns of later blocks, also when the first is skipped and when it changes", async () => {
  const pad = "x".repeat(200);
  const csv = `\ufefftime,user,pad\r\n${times(12_000, (at) => `${stamp(at)},u${at},${pad}\r\n`).join("")}`;
  const w3c = (fields, from, line) =>
    `#Fields: date time ${fields} pad\n${times(
      6000,
      (at) =>
        `${stamp(from + at)
          .slice(0, 19)
          .replace("T", " ")} ${line(from + at)} ${pad}\n`,
    ).join("")}`;
  const iis =
    w3c("c-ip cs-username", 0, (at) => `192.0.2.1 u${at}`) + w3c("cs-username c-ip", 6000, (at) => `u${at} 192.0.2.2`);
  const box = await imported({ csv, iis });
  expect(await box.rows("user:u11999 | fields _stream, ip")).toEqual([
    { _stream: "csv", ip: null },
    { _stream: "iis", ip: "192.0.2.2" },
  ]);
  expect(await box.count("user:*", "--since", stamp(11_990))).toBe(20);
});

test("live lines have the columns of a header that an earlier tick shipped, also encrypted and in UTF-16", async () => {
  const [box, key] = [sandbox(), newKey()];
  const wide = (text) => Buffer.from(text, "utf16le");
  const log = box.write(
    "jobs.csv",
    wide(`\ufefftime,user,n\r\n${new Date(Date.now() - 7_200_000).toISOString()},Zoë,1\r\n`),
  );
  box.settings(
    `live: 1s\nlogs: { match: "*.csv", stream: jobs, encrypt: ${key.recipient} }\nparsers: { stream: jobs, encoding: UTF-16 }`,
  );
  const run = (aheadMs) =>
    box.call(["run", "-s", box.path("state"), box.write("conf", `${log} {\nweekly\n}\n`)], { aheadMs });
  await run(0);
  fs.appendFileSync(log, wide(`${new Date().toISOString()},Åsa,2\r\n`));
  await run(5000);
  const query = async (...args) =>
    (
      await box.cordwood(
        "query",
        '* | where user:* | format "$user"',
        "--identity",
        box.write("key", key.secret),
        ...args,
      )
    ).stdout;
  expect(await query()).toBe("Zoë\nÅsa\n");
  expect(await query("--since", "1h")).toBe("Åsa\n");
});

test("a document of several blocks reads as its records, and cat gives it back", async () => {
  const Records = times(9000, (at) => ({ eventTime: stamp(at), id: `e${at}`, pad: "x".repeat(250), last: `z${at}` }));
  const logs = { compact: JSON.stringify({ Records }), indented: JSON.stringify(Records, null, 2) };
  const box = await imported(logs);
  expect(await box.count("*")).toBe(18_000);
  expect(await box.count("id:*", "--since", stamp(8990))).toBe(20);
  expect((await box.ok("search", "e8999", "z8999", "--stream", "compact")).stdout).toBe(
    `${JSON.stringify(Records[8999])}\n`,
  );
  expect((await box.ok("cat", "--stream", "indented", "--since", stamp(5))).stdout).toBe(logs.indented);
});

test("a batch of OTLP gives a line for each record, with its resource", async () => {
  const logRecords = ["é", "b"].map((body, at) => ({
    timeUnixNano: `177235920${at}000000000`,
    body: { stringValue: body },
  }));
  const batch = JSON.stringify({
    resourceLogs: [{ resource: { attributes: [] }, scopeLogs: [{ scope: { name: "s" }, logRecords }] }],
  });
  const box = await imported({ otel: `${batch}\n` });
  expect(await box.rows("scope.name:s | fields _time, body.stringValue as b")).toEqual([
    { _time: stamp(0), b: "é" },
    { _time: stamp(1), b: "b" },
  ]);
});

test("a split line is found by a word that was cut, also across blocks and after a roll-up", async () => {
  const piece = (at, mark, text) => `${stamp(at)} stdout ${mark} ${text}\n`;
  const line = (at) =>
    piece(at, "P", `{"n":${at},"pad":"${"x".repeat(16_000)}","id":"ORDER`) +
    piece(at, "F", `${at}z","pad2":"${"y".repeat(9000)}"}`);
  const box = await imported({ pod: times(130, line).join("") });
  await box.ok("maintain");
  expect(await box.count("*")).toBe(130);
  expect(await box.count("id:ORDER*")).toBe(130);
  expect(await box.count("ORDER41z n:41")).toBe(1);
  expect((await box.ok("search", "-c", "ORDER41z")).stdout).toBe("1\n");
  expect((await box.ok("search", "41z")).stdout).toMatch(/^\S+ stdout F 41z/);
});

test("a parser reads old archives at once, and other readers have it after maintain, until it is removed", async () => {
  const box = await imported({
    app: `${stamp(0)} <BAD> order xA7x took 12ms\n${stamp(1)} <error> order xB8x took 900ms\n`,
  });
  const elsewhere = async () =>
    (await box.call(["query", "order:B8"], { env: { CORDWOOD_SETTINGS: box.write("other.yaml", "{}") } })).status;
  box.settings('parsers: { stream: "a*", extract: "<<level>> order x<order>x took <duration_ms>ms" }');
  expect(await box.rows("order:B8 | fields duration_ms, _level, _format")).toEqual([
    { duration_ms: 900, _level: "error", _format: "extract parser" },
  ]);
  expect(await elsewhere()).toBe(1);
  await box.ok("maintain");
  expect(await elsewhere()).toBe(0);
  box.settings("host: web1");
  await box.ok("maintain");
  expect(await elsewhere()).toBe(1);
});

test("a record of parsers of version 1 is used, and a damaged one is reported", async () => {
  const box = await imported({ app: Buffer.from(`${stamp(0)} Müller took 12ms\n`, "latin1") });
  box.write("archive/state/parsers.json", fs.readFileSync(join(ROOT, "test/data/parsers-v1/parsers.json")));
  expect(await box.count("Müller duration_ms:12")).toBe(1);
  box.write("archive/state/parsers.json", "{");
  expect((await box.ok("search", "took")).stderr).toContain("without the archive's parsers");
});

test.each([
  ["{ stream: a, nginx: hello }", "nginx has no variable"],
  ["{ stream: a, apache: '%h %Z' }", "apache has %Z, which is not"],
  ["{ stream: a, postgres: '%m %y' }", "postgres has %y"],
  ["{ stream: a, extract: '(?<a>' }", "extract is not a valid pattern"],
  ["{ stream: a, format: ngnix }", "format must be one of"],
  ["{ stream: a, encoding: klingon }", "encoding must be an encoding"],
  ["{ stream: a, nginx: $a, apache: '%h' }", "has both nginx and apache"],
  ["{ nginx: $a }", "stream is missing"],
])("the parser %s is refused", async (parser, message) => {
  const box = sandbox();
  box.settings(`parsers: [${parser}]`);
  expect((await box.cordwood("query", "*")).stderr).toContain(message);
});

test("another encoding gets a warning until it is named, also after a roll-up", async () => {
  const gbk = Buffer.concat([Buffer.from(`${stamp(0)} `), Buffer.from("d6a7b8b6", "hex"), Buffer.from(" failed\n")]);
  const wide = Buffer.from(`\ufeff${stamp(0)} ERROR 上 支付\r\n${stamp(9)} INFO fine\r\n`, "utf16le");
  const box = await imported({ gbk, wide });
  await box.ok("maintain");
  expect(await box.cordwood("search", "--stream", "gbk", "支付")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("gbk is not UTF-8"),
  });
  box.settings("parsers: [{ stream: gbk, encoding: GB2312 }, { stream: wide, encoding: utf-16le }]");
  expect(await box.ok("search", "-c", "支付")).toMatchObject({ stdout: "2\n", stderr: "" });
  expect(await box.count("_level:error")).toBe(1);
  expect(await box.count("*", "--stream", "wide", "--since", stamp(5))).toBe(1);
  box.settings("parsers: { stream: gbk, encoding: utf-16be }");
  expect((await box.cordwood("search", "--stream", "gbk", "failed")).stderr).toContain("does not look like utf-16be");
});

test("a filter names the streams that lack its field, and fields says which formats it saw", async () => {
  const box = await imported({ api: `{"time":"${stamp(0)}","status":503}\n`, batch: "all done\nreally\n" });
  expect((await box.ok("query", "status:>=500")).stderr).toContain("the field status was not found in batch;");
  expect((await box.ok("query", "status:>=500", "--stream", "api")).stderr).toBe("");
  const { stderr } = await box.ok("fields");
  expect(stderr).toContain("formats: text 67%, json 33%");
  expect(stderr).toContain("add a parser");
});

test("the counts of an entry from an earlier reader are not trusted", async () => {
  const box = await imported({ cloud: `{"reqId":"a","level":1,"time":"${stamp(0)}"}\n` });
  const entry = `archive/${entryKey(box.keys()[0])}`;
  box.write(entry, JSON.stringify({ ...JSON.parse(box.read(entry)), levels: { fatal: 1 }, readerVersion: undefined }));
  expect(await box.rows("* | stats count() as n by _level")).toEqual([{ _level: "info", n: 1 }]);
});

test("CSV keeps its fields over a line break in a cell and after a second header, and a file with none is reported", async () => {
  const csv = `time,note,status\n${stamp(0)},"a,\nb",500\n${stamp(1)},5" disk,500\nstatus,time,note\n500,${stamp(2)},c\n`;
  const box = await imported({ jobs: csv });
  expect([await box.count("status:500"), await box.count("status:*")]).toEqual([3, 3]);
  await box.ok("import", "--stream", "jobs", box.write("later.csv", `500,${stamp(3)},d\n`, "2026-03-03"));
  const { stderr } = await box.cordwood("query", "status:500");
  expect(stderr).toContain("some files of jobs have no header line");
  expect(stderr).toContain('{ stream: "jobs", header: "status,time,note" }');
});

test("a pasted format keeps nginx's braces and fits only its own lines, and fields names a parser that fits none", async () => {
  const at = "[01/Mar/2026:10:00:00 +0000]";
  const box = await imported(
    {
      web: `192.0.2.1 - - ${at} "GET /a HTTP/1.1" 200 5120\n192.0.2.2 ${at} "GET /b HTTP/1.1" 200 12.250s\n`,
      app: "<error> disk is full\n",
      other: "nothing to see\n",
    },
    `parsers:
  - stream: web
    nginx: main '$remote_addr [$time_local] "$request" $status \${request_time}';
  - { stream: [app, other], extract: "<<level>> <message>" }`,
  );
  expect(await box.rows("* | fields bytes, duration_ms", "--stream", "web")).toEqual([
    { bytes: 5120, duration_ms: null },
    { bytes: null, duration_ms: 12_250 },
  ]);
  expect(await box.rows("* | fields message", "--stream", "app")).toEqual([{ message: "disk is full" }]);
  const { stderr } = await box.ok("fields", "--stream", "other");
  expect(stderr).toContain("The nginx parser for web covers none");
  expect(stderr).toContain("The extract parser for app, other does not fit");
});

test("lines keep their fields when their addresses are redacted", async () => {
  const lines = [
    "Mar  1 10:00:00 192.0.2.1 sshd[1]: Failed password for ann from 192.0.2.9 port 22 ssh2",
    '192.0.2.9 - ann [01/Mar/2026:10:00:01 +0000] "GET /a HTTP/1.1" 500 12',
  ];
  const box = await imported({ app: `${lines.join("\n")}\n` }, 'logs: { match: "*.log", redact: [ip] }');
  expect(await box.rows("* | stats count() as n by user, ip")).toEqual([{ user: "ann", ip: "[ip]", n: 2 }]);
});

/** A host with one live log. `tick` adds lines, with the time of their writing if one is given, and ships them. */
function liveLog(settings) {
  const box = sandbox();
  const log = box.write("app.log", "");
  box.settings(`live: 1s\n${settings}`);
  let ticks = 0;
  box.tick = (text, written) => {
    fs.appendFileSync(log, text);
    if (written) fs.utimesSync(log, new Date(written), new Date(written));
    const aheadMs = 5000 * ticks++;
    return box.call(["run", "-s", box.path("state"), box.write("conf", `${log} {\nweekly\n}\n`)], { aheadMs });
  };
  return box;
}

test("the pieces of a split line are shipped live together, and so are redacted as one line", async () => {
  const box = liveLog('logs: { match: "*.log", redact: [email] }');
  const head = `${new Date().toISOString()} stdout`;
  await box.tick(`${head} F first\n${head} P to ann@exam\n`);
  expect((await box.ok("query", "*")).stdout).toBe(`${head} F first\n`);
  await box.tick(`${head} F ple.com\n`);
  expect((await box.ok("query", "*")).stdout).toBe(`${head} F first\n${head} F to [email]\n`);
});

test("live lines of the repeated hour get the time at which they were written", async () => {
  const box = liveLog("timezone: Europe/Berlin");
  const written = { "02:50": "00:50", "02:05": "01:05", "03:10": "02:10" };
  for (const [local, utc] of Object.entries(written))
    await box.tick(`2025-10-26 ${local}:00 a\n`, `2025-10-26T${utc}:01Z`);
  const rows = jsonLines((await box.ok("query", "--json", "* | fields _time")).stdout);
  expect(rows.map(({ _time }) => _time.slice(11, 16))).toEqual(Object.values(written));
});

test("a batch of OTLP with one record is shown as it was written, and has that record's fields", async () => {
  const record = { timeUnixNano: "1772359200000000000", severityNumber: 17, body: { stringValue: "no stock" } };
  const resource = { attributes: [{ key: "service.name", value: { stringValue: "cart" } }] };
  const batch = `${JSON.stringify({ resourceLogs: [{ resource, scopeLogs: [{ logRecords: [record] }] }] })}\n`;
  const box = await imported({ otel: batch });
  expect((await box.ok("search", "stock")).stdout).toBe(batch);
  expect(await box.rows("* | fields _time, _level, message, service.name")).toEqual([
    { _time: stamp(0), _level: "error", message: "no stock", "service.name": "cart" },
  ]);
});

test("a line that extract does not match keeps a field that it states, and loses one that was inferred", async () => {
  const lines = [
    "Mar  1 10:00:00 web1 sshd[1]: Invalid user ann from 192.0.2.1 port 22",
    "Mar  1 10:00:01 web1 sshd[1]: Accepted password for bob from 192.0.2.2 port 22 ssh2",
    "Mar  1 10:00:02 web1 shop[2]: paid ip=192.0.2.3",
    '192.0.2.4 - - [01/Mar/2026:10:00:03 +0000] "GET / HTTP/1.1" 200 5',
  ];
  const box = await imported({ app: `${lines.join("\n")}\n` });
  const rows = await box.rows(String.raw`* | extract /Invalid user \S+ from (?<ip>\S+)/ | fields ip`);
  expect(rows.map(({ ip }) => ip)).toEqual(["192.0.2.1", null, "192.0.2.3", "192.0.2.4"]);
});
