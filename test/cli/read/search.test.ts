import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { entryKey, indexKey } from "../../../core/storage/catalog/keys.ts";
import { s3Server } from "../../support/s3-server.ts";
import { CORDWOOD, execute, jsonLines, sandbox } from "../../support/sandbox.ts";

const LINES = [
  "2026-03-01T10:00:00Z INFO start",
  "2026-03-01T10:00:01Z ERROR disk full on 10.0.0.1",
  "\tat Disk.write",
  "2026-03-01T10:30:00Z INFO quiet",
  "2026-03-01T11:00:00Z INFO disks on 10.0.0.11",
  "2026-03-01T12:00:00Z ERROR Disk gone",
];
const LOG = `${LINES.join("\n")}\n`;
const text = (...picks) => picks.map((pick) => `${LINES[pick] ?? pick}\n`).join("");
const numbered = (name, count) =>
  Array.from({ length: count }, (_, at) => `${name}${at} ${"filler ".repeat(20)}\n`).join("");
const statsOf = ({ stderr }) => JSON.parse(stderr.trim().split("\n").at(-1));

async function archived(content = LOG, env = {}) {
  const box = sandbox(env);
  await box.ok("import", "--stream", "app", box.write("app.log", content, "2026-03-01T23:00Z"));
  return box;
}

test("an empty result names --substring when the blocks that were read show that it would match", async () => {
  const box = await archived("from 192.0.2.77 \x1b[31mERROR\x1b[0m to=\\u003calice 订单12345\n");
  for (const term of ["192.0.2.", "ERROR", "alice", "订单"]) {
    const hinted = { status: 1, stdout: "", stderr: expect.stringContaining("--substring") };
    expect(await box.cordwood("search", term), term).toMatchObject(hinted);
  }
  const absent = await box.cordwood("search", "--stats", "ERRO");
  expect(JSON.parse(absent.stderr)).toMatchObject({ matches: 0, candidates: 0 });
});

test("options and exit statuses follow grep", async () => {
  const box = await archived();
  for (const [args, stdout, status = 0] of [
    [["10.0.0.1"], text(1)],
    [["-i", "disk", "error"], text(1, 5)],
    [["--substring", "disk"], text(1, 4)],
    [["--regex", "[Dd]isk (full|gone)$"], text(5)],
    [["-c", "INFO"], "3\n"],
    [["-c", "absent"], "0\n", 1],
    [["-A1", "ERROR"], text(1, 2, "--", 5)],
    [["-C", "1", "-A", "0", "ERROR"], text(0, 1, "--", 4, 5)],
    [["--limit", "2", "INFO"], text(0, 3)],
    [["Disk", "--since", "2026-03-01T10:00:01Z", "--until", "2026-03-01T13:00+01:00"], text(2)],
    [["--", "--absent"], "", 1],
  ]) {
    expect(await box.cordwood("search", ...args), args.join(" ")).toMatchObject({ stdout, stderr: "", status });
  }
  expect(await box.cordwood("search", "INFO", "--from-host", "db*")).toMatchObject({
    stdout: "",
    stderr: expect.stringMatching(/--from-host.*db\*.* selects no archive/),
    status: 1,
  });
});

