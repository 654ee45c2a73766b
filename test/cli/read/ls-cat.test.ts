import fs from "node:fs";
import { expect, test } from "vitest";
import { putFile } from "../../support/archives.ts";
import { jsonLines, sandbox } from "../../support/sandbox.ts";
import { scratchStore } from "../../support/search.ts";

test("ls shows each archive's times, and says when they are not from stamps", async () => {
  const box = sandbox();
  const log = "Dec 31 23:30:00 web1 a\nJan  1 01:30:00 web1 b\n";
  await box.ok("import", "--stream", "syslog", "--timezone", "Europe/Berlin", box.write("a", log, "2026-01-01T06:00Z"));
  await box.ok("import", "--stream", "odd\x1b[2J", box.write("b", "plain\n", "2026-01-05T06:00Z"));
  const rows = jsonLines((await box.ok("ls", "--json")).stdout);
  expect(rows).toMatchObject([
    { stream: "syslog", host: "web1", from: "2025-12-31T22:30:00.000Z", to: "2026-01-01T00:30:00.000Z", lines: 2 },
    { from: "2026-01-05T06:00:00.000Z", timeSource: "last-write", bytes: 6, tier: "STANDARD", state: "indexed" },
  ]);
  for (const { key, storedBytes } of rows) expect(fs.statSync(box.path("archive", key)).size).toBe(storedBytes);
  expect((await box.ok("ls", "--since", "2026-01-02")).stdout).toMatch(/^STREAM.*\nodd\\x1b\[2J .*no timestamps.*\n$/);
});

test("time_format in the settings dates a log that is not recognised, and a wrong one is refused", async () => {
  const box = sandbox();
  box.settings('logs:\n  - match: "*.log"\n    time_format: "%d/%m/%Y %H:%M"\n');
  await box.ok("import", box.write("a.log", "02/03/2026 10:00 a\n03/03/2026 10:00 b\n", "2026-06-01"));
  expect((await box.ok("cat", "--since", "2026-03-03", "--until", "2026-03-04")).stdout).toBe("03/03/2026 10:00 b\n");
  box.settings('logs:\n  - match: "*.log"\n    time_format: dd/MM/yyyy\n');
  expect((await box.cordwood("ls")).stderr).toMatch(/cordwood.yaml:3: logs\[0\].time_format must be a strftime format/);
});

test("ls and cat work before maintain has run, and cat adds no byte", async () => {
  const { box, store } = scratchStore();
  await putFile(store, "no newline", { lastWrite: "2026-03-01T01:00Z" });
  await putFile(store, "\xff\0\r\n\n", { lastWrite: "2026-03-01T02:00Z" });
  expect((await box.ok("cat")).stdout).toBe("no newline\xff\0\r\n\n");
  expect((await box.ok("cat", "--since", "2026-01-01")).stdout).toBe("no newline\n\xff\0\r\n\n");
  const rows = jsonLines((await box.ok("ls", "--json", "--until", "2026-03-01T02:00")).stdout);
  expect(rows).toMatchObject([{ state: "unindexed", lines: null, bytes: 10 }]);
});

test.each([0, 1, 2])("cat names a file that lacks part %d of 0 to 2", async (lost) => {
  const { box, store } = scratchStore();
  const keys = await putFile(store, "a\nb\nc\n", { blockBytes: 2, partBlocks: 1 });
  await store.delete(keys[lost]);
  expect(await box.cordwood("cat")).toMatchObject({
    status: 1,
    stdout: ["a\n", "b\n", "c\n"].toSpliced(lost, 1).join(""),
    stderr: expect.stringContaining(`whose part ${lost + 1} is not in the archive`),
  });
});

test("a time filter finds lines in unindexed archives, however much later they were last written", async () => {
  const { box, store } = scratchStore();
  for (let day = 11; day < 20; day++)
    await putFile(store, `2026-03-01T00:00:00Z ${day}\n`, { lastWrite: `2026-03-${day}` });
  const { stdout, stderr } = await box.ok("cat", "--until", "2026-03-02");
  expect(stdout.match(/\n/g)).toHaveLength(9);
  expect(stderr).toBe("");
});
