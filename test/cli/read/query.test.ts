import fs from "node:fs";
import { expect, test } from "vitest";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

const LOGS = {
  web1: ["2026-03-01T10:00:00Z INFO start user==1+1", "2026-03-01T10:20:00Z ERROR disk full user=bob"],
  db1: ["2026-03-01T10:10:00Z ERROR disks gone user=bob", "\tat Disk.write"],
};
const [START, FULL, GONE, FRAME] = Object.values(LOGS).flat();
const text = (...lines) => lines.map((line) => `${line}\n`).join("");

async function twoHosts() {
  const box = sandbox();
  for (const [host, lines] of Object.entries(LOGS)) {
    await box.ok("import", "--stream", "app", "--host", host, box.write(host, text(...lines), "2026-03-01T23:00Z"));
  }
  return box;
}

async function expectOutputs(box, cases) {
  for (const [args, stdout, status = 0, message = ""] of cases) {
    const stderr = message && expect.stringContaining(message);
    expect(await box.cordwood(...args), args.join(" ")).toMatchObject({ stdout, status, stderr });
  }
}

test("query prints lines, tables, CSV and JSON, and explains mistakes and what it could not read", async () => {
  const box = await twoHosts();
  await expectOutputs(box, [
    [["query", "-start", "-H"], text(`db1 app: ${GONE}`, `db1 app: ${FRAME}`, `web1 app: ${FULL}`)],
    [
      ["query", "* | stats count() by bin(1h)", "--tz", "Asia/Tokyo"],
      text(`_time${" ".repeat(26)}count`, `2026-03-01T19:00:00.000+09:00      4  ${"█".repeat(40)}`),
    ],
    [["query", "* | top user", "--csv"], text("user,count", "bob,2", "'=1+1,1")],
    [["query", "usr:bob | stats count()", "--json"], text('{"count":0}'), 1, "Did you mean user?"],
    [["query", "full or gone"], "", 1, "  full or gone\n       ^^\n  Did you mean OR?"],
    [["query", "_host:wbe1"], "", 1, "did you mean web1?"],
    [["query", "* | tpo user"], "", 2, "  * | tpo user\n      ^^^\n  Did you mean top?"],
  ]);
  expect(jsonLines((await box.ok("fields", "--json")).stdout)).toContainEqual(
    expect.objectContaining({ field: "user", count: 3 }),
  );
  fs.rmSync(
    box.path(
      "archive",
      box.keys().find((key) => key.includes("db1")),
    ),
  );
  await expectOutputs(box, [[["query", "error"], text(FULL), 3, "is missing"]]);
});

test("a large query runs on threads from the bundle, and orders more lines than it keeps in memory", async () => {
  const box = sandbox();
  const lines = Array.from({ length: 12_000 }, (_, n) => `k=${n % 3} n=${n} ${"x".repeat(1000)}`);
  await box.ok("import", "--stream", "app", box.write("app.log", text(...lines)));
  const { stdout } = await box.ok("query", "* | sort -n | stats count(), sum(n) as sum", "--json");
  expect(jsonLines(stdout)).toEqual([{ count: 12_000, sum: (12_000 * 11_999) / 2 }]);
  const functions = "first(n) as a, last(n) as z, distinct(n) as d, count() if (n:<30) as c by k";
  await expectOutputs(box, [
    [
      ["query", `* | math _host * 2 as x | stats ${functions}`, "--csv"],
      text("k,a,z,d,c", "2,2,11999,4000,10", "1,1,11998,4000,10", "0,0,11997,4000,10"),
      0,
      "note: math for x skipped 12000 values",
    ],
    [
      ["query", "* | math k / 3 as x | top 2 x"],
      text(`${" ".repeat(17)}x  count`, `${" ".repeat(17)}0   4000`, `${1 / 3}   4000`),
    ],
  ]);
});

test("search and cat take grep's flags, merge by time, and explain an empty answer", async () => {
  await expectOutputs(await twoHosts(), [
    [["search", "-e", "start", "-e", "gone", "--reverse", "-H"], text(`db1 app: ${GONE}`, `web1 app: ${START}`)],
    [["search", "-v", "-F", "ERROR", "--merge", "-m", "2"], text(START, FRAME)],
    [["search", "ERROR", "--reverse", "-m", "1", "-C", "1"], text(FULL, START)],
    [["search", "ERROR", "--merge", "-m", "1", "-C", "1"], text(GONE, FRAME)],
    [["cat", "--window", "5m"], "", 2, "needs --around"],
    [["search", "-E", "-w", "dis."], text(FULL)],
    [["search", "-l", "user"], text("web1 app", "db1 app")],
    [
      ["cat", "--merge", "--around", "2026-03-01 11:16", "--window", "7m", "--tz", "Europe/Berlin"],
      text(GONE, FRAME, FULL),
    ],
    [["search", "x", "--from-host", "wbe1"], "", 1, "Did you mean web1?"],
    [["cat", "--since", "2026-03-02"], "", 0, "not shipped yet"],
    [["search", "start", "--host", "db1"], text(START), 0, "--from-host db1"],
  ]);
});
