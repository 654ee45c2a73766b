import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cephBucket } from "../../support/ceph.ts";
import { jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

test("maintain, ls, cat and search work on Ceph", async () => {
  const box = sandbox((await cephBucket()).env);
  const log = execFileSync(process.execPath, [join(ROOT, "test/tools/make-log.cjs"), "json", "12"], {
    maxBuffer: 2e7,
  }).toString();
  const lines = log.split("\n");
  const { request_id: id, time } = JSON.parse(lines[30_000]);
  // Its key's day is months after its lines, so only a marker leads a time filter to it.
  await box.ok("import", "--stream", "api", box.write("api.log", log, "2026-07-01"));
  await box.ok("import", "--stream", "api", box.write("day.log", "2026-03-01T20:00:00Z late\n", "2026-03-01T21:00Z"));
  expect((await box.ok("search", id)).stdout).toBe(`${lines[30_000]}\n`);

  await Promise.all([box.ok("maintain"), box.ok("maintain")]);
  const day = ["--since", "2026-03-01", "--until", "2026-03-02"];
  const listing = (await box.ok("ls", "--json", ...day)).stdout;
  expect(jsonLines(listing).map((row) => row.lines)).toEqual([1, lines.length - 1]);
  const { stdout, stderr } = await box.ok("search", id, "--stats", ...day);
  expect(stdout).toBe(`${lines[30_000]}\n`);
  expect(JSON.parse(stderr).bytesRead).toBeLessThan(JSON.parse(stderr).bytesStored / 8);
  const early = lines.filter((line) => line && JSON.parse(line).time < time);
  expect((await box.ok("cat", "--until", time)).stdout === `${early.join("\n")}\n`).toBe(true);

  await box.ok("maintain", "--rebuild");
  expect((await box.ok("ls", "--json", ...day)).stdout).toBe(listing);
});
