import fs from "node:fs";
import { expect, test } from "vitest";
import { expectEachOnce, numbered, supervised, until } from "../../support/hosts.ts";
import { CORDWOOD, sandbox, start } from "../../support/sandbox.ts";

const childrenOf = (pid) =>
  fs.readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number);

test("as PID 1, watch reaps what a killed run leaves, and takes signals", async () => {
  const box = sandbox();
  box.settings("writers: { quiet_period: 0 }");
  const script = "[ -e begun ] || { touch begun; until [ -e go ]; do sleep 0.1; done; }";
  box.write(
    "app.conf",
    `${box.write("app.log", numbered(0, 100))} {\nsize 1k\ncreate\npostrotate\n${script}\nendscript\n}\n`,
  );
  const command = [process.execPath, CORDWOOD, "watch", "-s", "state", "app.conf"];
  const container = supervised(
    start("unshare", ["--pid", "--mount-proc", "--kill-child", ...command], { cwd: box.dir, env: box.env }),
  );
  await until(() => fs.existsSync(box.path("begun")));
  const [init] = childrenOf(container.child.pid);
  const [watcher] = childrenOf(init);
  for (const run of childrenOf(watcher)) process.kill(run, "SIGKILL");
  await until(() => childrenOf(init).length === 2);
  box.write("go", "");
  await until(() => childrenOf(init).length === 1);

  process.kill(init, "SIGHUP");
  await until(() => container.stderr.includes("Reloaded") && box.keys().length > 0);
  process.kill(init, "SIGTERM");
  expect(await container.done).toMatchObject({ status: 0, stderr: expect.stringContaining("ended by SIGKILL") });
  expectEachOnce(box.archived().join(""), 100);
});
