/** Runs the `sh` blocks of each guide in order, in one shell, as an ordinary user in an empty folder. Needs root. */
import fs from "node:fs";
import { basename } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { unless } from "../../core/base/errors.ts";
import { codeBlocksIn, PAGES, readPage } from "../support/docs.ts";
import { CORDWOOD, ROOT, Sandbox, sandbox, start } from "../support/sandbox.ts";

const NOBODY = 65534;

/** What each guide must print, on standard output or standard error, besides the output that the guide itself shows. */
const EXPECTED = {
  "encryption.md": [/^(payment timeout for order 1138\n){3}/],
  "live.md": [/^\S+ ERROR payment timed out\n1\n/],
  "on-call.md": [
    /^2026-03-01T14:24:00.000Z +1 /m,
    /^ +6 +0 +new +ERROR database timeout/m,
    /^web1 api: .*web1-24\nweb2 api: .*web2-24$/m,
    /^time=.*web2-23\ntime=.*web2-24\ntime=.*web2-25$/m,
    /^status +40 +200 \(34\), 504 \(6\)$/m,
    /^web2 +504 +6 +3000$/m,
    /^web2 api: .*web2-29$/m,
    /^Holding 2 archives/m,
  ],
  "recovery.md": [/^Checked 1 archive and read 1 in full: all is well/m],
  "try-it.md": [
    /^app +web1 .* 3 +195 B/m,
    /A1001\n.*A1002\n.*A1003$/m,
    /^Checked 1 archive and read 1 in full: all is well/m,
  ],
};

/** A `console` block straight after an `sh` block shows output of that block. */
function guideAt(page) {
  const blocks = codeBlocksIn(readPage(page));
  const commands = blocks.filter(({ language }) => language === "sh");
  const shown = blocks.filter(({ language }, at) => language === "console" && blocks[at - 1]?.language === "sh");
  return { name: basename(page), script: commands.map(({ code }) => code).join(""), shown };
}

// test/real/hosts/self-hosted.test.ts runs the self-hosted guide.
const GUIDES = PAGES.filter((page) => page.startsWith("docs/guides/") && basename(page) !== "self-hosted.md")
  .map(guideAt)
  .filter(({ script }) => script !== "");

/** Copies of the command and of Node, because the checkout may be in a folder that only root can enter. */
const installed = new Sandbox();
beforeAll(() => {
  fs.cpSync(`${ROOT}/dist/agent`, installed.path("dist/agent"), { recursive: true });
  fs.copyFileSync(CORDWOOD, installed.path("dist/cordwood.cjs"));
  fs.copyFileSync(process.execPath, installed.path("node"));
  const command = `#!/bin/sh\nexec ${installed.path("node")} ${installed.path("dist/cordwood.cjs")} "$@"\n`;
  fs.chmodSync(installed.write("bin/cordwood", command), 0o755);
});
afterAll(() => installed.remove());

/** Stops at the first command that fails, also inside a pipeline, and names that command. */
async function runAsUser(script) {
  const box = sandbox();
  const home = box.path("home");
  fs.mkdirSync(home);
  fs.chownSync(home, NOBODY, NOBODY);
  const path = box.write("guide.sh", `trap 'echo "failed: $BASH_COMMAND" >&2' ERR\n${script}`);
  const env = { HOME: home, TMPDIR: home, XDG_STATE_HOME: undefined, PATH: `${installed.path("bin")}:/usr/bin:/bin` };
  const options = { cwd: home, env, uid: NOBODY, gid: NOBODY, detached: true };
  const { child, done } = start("bash", ["-euo", "pipefail", path], options);
  // Ends whatever the guide has left running in its process group.
  onTestFinished(() => void unless(["ESRCH"], () => process.kill(-child.pid, "SIGKILL")));
  return done;
}

test("each guide with commands to run has its expected output here", () => {
  expect(GUIDES.map(({ name }) => name)).toEqual(Object.keys(EXPECTED).sort());
});

test("a failing command fails the guide, also inside a pipeline", async () => {
  const { status, stdout, stderr } = await runAsUser("cordwood ls --no-such-flag | cat\necho carried on\n");
  expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  expect(stderr).toContain("unknown option '--no-such-flag'");
});

test.each(GUIDES)(
  "the commands of $name work",
  async ({ name, script, shown }) => {
    const { status, stdout, stderr } = await runAsUser(script);
    expect(status, `${stdout}\n${stderr}`).toBe(0);
    for (const { code } of shown) expect(stdout).toContain(code);
    for (const pattern of EXPECTED[name]) expect(stdout + stderr).toMatch(pattern);
  },
  120_000,
);