test("a wrong call says what is wrong, with status 2", async () => {
  const box = await archived();
  for (const [args, message] of [
    [[""], "a term is empty"],
    [["a\nb"], "newline"],
    [["x".repeat(9000)], "limit of 8000 bytes"],
    [["--regex", "(a"], "(a is not a regular expression"],
    [["x", "--since", "1/3/2026"], '--since "1/3/2026" is not a time'],
    [["x", "--since", "1h", "--until", "2h"], "is later than"],
    [["x", "-C", "many"], "whole number"],
    [["x", "--archive", box.path("app.log")], "is not a directory"],
  ]) {
    expect(await box.cordwood("search", ...args)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  }
  expect((await box.cordwood("search", "x".repeat(8000), "-i")).status).toBe(1);
  expect((await box.cordwood("search", "x", "--archive", "typo")).stderr).toContain("no such directory");
});

test("--json gives each line its time, and --histogram counts them", async () => {
  const box = await archived();
  const row = { time: "2026-03-01T10:00:01.000Z", stream: "app", host: "web1", key: box.keys()[0] };
  expect(jsonLines((await box.ok("search", "--json", "-B1", "Disk.write")).stdout)).toEqual([
    { ...row, line: LINES[1], match: false },
    { ...row, line: LINES[2], match: true },
  ]);
  const bars = (await box.ok("search", "--histogram", "-i", "disk")).stdout.split("\n");
  expect([bars[0], bars[1], bars.at(-2)]).toEqual([
    `2026-03-01 10:00  2  ${"█".repeat(50)}`,
    "2026-03-01 10:05  0",
    `2026-03-01 12:00  1  ${"█".repeat(25)}`,
  ]);
});

test("a pipe gets the original bytes, and a term may be any bytes", async () => {
  const line = Buffer.from("caf\xe9 \x1b[2J \0 odd\r\n", "latin1");
  const box = await archived(Buffer.concat([line, Buffer.from("café odd")]));
  expect((await box.ok("search", "odd")).bytes).toEqual(Buffer.concat([line, Buffer.from("café odd\n")]));
  const typed = await execute(
    "sh",
    ["-c", `"$@" "$(printf 'caf\\351')"`, "sh", process.execPath, CORDWOOD, "search"],
    box,
  );
  expect(typed.bytes).toEqual(line);
  expect(jsonLines((await box.ok("search", "--json", "2J")).stdout)[0].base64).toBe(
    line.subarray(0, -1).toString("base64"),
  );
});

test("a line that is longer than a block is searched whole", async () => {
  const long = `2026-03-01T10:00:00Z first ${"x".repeat((1 << 20) - 30)} across ${"y ".repeat(1e6)}last\n`;
  const box = await archived(text(5) + long + text(4));
  expect((await box.ok("search", "first", "across", "last", "--until", "2026-03-01T10:30")).stdout === long).toBe(true);
  expect((await box.ok("search", "disks")).stdout).toBe(text(4));
  expect((await box.ok("cat", "--since", "2026-03-01T10:30")).stdout).toBe(text(5, 4));
});

describe("on S3", () => {
  async function bucketWith(...contents) {
    const server = await s3Server();
    const box = sandbox(server.env);
    await box.ok(
      "import",
      ...contents.map((content, at) => box.write(`${at}.log`, content, `2026-03-0${at + 1}T12:00Z`)),
    );
    await box.ok("maintain");
    server.requests.length = 0;
    return { server, box, keys: server.bucket.keys("archives/") };
  }

  test("a reader only reads, fetches one block, and counts every byte", async () => {
    const { server, box } = await bucketWith(numbered("a", 40_000), numbered("b", 40_000));
    const result = await box.ok("search", "--stats", "b20000");
    expect(result.stdout).toMatch(/^b20000 [^\n]*\n$/);
    const gets = server.requests.filter(({ operation }) => operation === "GetObject");
    expect(server.requests.every(({ method }) => method === "GET")).toBe(true);
    expect(gets.filter(({ key }) => key.startsWith("archives/"))).toHaveLength(2);
    const stats = statsOf(result);
    expect(stats).toMatchObject({
      matches: 1,
      archives: 2,
      candidates: 1,
      unread: 0,
      // The first listing also probes the server's order, with three requests.
      requests: server.requests.length - 3,
    });
    // There are no parsers, so the answer for them is an error's text.
    const found = gets.filter(({ key }) => key !== "state/parsers.json");
    expect(stats.bytesRead).toBe(found.reduce((sum, { bytesSent }) => sum + bytesSent, 0));
    expect(stats.bytesRead).toBeLessThan(stats.bytesStored / 6);

    server.requests.length = 0;
    expect((await box.ok("search", "-c", "filler")).stdout).toBe("80000\n");
    expect(server.requests.filter(({ key }) => key.startsWith("archives/"))).toHaveLength(4);
  });

  test("only the frozen archives that may match are named, with status 3", async () => {
    const { server, box, keys } = await bucketWith("one warm\n", "two cold\n", "three cold\n");
    for (const key of keys.slice(1)) server.bucket.transition(key);
    expect(await box.cordwood("search", "one")).toMatchObject({ status: 0, stderr: "" });
    const { status, stderr } = await box.cordwood("search", "two");
    expect(status).toBe(3);
    expect(stderr).toContain(`${keys[1]} is frozen in DEEP_ARCHIVE`);
    expect(stderr).toContain("cordwood restore");
    expect(stderr).not.toContain(keys[2]);
    expect(await box.cordwood("cat")).toMatchObject({ status: 1, stdout: "one warm\n" });
  });

  test("a store that refuses us is an error, not an empty result", async () => {
    const { server, box } = await bucketWith("one\n");
    server.authorize = ({ key }) => !key.startsWith("archives/");
    expect((await box.cordwood("search", "one")).status).toBeGreaterThanOrEqual(2);
    server.authorize = () => false;
    expect((await box.cordwood("search", "one")).status).toBe(2);
  });

  test("a reader that leaves, as head does, and --limit both end the search early", async () => {
    const { server, box } = await bucketWith(numbered("a", 20_000), "filler\n");
    expect((await box.ok("search", "--limit", "1", "filler")).stdout).toMatch(/^a0 [^\n]*\n$/);
    server.intercept = ({ key }) => ({ hang: key.startsWith("archives/") && key.includes("2026-03-02") });
    const { child, done } = box.start(["search", "filler"]);
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await done).toMatchObject({ status: 0, stderr: "" });
    const limited = await box.ok("search", "--limit", "1", "--stats", "filler");
    expect(statsOf(limited).matches).toBe(1);
  });
});

