import fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { STREAM_ROUTES } from "../../../console/server/explore/routes.ts";
import { JSON_ROUTES } from "../../../console/server/routes.ts";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { readLastVerify } from "../../../core/upkeep/verify/last-verify.ts";
import { putFile } from "../../support/archives.ts";
import { addLog, Console } from "../../support/console.ts";
import { newKey } from "../../support/encryption.ts";
import { filesUnder, ROOT, Sandbox, sandbox } from "../../support/sandbox.ts";
import { startTeam, teamSettings } from "../../support/team.ts";

const ROUTES = Object.keys({ ...JSON_ROUTES, ...STREAM_ROUTES });
const LOG =
  "2026-03-01T10:00:00Z INFO one\n2026-03-01T10:00:01Z ERROR two\n\tat a.b(C.java:1)\n2026-03-01T10:00:02Z INFO three\n";

const box = new Sandbox();
let [ui, key] = [];
beforeAll(async () => {
  key = await addLog(new DirectoryStore(box.path("archive")), LOG);
  ui = await (await Console.start(box)).signIn();
});
afterAll(async () => {
  expect((await ui.stop()).status).toBe(0);
  box.remove();
});

const textsOf = (events) => events.flatMap(({ lines = [] }) => lines.map(({ text }) => text.slice(21)));

test("the first line of output is the link, and its secret works once", async () => {
  expect(ui.link).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#secret=[\w-]{32}$/);
  expect((await ui.post("session", { secret: ui.link.split("=")[1] })).status).toBe(401);
  expect(await ui.unusedLink()).not.toBe(ui.link);
});

test.each(ROUTES)(
  "%s refuses a request with no token, another Host or another Origin, and is documented",
  async (route) => {
    const statusWith = async (headers) => (await ui.post(route, {}, headers)).status;
    for (const authorization of ["", "Bearer wrong"]) expect(await statusWith({ authorization })).toBe(401);
    for (const host of ["example.test", "127.0.0.1.example.test"]) expect(await statusWith({ host })).toBe(403);
    for (const origin of ["http://example.test", "http://127.0.0.1:1", "null"])
      expect(await statusWith({ origin })).toBe(403);
    expect(fs.readFileSync(join(ROOT, "docs/reference/console.md"), "utf8")).toContain(`\`${route}\``);
  },
);

