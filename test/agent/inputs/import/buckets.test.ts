/** `import s3://`, `import -`, and `sources.s3` under `maintain`. */
import fs from "node:fs";
import { crc32, gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { expiryRecordPrefix } from "../../../../core/storage/catalog/expiry-keys.ts";
import { everythingIn, newKey } from "../../../support/encryption.ts";
import { expectEachOnce } from "../../../support/hosts.ts";
import { s3Server } from "../../../support/s3-server.ts";
import { jsonLines, sandbox } from "../../../support/sandbox.ts";
import { ACCOUNT, balancerKey, sourceBucket } from "../../../support/source-bucket.ts";

async function host(settings, archive) {
  const server = await s3Server();
  const box = sandbox({ AWS_ENDPOINT_URL: server.endpoint, ...(archive && { CORDWOOD_ARCHIVE: archive }) });
  if (settings) box.settings(settings);
  return { server, box, source: sourceBucket(server), text: () => box.archived().join("") };
}

test("many objects become one archive for each stream and day, once, and the source is only read", async () => {
  const { box, source, text } = await host();
  source.deliver(30, 9);
  source.deliver(30);
  source.deliver(5, 0, "admin");
  source.write(`AWSLogs/${ACCOUNT}/ELBAccessLogTestFile`, "Enable AccessLog");
  source.write("AWSLogs-old/a.log", "not under the prefix\n");
  const rows = jsonLines((await box.ok("import", "--json", "s3://alb/AWSLogs")).stdout);
  expect(rows).toHaveLength(65);
  expect(rows[0]).toMatchObject({ host: ACCOUNT, stream: "alb.shop", outcome: "imported", keys: [expect.any(String)] });
  expect(box.keys().map((key) => key.split("/")[1])).toEqual(["alb.admin", "alb.shop", "alb.shop"]);
  expect((await box.ok("search", "line-64")).stdout).toContain("203.0.113.7");

  source.deliver(2, 9);
  const again = jsonLines((await box.ok("import", "--json", "s3://alb/AWSLogs/")).stdout);
  expect(again.filter(({ outcome }) => outcome === "known")).toHaveLength(65);
  source.deliver(1);
  box.settings(`sources: { s3: "s3://alb/AWSLogs/${ACCOUNT}/" }`);
  await box.ok("run");
  expectEachOnce(text(), 68);
  expect(text()).not.toMatch(/Enable|not under/);
  expect(new Set(source.requests().map(({ method }) => method))).toEqual(new Set(["GET"]));
  await box.ok("verify", "--read");
  expect((await box.cordwood("doctor")).stdout).toContain(`goes to the stream alb.shop of the host ${ACCOUNT}`);
});

test("each object stays whole, and a replaced one gives only its new lines", async () => {
  const { box, source, text } = await host('sources: { s3: { url: "s3://alb/app/", stream: app } }');
  source.write("app/1.json", gzipSync('{"Records":[1]}'));
  source.write("app/2.json", '{"Records":[2]}');
  source.write("app/3.log", "one\n");
  source.write("app/4.log", "");
  await box.ok("maintain");
  expect(text()).toBe('{"Records":[1]}\n{"Records":[2]}\none\n');
  source.write("app/1.json", '{"Records":[1]}');
  source.write("app/2.json", '{"Records":[3]}');
  source.write("app/3.log", "one\ntwo\n");
  await box.ok("maintain");
  await box.ok("maintain");
  expect(box.archived().map(String).sort()[1]).toBe('{"Records":[3]}\ntwo\n');
  expect(box.keys()).toHaveLength(2);
});

test("years of keys cost a few listings in each run, and the sweep still finds an object that is years late", async () => {
  const { server, box, source, text } = await host('sources: { s3: { url: "s3://alb/", exclude: "*_x*" } }');
  for (let at = 0; at < 12_000; at++) source.write(balancerKey(3 + (at % 100) * 10, `x${at}`), "excluded");
  source.deliver(1, 500);
  await box.ok("maintain");
  expectEachOnce(text(), 1);
  source.deliver(1, 1);
  source.deliver(1, 4);
  server.requests.length = 0;
  await box.ok("maintain");
  expectEachOnce(text(), 2);
  expect(source.requests().filter(({ query }) => query["list-type"] && !query.delimiter)).toHaveLength(2 + 6);
  await box.ok("maintain");
  await box.ok("maintain");
  expectEachOnce(text(), 3);
});

test("objects that cannot be read are named by their cause, and taken once they can be", async () => {
  const { box, source, text } = await host();
  source.deliver(4);
  for (const key of source.keys().slice(1)) source.transition(key);
  source.write("flow/a.log.parquet", "PAR1");
  source.write("cut.gz", gzipSync("line-0 again\n").subarray(0, -3));
  const { status, stderr } = await box.cordwood("import", "s3://alb");
  expect(status).toBe(1);
  expect(stderr).toContain("nor 2 other objects like it: it is frozen in Glacier");
  for (const key of source.keys().slice(1, 4)) expect(stderr).toContain(key);
  expect(stderr).toContain("s3://alb/flow/a.log.parquet: it is a Parquet file");
  expect(stderr).toContain("s3://alb/cut.gz: it is cut short");
  expectEachOnce(text(), 1);
  for (const object of source.objects.values()) object.restore = { untilMs: Date.now() + 60_000 };
  await box.ok("import", `s3://alb/${source.keys()[1]}`);
  expect(text().split("\n")).toHaveLength(3);
  await box.ok("import", "s3://alb/AWS*");
  expectEachOnce(text(), 4);
  for (const [url, words] of [
    ["s3://alb/typo", "no object under"],
    ["s3://typo/", "Check the bucket's name, and"],
  ])
    expect(await box.cordwood("import", url)).toMatchObject({ status: 1, stderr: expect.stringContaining(words) });
});

test("the rules of logs and of the source protect an object, also in an import", async () => {
  const key = newKey();
  const rules = (recipient) => `
logs:
  - { match: "s3://alb/debug/**", archive: false }
  - { match: /var/log/pay.log, encrypt: ${recipient} }
sources: { s3: { url: "s3://alb/AWSLogs/", redact: ip } }`;
  const { box, source, text } = await host(rules("mistake"));
  source.deliver(2);
  source.write("debug/a.log", "hunter2\n");
  source.write("copies/pay.log.1", "card 4111\n");
  const refused = await box.cordwood("import", "s3://alb/");
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/pay\.log\.1.*logs\[0\].*archive: false/s),
  });
  expectEachOnce(text(), 2);
  box.settings(rules(key.recipient));
  await box.ok("import", "s3://alb/");
  expect(String(everythingIn(box.path("archive")))).not.toMatch(/hunter2|card 4111|203\.0\.113\.7/);
  expect((await box.ok("cat", "--identity", box.write("key", key.secret))).stdout).toContain("card 4111");
});

