/** Whatever happens to a host or to its files, each line that it shipped live is found once. */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DAY_MS, MINUTE_MS } from "../../../../core/base/units.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { newKey } from "../../../support/encryption.ts";
import { follower } from "../../../support/follower.ts";
import { filesUnder, ROOT, sandbox } from "../../../support/sandbox.ts";

const textOf = (names) => names.map((name) => `line ${name}\n`).join("");

function liveHost({
  log = "logs/app.log",
  match = "app.log",
  directives = "create",
  rule = "",
  source,
  key = newKey(),
} = {}) {
  const box = sandbox();
  const following = follower(new DirectoryStore(box.path("archive")), { identities: key.identities });
  const keyFile = box.write("key.txt", key.secret);
  let aheadMs = 0;
  const host = {
    box,
    watch(name) {
      host.log = box.path(name);
      box.write("rotate.conf", `${host.log} {\nmissingok\nsize 1G\nrotate 5\n${directives}\n}\n`);
    },
    /** Adds lines to the log, and makes a tick. */
    async ship(names, { flags = [], afterMs = 2000 } = {}) {
      if (names) fs.appendFileSync(host.log, textOf(names.split(" ")));
      aheadMs += afterMs;
      expect(await box.call(["run", ...flags], { aheadMs })).toMatchObject({ status: 0, stderr: "" });
    },
    rotate: (names) => host.ship(names, { flags: ["--force"] }),
    /** Gives a function that puts back the data directory and the log, with the inodes that they have. */
    snapshot() {
      const paths = [...filesUnder(box.path("data")).map((name) => box.path("data", name)), host.log];
      const saved = new Map(paths.map((path) => [path, fs.readFileSync(path)]));
      return ({ keepsLog = false } = {}) => {
        for (const name of filesUnder(box.path("data")))
          if (!saved.has(box.path("data", name))) fs.rmSync(box.path("data", name));
        for (const [path, content] of saved) if (!keepsLog || path !== host.log) fs.writeFileSync(path, content);
      };
    },
    async expectOnce(names) {
      const expected = textOf(names.split(" ")).split("\n").slice(0, -1).sort();
      expect((await box.ok("cat", "--identity", keyFile)).stdout.split("\n").slice(0, -1).sort()).toEqual(expected);
      expect([(await following.look()).toSorted(), following.unread]).toEqual([expected, []]);
    },
    liveKeys: () => filesUnder(box.path("archive/live")),
  };
  const files = `logrotate: ${box.path("rotate.conf")}\nlogrotate_state: ${box.path("state")}\n`;
  box.settings(
    `live: 1s\n${files}logs: [{match: "${match.replace("@", box.dir)}", ${rule}}]\n${source ? `sources: {files: [{match: "${box.path(source)}"}]}\n` : ""}`,
  );
  fs.mkdirSync(box.path("logs"));
  host.watch(log);
  return host;
}

test.each([
  ["plain", () => ({}), "b"],
  ["cut by keep_tail", () => ({ directives: "copytruncate", rule: "keep_tail: 10" }), "b"],
  ["encrypted", (key) => ({ rule: `encrypt: ${key.recipient}`, key }), ""],
])("a rollback to a snapshot loses no line and doubles none (%s)", async (_, choose, unshipped) => {
  const host = liveHost(choose(newKey()));
  await host.ship("a");
  if (unshipped) fs.appendFileSync(host.log, textOf([unshipped]));
  else await host.ship("b");
  const rollBack = host.snapshot();
  await host.ship("lost1 lost2");
  await host.expectOnce("a b lost1 lost2");
  rollBack();
  await host.ship("c d e");
  await host.expectOnce("a b lost1 lost2 c d e");
  await host.rotate();
  await host.expectOnce("a b lost1 lost2 c d e");
  await host.ship("f", { afterMs: DAY_MS });
  await host.expectOnce("a b lost1 lost2 c d e f");
  expect(host.box.keys(), "upkeep has archived the lines from before the rollback").toHaveLength(2);
  await host.box.ok("verify");
});

test("a data directory that is put back from a backup doubles no line", async () => {
  const host = liveHost();
  await host.ship("a");
  const restore = host.snapshot();
  await host.ship("b");
  await host.ship("c");
  restore({ keepsLog: true });
  await host.ship("d");
  await host.expectOnce("a b c d");
  await host.rotate();
  await host.expectOnce("a b c d");
  expect(host.liveKeys()).toEqual([]);
});

test.each([
  ["a tick", (host) => host.ship("c")],
  ["no tick", (host) => fs.appendFileSync(host.log, textOf(["c"]))],
  ["upkeep's archive of the old name's lines", (host) => host.ship("c", { afterMs: 2 * DAY_MS })],
])("a renamed host's lines are found once, with %s before the rotation", async (_, goOn) => {
  const host = liveHost();
  await host.ship("a b");
  await host.expectOnce("a b");
  host.box.env.CORDWOOD_HOST = "web1.example.com";
  await goOn(host);
  await host.rotate();
  await host.expectOnce("a b c");
  expect(host.liveKeys()).toEqual([]);
});

