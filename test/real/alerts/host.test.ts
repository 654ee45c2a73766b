/** Needs promtool, and unshare and nsenter with user namespaces. */
import { once } from "node:events";
import fs from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { alertingHost, FAILING_SCRIPT, NASTY_NAME } from "../../support/alerts.ts";
import { CORDWOOD, execute, start } from "../../support/sandbox.ts";

test("promtool accepts the textfile, hostile names included", async () => {
  const { box } = await alertingHost();
  box.write(`logs/${NASTY_NAME}.log`, "x\n");
  fs.writeFileSync(Buffer.from(box.path("logs/\xff.log"), "latin1"), "x\n");
  await box.run("-f");
  box.configure(FAILING_SCRIPT);
  await box.run("-f");
  const input = box.read("data/cordwood.prom");
  expect(input.match(/^cordwood_log_failures_total.* 1$/gm)).toHaveLength(3);
  expect(await execute("promtool", ["check", "metrics"], { input })).toMatchObject({
    status: 0,
    stdout: "",
    stderr: "",
  });
  expect((await execute("promtool", ["check", "metrics"], { input: input.replace('\\"', '"') })).status).not.toBe(0);
});

/** A host whose spool and archive are on a disk of 10 MB, in a mount namespace of its own. */
async function smallHost() {
  const { box, hook } = await alertingHost({ rules: "disk_warning: 80%" });
  const disk = box.path("disk");
  fs.mkdirSync(disk);
  // The log is on it too, so that the disk that the tests run on plays no part.
  const script = 'mount -t tmpfs -o size=10m none "$0" && touch "$0/a.log" && chmod 755 "$0" && echo && exec sleep 600';
  const { child } = start("unshare", ["-rm", "sh", "-c", script, disk]);
  onTestFinished(() => void child.kill());
  await once(child.stdout, "data");
  const env = { ...box.env, CORDWOOD_DATA_DIR: `${disk}/data`, CORDWOOD_ARCHIVE: `${disk}/archive` };
  const inside = (...args) =>
    execute("nsenter", ["-t", child.pid, "-U", "-m", "--preserve-credentials", ...args], { env });
  const run = ["run", "--state", box.path("state"), box.write("small.conf", `${disk}/a.log {\n size 1G\n}\n`)];
  return async (percent) => {
    await inside("sh", "-c", `head -c ${percent * 104_858} /dev/zero > "$0/filler"`, disk);
    for (const _ of [1, 2]) await inside(process.execPath, CORDWOOD, ...run);
    return hook.news().map((news) => `${news} ${hook.last.severity}`);
  };
}

test("a real disk at 80% and 90%", async () => {
  const fill = await smallHost();
  expect(await fill(70)).toEqual([]);
  expect(await fill(82)).toEqual(["firing disk-filling warning"]);
  expect(await fill(92)).toEqual(["firing disk-filling critical"]);
  expect(await fill(10)).toEqual(["resolved disk-filling critical"]);
});

test("a disk with no byte left, not even for the report, is still told of once", async () => {
  const fill = await smallHost();
  expect(await fill(10)).toEqual([]);
  expect(await fill(110)).toEqual(["firing disk-filling critical"]);
  expect(await fill(10)).toEqual(["resolved disk-filling critical"]);
});