test("the archive is no source, and is left out of a source that holds it", async () => {
  const { server, box } = await host("", "s3://logs/cordwood");
  for (const key of ["a.log", "z.log"]) server.bucket.put(key, Buffer.from(`${key}\n`));
  for (let round = 0; round < 2; round++) await box.ok("import", "s3://logs");
  const archived = server.bucket
    .keys("cordwood/archives/")
    .map((key) => gunzipSync(server.bucket.objects.get(key).body));
  expect(archived.join("")).toBe("a.log\nz.log\n");
  for (const url of ["s3://logs/cordwood", "s3://logs/cordwood/archives/a/"])
    expect((await box.cordwood("import", url)).stderr).toContain("is the archive itself");
  box.settings('sources: { s3: ["s3://logs/cordwood/", "s3://alb/"] }');
  expect((await box.cordwood("doctor")).stdout).toMatch(/is the archive itself.*nothing has kept up with s3:\/\/alb/s);
});

test("a receipt says nothing of a text that is redacted or encrypted, and no line is lost by that", async () => {
  const key = newKey();
  const { box, source } = await host(
    `sources: { s3: [{ url: "s3://alb/a/", redact: ip }, { url: "s3://alb/b/", encrypt: ${key.recipient} }] }`,
  );
  source.write("a/1.log", "from 203.0.113.7\n");
  source.write("b/1.log", "pin 4711\n");
  await box.ok("import", "s3://alb/");
  const folder = box.path("archive/state/s3/receipts");
  const receipts = fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(".json"))
    .flatMap((name) => Object.values(JSON.parse(fs.readFileSync(`${folder}/${name}`, "utf8")).objects))
    .sort((a, b) => a.archives[0].key.localeCompare(b.archives[0].key));
  const common = { turn: 1, tag: expect.stringMatching(/^@\d{13}$/), archives: [expect.anything()] };
  expect(receipts).toEqual([{ ...common, upTo: { bytes: 10, crc32: crc32("from [ip]\n") } }, common]);

  source.write("a/1.log", "from 203.0.113.7\nto 203.0.113.8\n");
  source.write("b/1.log", "pin 4712\n");
  await box.ok("import", "s3://alb/");
  box.settings("{}");
  await box.ok("import", "s3://alb/");
  const { stdout } = await box.ok("cat", "--identity", box.write("key", key.secret));
  expect(stdout.trim().split("\n").sort()).toEqual(["from [ip]", "pin 4711", "pin 4712", "to [ip]"]);
});