test.each([
  ["renamed", true, fs.renameSync],
  ["renamed", false, fs.renameSync],
  ["copied", true, (from, to) => fs.cpSync(from, to, { recursive: true })],
  ["copied", false, (from, to) => fs.cpSync(from, to, { recursive: true })],
])("a folder that is %s to a new place doubles no line (a tick before the rotation: %s)", async (_, ticks, move) => {
  const host = liveHost();
  await host.ship("a b");
  await host.expectOnce("a b");
  move(host.box.path("logs"), host.box.path("moved"));
  fs.rmSync(host.box.path("logs"), { recursive: true, force: true });
  host.watch("moved/app.log");
  if (ticks) {
    await host.ship("c");
    await host.expectOnce("a b c");
  }
  await host.rotate(ticks ? undefined : "c");
  await host.expectOnce("a b c");
  expect(host.liveKeys()).toEqual([]);
});

test("a log that a mirror replaces by a longer copy goes on, and one with other lines starts again", async () => {
  const host = liveHost();
  for (const [content, all] of [["a"], ["a b"], ["a b c"], ["x y z w", "a b c x y z w"]]) {
    fs.renameSync(host.box.write("logs/.part", textOf(content.split(" "))), host.log);
    await host.ship();
    await host.expectOnce(all ?? content);
  }
});

test("lines wait at zeros that NFS may yet fill in, and are shipped if the zeros stay", async () => {
  const host = liveHost();
  await host.ship("a");
  fs.appendFileSync(host.log, `${textOf(["b"])}${"\0".repeat(10)}`);
  await host.ship("c");
  await host.expectOnce("a b");
  fs.writeFileSync(host.log, textOf(["a", "b", "late", "c"]));
  await host.ship();
  await host.expectOnce("a b late c");
  await host.ship(`${"\0".repeat(10)} d`);
  await host.ship(undefined, { afterMs: MINUTE_MS });
  await host.expectOnce(`a b late c ${"\0".repeat(10)} d`);
});

test("when a link on a log's path is switched, the old file is read to its end", async () => {
  const host = liveHost({ log: "current/app.log" });
  const { box } = host;
  const old = box.write("releases/1/app.log", "");
  fs.symlinkSync("releases/1", box.path("current"));
  await host.ship("a");
  fs.appendFileSync(old, textOf(["b"]));
  fs.mkdirSync(box.path("releases/2"));
  fs.rmSync(box.path("current"));
  fs.symlinkSync("releases/2", box.path("current"));
  await host.ship();
  await host.expectOnce("a b");
  await host.ship("c");
  fs.appendFileSync(old, textOf(["d"]));
  await host.rotate("e");
  await host.expectOnce("a b c d e");
});

test("the file behind a switched link keeps the protection of the rule that names its real path", async () => {
  const host = liveHost({ log: "current/app.log", match: "@/releases/1/app.log", rule: "redact: email" });
  const { box } = host;
  const [old] = [1, 2].map((release) => box.write(`releases/${release}/app.log`, ""));
  fs.symlinkSync("releases/1", box.path("current"));
  await host.ship("ann@example.org");
  fs.rmSync(box.path("current"));
  fs.symlinkSync("releases/2", box.path("current"));
  fs.appendFileSync(old, textOf(["bob@example.org"]));
  await host.ship();
  expect((await box.ok("cat")).stdout).toMatch(/^(line [^@\n]+\n){2}$/);
});

test("a source's mirrored file is shipped from where its archives end", async () => {
  const host = liveHost({ source: "mirror/*.log" });
  for (const content of ["a", "a b", "a b c"]) {
    const path = host.box.write(
      "mirror/.part",
      textOf(content.split(" ")),
      Date.now() + (content === "a" ? -DAY_MS : -5000),
    );
    fs.renameSync(path, host.box.path("mirror/proxy.log"));
    // A file that is open is not sealed, so its lines are only shipped live.
    const fd = content === "a" ? undefined : fs.openSync(host.box.path("mirror/proxy.log"), "a");
    await host.ship();
    if (fd) fs.closeSync(fd);
    await host.expectOnce(content);
  }
  expect([host.box.keys().length, host.liveKeys().length]).toEqual([1, 2]);
});

test("the frozen sample with marks shows both sides of a rollback, and a renamed host's lines, once", async () => {
  const box = sandbox({ CORDWOOD_ARCHIVE: join(ROOT, "test/data/live-marks-v1") });
  const lines = (await box.ok("cat")).stdout.split("\n").slice(0, -1);
  expect(lines.map((line) => line.split(" ").at(-1)).sort()).toEqual(["1", "2", "3", "4", "5", "6", "7"]);
});
