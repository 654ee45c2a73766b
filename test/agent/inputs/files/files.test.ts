import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { expectEachOnce, killedRun, numbered } from "../../../support/hosts.ts";
import { filesUnder, sandbox } from "../../../support/sandbox.ts";

const RUN = ["run", "-s", "state"];

function host(more = "", match = "logs/*") {
  const box = sandbox();
  box.settings(
    `logrotate: []\nsources:\n  files: { match: "${box.path(match)}", stream: app, quiet_period: 0, ${more} }`,
  );
  const at = (name) => box.path("logs", name);
  fs.mkdirSync(at(""));
  return Object.assign(box, {
    run: () => box.ok(...RUN),
    append: (name, text) => fs.appendFileSync(at(name), text),
    rename: (from, to) => fs.renameSync(at(from), at(to)),
    /** As Docker and log4j do it: a new file, with a new time. */
    compress(from, to) {
      fs.writeFileSync(at(to), gzipSync(fs.readFileSync(at(from))));
      fs.rmSync(at(from));
    },
    logs: () => filesUnder(box.path("logs")),
    text: () => box.archived().join(""),
  });
}

test("a file is archived once it is closed, and not again when it is renamed or compressed", async () => {
  const box = host();
  const fd = fs.openSync(box.path("logs/c-json.log"), "a");
  fs.writeSync(fd, numbered(0, 100));
  await box.run();
  expect(box.keys()).toEqual([]);
  box.rename("c-json.log", "c-json.log.1");
  fs.closeSync(fd);
  await box.run();
  box.rename("c-json.log.1", "c-json.log.2");
  await box.run();
  box.compress("c-json.log.2", "c-json.log.3.gz");
  await box.run();
  expect(box.archived().map(String)).toEqual([numbered(0, 100)]);
});

test("of a file that grows, moves and is compressed between two runs, only the new lines are added", async () => {
  const box = host();
  box.append("app.log", numbered(0, 2));
  await box.run();
  box.append("app.log", numbered(2, 50));
  await box.run();
  box.append("app.log", numbered(52, 48));
  box.compress("app.log", "app-2026-03-01-1.log.gz");
  box.append("app.log", numbered(100, 10));
  await box.run();
  expectEachOnce(box.text(), 110);
});

test("a name that is used again is a new log, and so is another file that reads the same", async () => {
  const box = host();
  box.write("logs/pg-Mon.log", numbered(0, 100));
  await box.run();
  box.write("logs/pg-Mon.log", numbered(100, 200));
  await box.run();
  expectEachOnce(box.text(), 300);
  const same = "the same\n".repeat(99);
  for (const name of ["same.log.1", "same.log.2"]) box.write(`logs/${name}`, same, "2026-03-01");
  await box.run();
  expect(box.keys()).toHaveLength(4);
  // The second reads the same as a file that is sealed and has since been deleted.
  for (const name of ["same.log.1", "same.log.2"]) fs.rmSync(box.path("logs", name));
  box.write("logs/same.log.3", same, "2026-03-02");
  await box.run();
  expect(box.archived().filter((text) => String(text) === same)).toHaveLength(3);
});

test("a line that is still being written waits until it is whole, or its log has been left for hours", async () => {
  const box = host();
  box.append("job.log", "start\nbackup of db1 ... ");
  await box.run();
  box.append("job.log", "FAILED\nlast words");
  await box.run();
  expect(box.archived().map(String).sort()).toEqual(["backup of db1 ... FAILED\n", "start\n"]);
  box.rename("job.log", "job.log.1");
  await box.run();
  expect((await box.ok("cat")).stdout).toBe("start\nbackup of db1 ... FAILED\nlast words");
});

test("a file that was archived in two steps is not archived again after the data directory is lost", async () => {
  const box = host();
  for (const first of [0, 50]) {
    box.append("app.log", numbered(first, 50));
    await box.run();
  }
  fs.rmSync(box.path("data"), { recursive: true });
  box.append("app.log", numbered(100, 50));
  await box.run();
  expectEachOnce(box.text(), 150);
});

test("a source either leaves a file out or redacts it, however its exclude is written", async () => {
  const box = host(`redact: ip, exclude: ["{a,b}.log", "c[1].log"]`);
  for (const name of ["a.log", "a.log.1", "c[1].log", "d.log"]) box.append(name, `${name} 10.1.2.3\n`);
  await box.run();
  expect(box.archived().map(String).sort()).toEqual(["a.log.1 [ip]\n", "d.log [ip]\n"]);
});