test("objects in UTF-16 are joined and redacted once their encoding is named", async () => {
  const { box, source } = await host();
  for (const [at, end] of ["\r\n", "", "\n"].entries())
    source.write(`win/${at}.log`, Buffer.from(`\ufeff2026-03-01T10:00:0${at}Z line-${at} José${end}`, "utf16le"));
  expect((await box.cordwood("import", "s3://alb/")).stderr).toContain("encoding: utf-16le");
  box.settings(`
parsers: [{ stream: win, encoding: utf-16le }]
logs: [{ match: "s3://alb/win", redact: [{ pattern: José }] }]`);
  source.write("win/9.zip", Buffer.from("PK\x03\x04".padEnd(40, "\0")));
  expect((await box.cordwood("import", "s3://alb/")).stderr).toContain("9.zip: it is not text");
  const rows = jsonLines((await box.ok("query", "--json", "* | fields _time, _line")).stdout);
  expect(rows.map(({ _time, _line }) => [Date.parse(_time) % 60_000, _line.trimEnd()])).toEqual(
    [0, 1, 2].map((at) => [at * 1000, `2026-03-01T10:00:0${at}Z line-${at} [redacted]`]),
  );
});

test("two runs that send the same objects to different streams take each once", async () => {
  const { server, box, source, text } = await host();
  for (const daysAgo of [3, 2]) source.deliver(1, daysAgo);
  let other = { status: -1 };
  server.intercept = async ({ operation }) => {
    if (operation !== "GetObject") return;
    server.intercept = () => undefined;
    other = await box.ok("import", "s3://alb/", "--stream", "other", "--host", "other");
  };
  await box.ok("import", "s3://alb/");
  expect(other.status).toBe(0);
  expectEachOnce(text(), 2);
  await box.ok("verify");
});

test("a rule for an address covers what is below it, and doctor names one that covers nothing", async () => {
  const { box, source, text } = await host(`
sources: { s3: "s3://alb/" }
logs: [{ match: ["s3://alb/a/", "s3://alb/b", "s3://alb/c/*", "S3://alb/d*", "s3://alb/typo/"], redact: ip }]`);
  for (const folder of ["a", "b", "c", "dd", "bb"]) source.write(`${folder}/x/1.log`, `${folder} 203.0.113.7\n`);
  await box.ok("maintain");
  expect(text().trim().split("\n").sort()).toEqual(["a [ip]", "b [ip]", "bb 203.0.113.7", "c [ip]", "dd [ip]"]);
  expect((await box.cordwood("doctor")).stdout.match(/the rule for \S+/g)).toEqual(["the rule for s3://alb/typo/"]);
});

