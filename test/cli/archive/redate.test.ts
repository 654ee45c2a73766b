import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readEntry } from "../../../core/storage/catalog/entry.ts";
import { sweep } from "../../../core/upkeep/indexing/sweep.ts";
import { ageStartOf } from "../../../core/upkeep/retention/age.ts";
import { heldSpansOf, holdOn } from "../../../core/upkeep/retention/holds.ts";
import { filesUnder, jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";
import { found, scratchStore } from "../../support/search.ts";

const day = (date) => ["--since", date, "--until", `${date}T23:59`];

test("ambiguous dates are reported and still found, and a correction outlives the catalog", async () => {
  const { box, store } = scratchStore();
  const imported = await box.ok(
    "import",
    "--timezone",
    "UTC",
    box.write("app.log", "01/03/2026 14:05:09 paid\n", "2026-03-15"),
  );
  expect(imported.stderr).toMatch(/ambiguous.*%d\/%m\/%Y.*%m\/%d\/%Y.*time_format/s);
  expect(await box.ok("search", "-c", "paid", ...day("2026-03-01"))).toMatchObject({
    stdout: "1\n",
    stderr: expect.stringContaining("1 undated archive"),
  });

  const flags = ["--stream", "*", "--json", "--timezone", "Europe/Berlin", "--time-format", "%d/%m/%Y %T"];
  const [{ key, from }] = jsonLines((await box.ok("redate", ...flags)).stdout);
  expect(from).toBe("2026-03-01T13:05:09.000Z");
  expect(filesUnder(box.path("archive/catalog/_spans"))).toEqual([expect.stringContaining("2026-03/2026-03-01_")]);

  // The archive was dated March 15 and is now two weeks older, which must not bring retention forward.
  const entry = await readEntry(store, key);
  expect(ageStartOf(entry, entry.manifest, Date.parse("2026-04-01")).forMovesMs).toBe(Date.parse("2026-03-15"));
  expect(holdOn([{ sinceMs: Date.parse("2026-03-10") }], heldSpansOf(entry), entry.manifest)).toBeDefined();

  fs.rmSync(box.path("archive/catalog"), { recursive: true });
  await box.ok("maintain");
  expect(await readEntry(store, key)).toMatchObject({ from });
  await box.ok("redate", "--stream", "*", "--reset");
  expect(await readEntry(store, key)).toMatchObject({ timeSource: "last-write" });
});

test("an undated archive spans from the previous rotation, and the first one is left out with a warning", async () => {
  const box = sandbox();
  await box.ok(
    "import",
    box.write("app.log.2", "old line\n", "2026-03-08"),
    box.write("app.log.1", "new line\n", "2026-03-15"),
  );
  expect((await box.ok("cat", ...day("2026-03-10"))).stdout).toBe("new line\n");
  expect(await box.cordwood("search", "line", ...day("2026-02-01"))).toMatchObject({
    stdout: "",
    stderr: expect.stringMatching(/left out 1 undated archive.*--include-undated/s),
  });
  expect((await box.ok("cat", "--include-undated", ...day("2026-02-01"))).stdout).toBe("old line\n");
});

test("a recipe and a correction of version 1 are still read", async () => {
  const { box, store } = scratchStore();
  fs.cpSync(join(ROOT, "test/data/times-v1"), box.path("archive"), { recursive: true });
  const timeOfLine = async () => (await found(store, ["paid"], { needsTimes: true })).map(({ timeMs }) => timeMs);
  expect(await timeOfLine()).toEqual([Date.parse("2026-03-01T13:05:09Z")]);
  await sweep(store, { rebuild: true });
  expect(await timeOfLine()).toEqual([Date.parse("2026-03-01T13:05:09Z")]);
});

test("importing a file again with another zone corrects its archive", async () => {
  const box = sandbox({ TZ: "UTC" });
  const path = box.write("app.log", "2026-03-01 15:05:09 paid\n", "2026-03-15");
  await box.ok("import", path);
  await box.ok("import", "--timezone", "Europe/Berlin", path);
  expect(jsonLines((await box.ok("ls", "--json")).stdout)).toMatchObject([{ from: "2026-03-01T14:05:09.000Z" }]);
});

test("the repeated hour is read by line order, after a correction and without an index", async () => {
  const box = sandbox();
  const linesIn = (hour) =>
    Array.from({ length: 3600 }, (_, second) => {
      const minuteAndSecond = new Date(second * 1000).toISOString().slice(14, 19);
      return `2025-10-26 ${hour}:${minuteAndSecond} INFO tick\n\tat ${"x".repeat(300)}\n`;
    }).join("");
  const log = box.write("app.log", ["01", "02", "02", "03"].map(linesIn).join(""), "2026-03-15");
  await box.ok("import", "--timezone", "UTC", log);
  await box.ok("redate", "--stream", "*", "--timezone", "Europe/Berlin");
  const secondHour = ["--since", "2025-10-26T01:00Z", "--until", "2025-10-26T02:00Z"];
  const expectSecondHour = async () => {
    expect((await box.ok("search", "-c", "tick", ...secondHour)).stdout).toBe("3600\n");
    expect((await box.ok("cat", ...secondHour)).stdout === linesIn("02")).toBe(true);
  };
  await expectSecondHour();
  fs.rmSync(box.path("archive/index"), { recursive: true });
  await expectSecondHour();
});

test("a stored recipe with a repeated hour is still read", async () => {
  const { box, store } = scratchStore();
  fs.cpSync(join(ROOT, "test/data/repeated-hour-v1"), box.path("archive"), { recursive: true });
  const hits = await found(store, ["paid"], { needsTimes: true });
  const clocks = hits.map(({ timeMs }) => new Date(timeMs).toISOString().slice(11, 16));
  expect(clocks).toEqual(["23:50", "00:10", "00:50", "01:10", "01:50", "02:10"]);
});
