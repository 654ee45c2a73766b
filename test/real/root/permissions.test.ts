import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { host } from "../../support/host.ts";
import { CORDWOOD, execute, filesUnder, ROOT } from "../../support/sandbox.ts";
import { DAEMON, giveTo, WWW } from "./accounts.ts";

const ownerOf = (path) => fs.statSync(path).uid;

test.each([
  ["everyone", 0o777],
  ["a group that is not root's", 0o775],
])("a folder that %s can write to is rotated only with su", async (_, mode) => {
  const box = host().block("rotate 1; create");
  box.append("one\n");
  giveTo(WWW, box.path("logs"));
  fs.chmodSync(box.path("logs"), mode);
  expect(await box.rotate("-f")).toMatchObject({ status: 1, stderr: expect.stringContaining("insecure permissions") });
  expect(box.logs()).toEqual({ "app.log": "one\n" });
  await box.block("rotate 1; create; su www-data www-data").ok(...box.args("rotate", "-f"));
  expect([box.logs(), box.sealed()]).toEqual([{ "app.log": "", "app.log.1": "one\n" }, ["one\n"]]);
});

describe.each([
  ["its group can write to", (path) => fs.chmodSync(path, 0o664)],
  ["everyone can write to", (path) => fs.chmodSync(path, 0o646)],
  ["another user owns", (path) => giveTo(WWW, path)],
])("a config that %s is ignored", (_, spoil) => {
  test.each(["named", "included"])("when it is %s", async (how) => {
    const box = host().block("rotate 1; firstaction; touch @/ran; endscript");
    box.append("one\n");
    const path = how === "named" ? box.path("rotate.conf") : box.write("conf.d/app", box.read("rotate.conf"));
    if (how === "included") box.config("include @/conf.d");
    spoil(path);
    expect((await box.rotate("-f")).stderr).toMatch(/^error: Ignoring .* because/m);
    expect([box.logs(), fs.existsSync(box.path("ran"))]).toEqual([{ "app.log": "one\n" }, false]);
  });
});

describe("su", () => {
  test.each(["create", "copy", "copytruncate", "renamecopy"])(
    "gives %s no more than the user's rights",
    async (mode) => {
      const box = host().block(`rotate 1; ${mode}; su www-data www-data`);
      box.append("one\n");
      giveTo(WWW, box.log);
      expect(await box.rotate("-f")).toMatchObject({ status: 1, stderr: expect.stringContaining("Permission denied") });
      expect(box.logs()).toEqual({ "app.log": "one\n" });
    },
  );

  test("does not read for the user what the user cannot", async () => {
    const box = host().block("rotate 1; compress; su www-data www-data");
    giveTo(WWW, box.path("logs"));
    fs.writeFileSync(box.log, "root's\n", { mode: 0o600 });
    expect(await box.rotate("-f")).toMatchObject({ status: 1, stderr: expect.stringContaining("Permission denied") });
    expect([box.logs(), box.sealed()]).toEqual([{ "app.log.1": "root's\n" }, []]);
  });

  test("holds for each change to a log's folder while other users' logs are settled beside it", async () => {
    const box = host();
    const users = { daemon: DAEMON, "www-data": WWW, root: 0 };
    const block = (user) => `@/logs/${user}/*.log {\nsu ${user} ${user}\nrotate 1\ncompress\ncreate\n}\n`;
    box.config(Object.keys(users).map(block).join(""));
    for (const [user, id] of Object.entries(users)) {
      box.write(`logs/${user}/app.log`, randomBytes(2_500_000));
      box.write(`logs/${user}/app.log.1.gz`, gzipSync("old\n"), "2026-01-01");
      giveTo(id, box.path("logs", user));
      fs.chmodSync(box.path("logs", user), 0o700);
    }
    const env = { NODE_OPTIONS: `--require ${ROOT}/test/support/fault.cjs`, FAULT: "trace" };
    const { status, stderr } = await box.start(box.args("rotate", "-f"), { env }).done;
    expect([status, box.sealed().length]).toEqual([0, 6]);

    const calls = [...stderr.matchAll(/^uid (\d+) at (\w+) (.*)/gm)].map(([, uid, call, path]) => {
      return { uid: Number(uid), call, user: /\/logs\/([^/]+)/.exec(path)?.[1] ?? "root" };
    });
    const byName = calls.filter(({ call }) => /^(open|rename|unlink|mkdir|fchown|fchmod)/.test(call));
    expect(byName.filter(({ uid, user }) => uid !== users[user])).toEqual([]);
    const writers = calls
      .filter(({ call, user }) => call.startsWith("write") && user !== "root")
      .map(({ user }) => user);
    expect(writers.indexOf("www-data")).toBeLessThan(writers.lastIndexOf("daemon"));
    for (const name of filesUnder(box.path("logs")))
      expect(ownerOf(box.path("logs", name)), name).toBe(users[name.split("/")[0]]);
    expect(filesUnder(box.path("data")).filter((name) => ownerOf(box.path("data", name)) !== 0)).toEqual([]);
    expect(fs.statSync(box.path("data/spool")).mode & 0o777).toBe(0o700);
  });
});

describe("an ordinary user", () => {
  /** With copies of the command and of Node, as the checkout may be in a folder that only root can enter. */
  function userHost(directives) {
    const box = host().block(directives);
    box.settings("writers: {quiet_period: 0}");
    box.append("one\n");
    giveTo(WWW, box.dir);
    fs.cpSync(`${ROOT}/dist/agent`, box.path("dist/agent"), { recursive: true });
    fs.copyFileSync(CORDWOOD, box.path("dist/cordwood.cjs"));
    fs.copyFileSync(process.execPath, box.path("node"));
    const args = [box.path("dist/cordwood.cjs"), ...box.args("run", "-f")];
    return { box, run: () => execute(box.path("node"), args, { uid: WWW, gid: WWW, cwd: box.dir, env: box.env }) };
  }

  test("rotates and archives their own logs", async () => {
    const { box, run } = userHost("rotate 1; compress; create");
    expect(await run()).toMatchObject({ status: 0, stderr: "" });
    expect([box.logs(), box.archived().map(String)]).toEqual([{ "app.log": "", "app.log.1.gz": "one\n" }, ["one\n"]]);
  });

  test.each([
    ["su root root", "error switching euid"],
    ["create 600 root root", "error setting owner"],
  ])("is refused %s, and the log stays", async (directive, message) => {
    const { box, run } = userHost(`rotate 1; ${directive}`);
    expect(await run()).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
    expect(box.logs()).toEqual({ "app.log": "one\n" });
  });
});