test("the page is under 200 KB compressed, has a strict policy, and no other file is served", async () => {
  const files = await Promise.all(["/", "/main.js", "/main.css", "/icon.svg"].map((path) => ui.send("GET", path)));
  expect(files.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(gzipSync(files.map(({ body }) => body).join("")).length).toBeLessThan(200_000);
  expect(files[0].headers["content-security-policy"]).toContain("default-src 'none'");
  expect(Object.keys(files[0].headers).join()).not.toContain("access-control");
  expect((await ui.send("GET", "/", undefined, { host: "example.test" })).status).toBe(403);
  expect((await ui.send("GET", "/..%2fmain.cjs")).status).toBe(404);
});

test("a request whose length is not stated is answered like any other", async () => {
  const chunked = { "transfer-encoding": "chunked" };
  expect((await ui.post("about", {}, chunked)).status).toBe(200);
  expect((await ui.send("POST", "/api/about", undefined, chunked)).status).toBe(200);
});

test("oversized and malformed requests are refused", async () => {
  const oversized = await ui.send("POST", "/api/query", "{", { "content-length": 2 << 20 });
  const chunked = await ui.post("query", { query: "x".repeat(1 << 20) }, { "transfer-encoding": "chunked" });
  expect([oversized.status, chunked.status]).toEqual([413, 413]);
  expect((await ui.send("POST", "/api/query", "{")).status).toBe(400);
  expect((await ui.json("query", { query: "", limit: 100_001 })).message).toContain("limit is missing");
  expect((await ui.post("restore/plan", { keys: ["../x"], speed: "bulk", days: 1 })).status).toBe(400);
});

test.each([
  [{ query: "a (b" }, { message: "this bracket is not closed", start: 2, end: 3 }],
  [{ query: "x".repeat(9000) }, { message: expect.stringContaining("longer than the limit") }],
  [{ since: "soon" }, { message: '"soon" is not a time' }],
  [{ since: "1h", until: "2h" }, { advice: "Swap them." }],
  [{ timeZone: "Mars/Base" }, { message: '"Mars/Base" is not a time zone' }],
])("a mistake in a search is named: %#", async (search, problem) => {
  expect(await ui.events("query", { query: "", limit: 1, ...search })).toMatchObject([{ type: "failed", ...problem }]);
});

test("a query gives whole entries, newest first, and says whether its limit cut the result", async () => {
  const [whole, cut] = await Promise.all([3, 2].map((limit) => ui.events("query", { query: "", limit })));
  expect(textsOf(whole)).toEqual(["INFO three", "ERROR two\n\tat a.b(C.java:1)", "INFO one"]);
  expect([whole.at(-1).isCut, cut.at(-1).isCut, textsOf(cut).length]).toEqual([false, true, 2]);
});

test("excluding a line also excludes its stack trace", async () => {
  expect(textsOf(await ui.events("query", { query: "-_level:error", limit: 9 }))).toEqual(["INFO three", "INFO one"]);
});

test("the newest days are read first, and no line is lost, doubled or out of order for it", async () => {
  const own = sandbox();
  const store = new DirectoryStore(own.path("archive"));
  const linesOf = (...days) => days.map((day) => `2026-03-${day}T10:00:00Z day ${day}\n`).join("");
  await addLog(store, linesOf("01", "02"), { lastWrite: "2026-03-02T23:00Z" });
  await addLog(store, linesOf("03", "16", "18", "20"), { lastWrite: "2026-03-20T23:00Z" });
  await putFile(store, linesOf("04", "19"), { lastWrite: "2026-03-19T23:00Z", stream: "unindexed" });
  await addLog(store, `${"no stamp".padEnd(21)}day 17\n`, { lastWrite: "2026-03-17T23:00Z", stream: "undated" });
  const other = await (await Console.start(own)).signIn();
  onTestFinished(() => other.stop());
  const expected = ["20", "19", "18", "17", "16", "04", "03", "02", "01"].map((day) => `day ${day}`);
  for (const limit of [2, 4, 6, 9]) {
    const events = await other.events("query", { query: "", limit });
    expect([textsOf(events), events.at(-1).isCut]).toEqual([expected.slice(0, limit), limit < 9]);
    expect(events.filter(({ type }) => type === "warning")).toEqual([]);
  }
});

test("a summary that would read too much stops, and says so", async () => {
  const events = await ui.events("summary", { query: "two", kind: "sources", maxScannedBytes: 10 });
  expect(events.at(-1)).toEqual({ type: "done", isCut: true });
});

test("a summary that columns answer does not stop at the limit", async () => {
  const own = sandbox();
  await own.ok("import", own.write("app.log", "2026-03-01T10:00:00Z ERROR status=500\n".repeat(5), "2026-03-02"));
  await own.ok("maintain");
  const other = await (await Console.start(own)).signIn();
  onTestFinished(() => other.stop());
  for (const kind of ["histogram", "sources"]) {
    const events = await other.events("summary", { query: "status:>=500", kind, maxScannedBytes: 10 });
    expect([events.findLast(({ type }) => type === "rows").rows[0].at(-1), events.at(-1).isCut]).toEqual([5, false]);
  }
});

test("without --allow-changes nothing is changed; with it, a verify is recorded", async () => {
  const before = filesUnder(box.dir);
  expect((await ui.post("restore/start", { keys: [key], speed: "bulk", days: 1 })).status).toBe(403);
  for (const route of ["about", "fleet", "archive", "verify"]) expect((await ui.post(route)).status).toBe(200);
  expect(filesUnder(box.dir)).toEqual(before);

  const changing = await (await Console.start(box, "--allow-changes")).signIn();
  onTestFinished(() => changing.stop());
  const result = await changing.json("verify");
  expect(result).toMatchObject({ archives: 1, problems: 0 });
  expect((await ui.json("archive")).lastVerify).toEqual(result);
});

test("the command to copy has the console's identity and settings, by their full paths", async () => {
  const own = sandbox();
  await addLog(new DirectoryStore(own.path("archive")), LOG);
  const [identity, settings] = [own.write("key.txt", newKey().secret), own.write("s.yaml", "threads: 1\n")];
  const keyed = await (await Console.start(own, "--identity", "key.txt", "--settings", "s.yaml")).signIn();
  onTestFinished(() => keyed.stop());
  const { command } = (await keyed.events("query", { query: "two", limit: 1 })).find(({ type }) => type === "start");
  expect(command).toContain(`cordwood query --settings ${settings} --identity ${identity} --archive `);
  const isReversed = async (query) =>
    (await keyed.events("query", { query, limit: 1 }))
      .find(({ type }) => type === "start")
      .command.includes("--reverse");
  expect([await isReversed("* | stats count()"), await isReversed("* | limit 1 | stats count()")]).toEqual([
    false,
    true,
  ]);
});

test("version 1 of the record of a verify is read", async () => {
  const store = new DirectoryStore(join(ROOT, "test/data/last-verify-v1"));
  expect(await readLastVerify(store)).toMatchObject({
    archives: 8,
    problems: 1,
    findings: [{ advice: "Put it back." }],
  });
});

test("an export has the fields that the page shows as columns, and --stream leaves out the other streams", async () => {
  const own = sandbox();
  for (const stream of ["a", "b"])
    await addLog(new DirectoryStore(own.path("archive")), `{"time":"2026-03-01T10:00:00Z","odd key":"${stream}"}\n`, {
      stream,
    });
  const limited = await (await Console.start(own, "--stream", "a")).signIn();
  onTestFinished(() => limited.stop());
  const events = await limited.events("export", { query: "", format: "csv", lineFields: ["odd key"] });
  expect(events.map(({ text = "" }) => text).join("")).toMatch(/^_time,.*,_line,odd key\r?\n.*,a\r?\n$/);
  expect((await limited.events("query", { query: "", limit: 1 }))[0].command).toContain("--stream a");
});

test("a port that is taken is named, with the next step", async () => {
  const { status, stderr } = await box.cordwood("ui", "--no-open", "--port", new URL(ui.origin).port);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/cannot listen on port \d+.*--port 0/s)]);
});

test("a visitor with some streams may verify those, and the store's record is left as it is", async () => {
  const own = sandbox();
  await addLog(new DirectoryStore(own.path("archive")), LOG);
  own.settings(JSON.stringify({ console: teamSettings({ ann: ["app"] }) }));
  const team = await startTeam(own, { flags: ["--allow-changes"] });
  onTestFinished(() => team.stop());
  expect(await team.as("ann").json("verify")).toMatchObject({ archives: 1, problems: 0 });
  expect(await readLastVerify(new DirectoryStore(own.path("archive")))).toBeUndefined();
  for (const route of ["fleet", "archive"]) expect((await team.as("ann").json(route)).isLimited).toBe(true);
});