describe("never a silent miss", () => {
  const change = (box, key, edit) =>
    fs.writeFileSync(box.path("archive", key), edit(fs.readFileSync(box.path("archive", key))));
  const flip = (fromEnd) => (bytes) => bytes.map((byte, at) => (at === bytes.length - fromEnd ? byte ^ 1 : byte));

  test("a damaged block is named, and the others are searched, before and after a rebuild", async () => {
    const box = await archived(numbered("a", 20_000));
    change(box, box.keys()[0], flip(100));
    expect((await box.cordwood("search", "a1")).status).toBe(0);
    const stderr = expect.stringContaining(`${box.keys()[0]} is damaged`);
    expect(await box.cordwood("search", "a19999")).toMatchObject({ status: 3, stdout: "", stderr });
    expect(await box.cordwood("maintain", "--rebuild")).toMatchObject({ status: 1, stderr });
    expect(await box.cordwood("search", "a1")).toMatchObject({
      status: 3,
      stdout: expect.stringMatching(/^a1 /),
      stderr,
    });
  });

  test.each([
    ["index is damaged", (box, key) => change(box, indexKey(key), flip(3))],
    ["index is gone", (box, key) => fs.rmSync(box.path("archive", indexKey(key)))],
    ["entry is damaged", (box, key) => change(box, entryKey(key), () => "{}")],
    ["entry is newer", (box, key) => change(box, entryKey(key), () => '{"version":2}')],
  ])("an archive whose %s is scanned, with a warning", async (_, harm) => {
    const box = await archived();
    harm(box, box.keys()[0]);
    const result = await box.cordwood("search", "Disk", "--until", "2026-03-01T11:00");
    expect(result).toMatchObject({ status: 0, stdout: text(2), stderr: expect.stringMatching(/^warning: /) });
  });

  test("a foreign object is named and fails nothing, unlike an archive that has lost its start", async () => {
    const box = await archived();
    const [key] = box.keys();
    box.write("archive/archives/app/2026-03-01/web1/stray.log.gz", "start");
    for (const _ of ["before maintain", "after it"]) {
      const stderr = expect.stringMatching(/^warning: \S+stray.log.gz is foreign.*\n.*\n$/);
      expect(await box.cordwood("search", "start")).toMatchObject({ status: 0, stdout: text(0), stderr });
      await box.ok("maintain");
    }
    change(box, key, (bytes) => bytes.fill(0, 0, 4));
    expect(await box.cordwood("search", "start")).toMatchObject({
      status: 3,
      stderr: expect.stringContaining(`${key} is damaged`),
    });
  });

  test("an archive that is gone is named", async () => {
    const box = await archived();
    const [key] = box.keys();
    fs.rmSync(box.path("archive/archives"), { recursive: true });
    expect(await box.cordwood("search", "start")).toMatchObject({
      status: 3,
      stderr: expect.stringContaining(`${key} is in the catalog`),
    });
  });

  test.each([
    ["little-endian with a mark", Buffer.from(`\ufeff${LOG}`, "utf16le")],
    ["big-endian with none", Buffer.from(LOG, "utf16le").swap16()],
    ["after a plain line", Buffer.concat([Buffer.from(text(0)), Buffer.from(LOG, "utf16le")])],
  ])("UTF-16, %s, is named by search and comes back whole from cat", async (_, content) => {
    const box = await archived(content);
    const named = { status: 3, stderr: expect.stringContaining("has UTF-16 text") };
    expect(await box.cordwood("search", "quiet", "--until", "2026-03-01T11:00")).toMatchObject(named);
    expect(await box.cordwood("cat", "--until", "2026-03-01T11:00")).toMatchObject({ ...named, status: 1 });
    expect((await box.ok("cat")).bytes).toEqual(content);
    fs.rmSync(box.path("archive/catalog"), { recursive: true });
    expect(await box.cordwood("search", "quiet")).toMatchObject(named);
  });
});
