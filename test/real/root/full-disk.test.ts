import { join } from "node:path";
import { expect, test } from "vitest";
import { disk } from "../../support/disk.ts";
import { auditFiles, EACH_LINE_ONCE, host, numberedLines } from "../../support/host.ts";

const MODES = ["compress; create", "copytruncate; compress", "renamecopy; create"];
const LINES = 30_000;
const NO_SPACE = { status: 1, stderr: expect.stringContaining("No space left on device") };

function quickHost(mode, env, parent) {
  const box = host(env, parent).block(`rotate 1; ${mode}`);
  box.settings("writers: {quiet_period: 0}");
  return box;
}

async function expectRecovery(box, small, count) {
  small.free();
  await box.ok(...box.args("run", "-f"));
  expect(auditFiles(box.archived().map(String), count)).toEqual(EACH_LINE_ONCE);
  expect(Object.keys(box.logs()).filter((name) => !/^app\.log(\.1(\.gz)?)?$/.test(name))).toEqual([]);
}

test.each(MODES.flatMap((mode) => [0, 30_000].map((spareBytes) => [spareBytes, mode])))(
  "a disk with %d bytes left for logs, state and spool loses nothing (%s)",
  async (spareBytes, mode) => {
    const small = disk("ext4", 16);
    const box = quickHost(mode, {}, small.dir);
    box.append(numberedLines(1, LINES));
    await box.ok(...box.args("run", "-f"));
    box.append(numberedLines(LINES + 1, 2 * LINES));
    for (const _ of [1, 2]) {
      small.fill(spareBytes);
      expect(await box.run("-f")).toMatchObject(NO_SPACE);
    }
    await expectRecovery(box, small, 2 * LINES);
  },
);

test.each(MODES)("a full spool disk lets rotation go on, and says what to free (%s)", async (mode) => {
  const small = disk("ext4", 16);
  const box = quickHost(mode, { CORDWOOD_DATA_DIR: join(small.dir, "data") });
  small.fill();
  for (const round of [0, 1, 2]) {
    box.append(numberedLines(round * LINES + 1, (round + 1) * LINES));
    const { status, stderr } = await box.run("-f");
    expect([status, stderr]).toEqual([1, expect.stringContaining(`Free space on the disk of ${small.dir}/data/spool`)]);
    expect(box.read("logs/app.log")).toBe("");
  }
  await expectRecovery(box, small, 3 * LINES);
});