test("what a source excludes stays out of every source and import, unless another source names that folder", async () => {
  const { box, source, text } = await host(`
sources:
  s3:
    - { url: "s3://alb/logs/", exclude: ["*.secret", old/, tmp, /top, logs, "pay/**"] }
    - { url: "s3://alb/logs/pay/", stream: payments }`);
  const kept = ["logs/1.log", "logs/a/top/1.log", "logs/older/1.log", "logs/pay/1.log", "other/1.secret"];
  for (const key of [...kept, "logs/pay/1.secret", "logs/old/1.log", "logs/a/tmp/b/1.log", "logs/top/1.log"])
    source.write(key, key);
  await box.ok("maintain");
  expect((await box.ok("import", "s3://alb/")).stderr).toContain("not importing 4 objects: sources.s3[0].exclude");
  expect(text().trim().split("\n").sort()).toEqual(kept);
});

test("another Cordwood archive in a source is left out, and folders that only have its names are not", async () => {
  const { box, source, text } = await host();
  await box.ok("import", box.write("a.log", "staged\n"), "--archive", "s3://alb/staging", "--data-dir", "other");
  await box.ok("maintain", "--archive", "s3://alb/staging", "--data-dir", "other");
  for (const key of ["shop/archives/1.log", "shop/live/1.log", "staging/z.log"]) source.write(key, key);
  expect((await box.ok("import", "s3://alb/")).stderr).toContain("Cordwood's own objects in s3://alb/staging/");
  expect(text().trim().split("\n").sort()).toEqual(["shop/archives/1.log", "shop/live/1.log", "staging/z.log"]);
});

test("an import replaces an archive that is lost, but hides no loss and undoes no expiry", async () => {
  const { box, source, text } = await host();
  for (const daysAgo of [3, 2, 1]) source.deliver(2, daysAgo);
  const lose = (key) => fs.rmSync(box.path(`archive/${key}`));
  const [lost, expired, partlyLost] = new Set(
    jsonLines((await box.ok("import", "--json", "s3://alb/")).stdout).flatMap(({ keys }) => keys),
  );
  lose(lost);
  source.deliver(1, 3);
  expect((await box.ok("import", "s3://alb/")).stderr).toContain(`${lost} is lost`);
  await box.ok("import", "s3://alb/");
  expectEachOnce(text(), 7);
  await box.ok("verify");
  await box.ok("search", "line-0");

  lose(partlyLost);
  source.delete(source.keys().at(-1));
  await box.ok("import", "s3://alb/");
  expect((await box.cordwood("verify")).stdout).toContain(`missing: ${partlyLost}`);
  lose(expired);
  box.write(`archive/${expiryRecordPrefix(expired)}record`, "");
  await box.cordwood("import", "s3://alb/");
  expect(text()).not.toContain("line-2 ");
});

test("standard input is decompressed and protected as a file is", async () => {
  const box = sandbox();
  box.settings("logs: [{ match: /var/log/web.log, stream: web, redact: ip }]");
  const pipe = (input, ...flags) => box.start(["import", "--json", ...flags, "-"], { input }).done;
  const [row] = jsonLines((await pipe(gzipSync("from 203.0.113.7\n"), "--stream", "web")).stdout);
  expect(row).toMatchObject({ path: "-", host: "web1", stream: "web", outcome: "imported", keys: box.keys() });
  expect((await box.ok("search", "from")).stdout).toBe("from [ip]\n");
  expect(jsonLines((await pipe("")).stdout)).toMatchObject([{ stream: "stdin", outcome: "empty" }]);
  expect(await pipe(gzipSync("a\n").subarray(0, -3))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("cut short"),
  });
  expect(box.keys()).toHaveLength(1);
});