test("remove_after removes what is sealed, but not the newest file, an open one or a damaged one", async () => {
  const box = host("remove_after: 0, exclude: '*.pid'");
  for (const day of [1, 2, 3]) box.write(`logs/pg-2026-03-0${day}.log`, numbered(day * 10 - 10, 10), `2026-03-0${day}`);
  box.write("logs/cut.log.1.gz", gzipSync(numbered(0, 1000)).subarray(0, 200));
  box.write("logs/pg.pid", "1");
  const fd = fs.openSync(box.path("logs/pg-2026-03-02.log"), "a");
  expect((await box.run()).stderr).toContain("cut.log.1.gz: it is cut short");
  expect(box.logs()).toEqual(["cut.log.1.gz", "pg-2026-03-02.log", "pg-2026-03-03.log", "pg.pid"]);
  fs.closeSync(fd);
  // The program was compressing the first when it was removed.
  box.write("logs/pg-2026-03-01.log.gz", gzipSync(numbered(0, 10)));
  expect((await box.run()).stderr).toBe("");
  expect(box.logs()).toEqual(["cut.log.1.gz", "pg-2026-03-03.log", "pg.pid"]);
  expectEachOnce(box.text(), 30);
});

test("links are not followed", async () => {
  const box = host("remove_after: 0", "logs/*/*.log*");
  box.write("private/a.log.1", "private\n");
  box.write("logs/real/a.log.1", "public\n");
  fs.symlinkSync(box.path("private"), box.path("logs/link"));
  fs.symlinkSync(box.path("private/a.log.1"), box.path("logs/real/b.log.1"));
  await box.run();
  expect([box.text(), box.read("private/a.log.1")]).toEqual(["public\n", "private\n"]);
});

test("a source that matches only links says so, unless another source has their files", async () => {
  const box = host();
  fs.symlinkSync(box.write("pods/0.log", "hello\n"), box.path("logs/api.log"));
  expect((await box.run()).stderr).toMatch(/logs\/\* archives nothing.*\n.*such as .*pods\/0.log/);
  expect((await box.cordwood("doctor")).stdout).toMatch(/warning +logs +the source .* matches only symbolic links/);
  box.settings(`logrotate: []\nsources: { files: { match: ["${box.path("logs/*")}", "${box.path("pods/*")}"] } }`);
  expect((await box.run()).stderr).toBe("");
});

test("--shutdown archives the whole lines of a file that is still open, and a later run adds the rest", async () => {
  const box = host();
  const fd = fs.openSync(box.path("logs/0.log"), "a");
  fs.writeSync(fd, "last words\nhalf a");
  await box.ok(...RUN, "--shutdown");
  expect(box.text()).toBe("last words\n");
  fs.writeSync(fd, " line\n");
  fs.closeSync(fd);
  await box.run();
  expect(box.archived().map(String).sort()).toEqual(["half a line\n", "last words\n"]);
});

test.each([
  ["has timestamps", "2026-03-01T10:00:00Z ", undefined, 6],
  ["keeps its time", "", (round) => 1_772_359_200_000 + round * 1000, 6],
  ["may be a job's new output", "", undefined, 12],
])("a longer file in the place of a sealed one, which %s", async (_, stamp, timeOf, count) => {
  const box = host();
  for (const round of [1, 2, 3]) {
    const lines = Array.from({ length: 2 * round }, (_, at) => `${stamp}line ${at}\n`);
    fs.renameSync(box.write("part", lines.join(""), timeOf?.(round)), box.path("logs/access.log"));
    await box.run();
  }
  expect(box.text().match(/line/g)).toHaveLength(count);
});

test("a source redacts, also what is imported, and skips what was imported", async () => {
  const box = host("redact: ip");
  await box.ok("import", "--stream", "app", box.write("logs/a.log.2", "a 203.0.113.7\n"));
  box.write("logs/a.log.1", "b 203.0.113.7\n");
  await box.run();
  expect(box.archived().map(String).sort()).toEqual(["a [ip]\n", "b [ip]\n"]);
});

test.each(["", "remove_after: 0"])("killed runs leave each line in the archive once (%s)", async (more) => {
  const box = host(more);
  let kills = 0;
  for (let round = 0; round < 10; round++) {
    if (fs.existsSync(box.path("logs/app.log.1"))) box.compress("app.log.1", `app-${round}.log.gz`);
    box.append("app.log", numbered(round * 4000, 2000));
    box.rename("app.log", "app.log.1");
    box.append("app.log", numbered(round * 4000 + 2000, 2000));
    kills += await killedRun(box, RUN, [0, 5, 15, 40, 90][round % 5]);
  }
  await box.run();
  expect(kills).toBeGreaterThan(3);
  expectEachOnce(box.text(), 40_000);
});
