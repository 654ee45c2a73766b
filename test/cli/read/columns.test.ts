/** Columns through the built command. */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DAY_MS, daysAgo } from "../../support/aged-logs.ts";
import { newKey } from "../../support/encryption.ts";
import { filesUnder, jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

function boxWith(settings = "") {
  const box = sandbox();
  box.settings(settings);
  box.columnKeys = () => filesUnder(box.path("archive")).filter((key) => key.startsWith("columns/"));
  box.add = (name, text, lastWrite = "2026-03-02") =>
    box.ok("import", "--stream", "app", box.write(name, text, lastWrite));
  box.ask = async (query, ...flags) => {
    const { stdout, stderr } = await box.cordwood("query", "--json", "--stats", query, ...flags);
    return { rows: jsonLines(stdout), stderr, ...JSON.parse(stderr.trim().split("\n").at(-1)) };
  };
  return box;
}

const LINE = "2026-03-01 10:00:00 INFO status=500 path=/a user=ann\n";

test("maintain makes columns, and import does not. --stats says what they served, and --scan ignores them", async () => {
  const box = boxWith("columns: { fields: -path }");
  await box.add("a.log", LINE);
  expect(box.columnKeys()).toEqual([]);
  await box.ok("maintain");
  const rows = [{ status: 500, count: 1 }];
  expect(await box.ask("* | top status")).toMatchObject({ rows, bytesScanned: 0, columns: { archives: 1, lines: 1 } });
  expect(await box.ask("* | top status", "--scan")).toMatchObject({ rows, archives: 1, columns: { archives: 0 } });
  expect((await box.ask("* | top path")).scannedBecause).toEqual([expect.stringMatching(/path.*columns\.fields/)]);
  expect((await box.ask("* | top stauts")).stderr).toContain("Did you mean status?");
  box.settings("columns: off");
  await box.add("b.log", LINE + LINE);
  await box.ok("maintain");
  expect([box.columnKeys().length, (await box.ask("* | top status")).columns.archives]).toEqual([1, 0]);
});

test("an encrypted archive gets no columns, even from a maintainer that has its key", async () => {
  const key = newKey();
  const box = boxWith(`logs: { match: "*.log", encrypt: ${key.recipient} }`);
  const identity = ["--identity", box.write("key", key.secret)];
  await box.add("a.log", LINE);
  await box.ok("maintain", ...identity);
  expect(box.columnKeys()).toEqual([]);
  expect((await box.ask("* | top user", ...identity)).rows).toEqual([{ user: "ann", count: 1 }]);
});

test("after redate, a count has the new times at once, and again from columns after maintain", async () => {
  const box = boxWith("timezone: UTC");
  await box.add("a.log", LINE);
  await box.ok("maintain");
  await box.ok("redate", "--stream", "app", "--timezone", "Asia/Tokyo");
  const [query, rows] = ["status:500 | stats count() by bin(1h)", [{ _time: "2026-03-01T01:00:00.000Z", count: 1 }]];
  expect((await box.ask(query)).rows).toEqual(rows);
  await box.ok("maintain");
  expect(await box.ask(query)).toMatchObject({ rows, columns: { archives: 1 } });
  expect(box.columnKeys()).toHaveLength(1);
});

test("verify --read finds a damaged column, and --rebuild makes the file again", async () => {
  const box = boxWith();
  await box.add("a.log", LINE);
  await box.ok("maintain");
  const path = box.path("archive", box.columnKeys()[0]);
  fs.writeFileSync(path, fs.readFileSync(path).fill(0, 4, 400));
  const { status, stdout } = await box.cordwood("verify", "--read", "--json");
  expect([status, jsonLines(stdout)[0].kind]).toEqual([1, "bad-columns"]);
  await box.ok("maintain", "--rebuild");
  await box.ok("verify", "--read");
  expect((await box.ask("* | top status")).columns.archives).toBe(1);
});

test("a host's run makes no columns, but drops the rows of an archive that it has expired", async () => {
  const box = boxWith("retention: { expire: 30d }");
  await box.add("a.log", `${daysAgo(20).toISOString()} status=500\n`, daysAgo(20));
  await box.ok("maintain");
  await box.add("b.log", `${daysAgo(1).toISOString()} status=200\n`, daysAgo(1));
  const run = (aheadMs) => box.call(["run", "-s", box.path("state"), box.write("conf", "")], { aheadMs });
  await run(0);
  expect(box.columnKeys()).toHaveLength(1);
  box.settings("retention: { expire: 10d }");
  await run(DAY_MS);
  expect([box.archived().length, box.columnKeys()]).toEqual([1, []]);
});

test("the frozen sample of version 1 answers without its archives' lines", async () => {
  const box = boxWith();
  fs.cpSync(join(ROOT, "test/data/columns-v1"), box.path("archive"), { recursive: true });
  const answer = await box.ask(
    "* | stats values(status), values(duration_ms), values(ok), values(service) by _label.env, bin(1d)",
  );
  expect(answer).toMatchObject({ bytesScanned: 0, columns: { files: 1, archives: 2, lines: 4 } });
  expect(answer.rows.map(Object.values)).toEqual([
    ["prod", "2026-03-01T00:00:00.000Z", [200, 500], [1.5, "2s"], [false, true], ["cart", "pay"]],
    ["prod", "2026-03-02T00:00:00.000Z", [503], [0.12122674379497766], null, ["007"]],
  ]);
});
