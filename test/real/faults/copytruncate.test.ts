import fs from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { rotateUnderLoad } from "../../support/copytruncate.ts";
import { disk } from "../../support/disk.ts";
import { FAKE_CLOCK } from "../../support/faketime.ts";
import { auditFiles, EACH_LINE_ONCE, host, numberedLines, writer } from "../../support/host.ts";
import { start } from "../../support/sandbox.ts";
import { sized } from "../../support/scale.ts";

const LOAD = { rotations: sized(5, 20), linesPerSecond: 50_000 };

async function rotateQuietly(box, options) {
  expect(await box.start(box.args("rotate", "-f"), options).done).toMatchObject({ status: 0, stderr: "" });
}

describe.each(["ext4", "xfs"])("on %s", (type) => {
  const hostOnDisk = (env) => host(env, disk(type, 1000).dir);

  test("copytruncate at 50,000 lines a second loses, repeats and tears no line ", async () => {
    const box = hostOnDisk();
    const { lines, rotated, problems } = await rotateUnderLoad(box, () => rotateQuietly(box), LOAD);
    expect({ rotated, problems }).toEqual({ rotated: LOAD.rotations, problems: EACH_LINE_ONCE });
    expect(lines).toBeGreaterThan(LOAD.rotations * 5000);
    expect(auditFiles([...box.sealed(), box.read("logs/app.log")], lines)).toEqual(EACH_LINE_ONCE);
  });

  test("keep_tail under a busy writer archives the older lines, and leaves the rest in order", async () => {
    const box = hostOnDisk().block("rotate 1");
    box.settings("logs: [{match: app.log, keep_tail: 100KB}]");
    const app = await writer(box.log, LOAD.linesPerSecond);
    for (let rotation = 0; rotation < 5; rotation++) {
      await expect.poll(() => fs.statSync(box.log).size, { timeout: 60_000 }).toBeGreaterThan(1_500_000);
      await rotateQuietly(box);
      expect(fs.statSync(box.log).size).toBeGreaterThanOrEqual(100_000);
    }
    const count = await app.stop();
    const live = box.read("logs/app.log");
    expect(box.sealed()).toHaveLength(5);
    expect(auditFiles([...box.sealed(), live], count)).toEqual(EACH_LINE_ONCE);
    expect(live === numberedLines(Number(live.split(" ", 2)[1]), count)).toBe(true);
  });
});

test("a log whose writer has paused in the middle of a line is cut at a line's end", async () => {
  const box = host({}, disk("ext4", 16).dir).block("rotate 1; copytruncate");
  const text = numberedLines(1, 40_000);
  box.append(text.slice(0, -3));
  const fd = fs.openSync(box.log, "a");
  const holder = start("sleep", ["600"], { stdio: ["ignore", fd, "ignore"] });
  fs.closeSync(fd);
  onTestFinished(() => holder.child.kill());
  await rotateQuietly(box);
  box.append(text.slice(-3));
  expect(auditFiles([...box.sealed(), box.read("logs/app.log")], 40_000)).toEqual(EACH_LINE_ONCE);
  expect(box.sealed()).toHaveLength(1);
});

test("a busy log is not taken for an idle one when the clock is ahead of the file system's", async () => {
  const box = host({}, disk("ext4", 64).dir).block("rotate 1; copytruncate");
  box.append(numberedLines(1, 40_000));
  await writer(box.log, 20, "never", "a", "slow");
  await rotateQuietly(box, { env: { ...FAKE_CLOCK, FAKETIME: "+1d" } });
  // Only the lossless cut falls on a block boundary.
  expect(fs.statSync(`${box.log}.1`).size % 4096).toBe(0);
});
