import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { host } from "../../support/host.ts";
import { execute, filesUnder } from "../../support/sandbox.ts";
import { giveTo, WWW } from "./accounts.ts";

const ENTRY = "user:daemon:r--";
const aclOf = (box, name) => execFileSync("getfacl", ["--no-effective", name], { cwd: box.dir, encoding: "utf8" });

function hostWithAcls(directives, hasDefault) {
  const box = host().block(`rotate 3; ${directives}`);
  box.append("");
  giveTo(WWW, box.path("logs"));
  fs.chmodSync(box.write("state", "logrotate state -- version 2\n"), 0o640);
  execFileSync("setfacl", ["-m", ENTRY, box.log, box.path("state")]);
  if (hasDefault) execFileSync("setfacl", ["-d", "-m", "group:adm:rw-", box.path("logs")]);
  return box;
}

async function aclsAfterTwoRotations(box, rotate) {
  for (const text of ["one\n", "two\n"]) {
    box.append(text);
    expect(await rotate()).toMatchObject({ status: 0, stderr: "" });
  }
  return ["state", ...filesUnder(box.path("logs")).map((name) => `logs/${name}`)].map((name) => aclOf(box, name));
}

describe.each([false, true])("ACLs are kept as logrotate keeps them (the folder has a default: %s)", (hasDefault) => {
  test.each([
    "create; compress",
    "create 640; compress; delaycompress",
    "create; compress; delaycompress; su www-data www-data",
    "copy",
    "copytruncate; compress",
    "renamecopy; create",
  ])("%s", async (directives) => {
    const [ours, theirs] = [hostWithAcls(directives, hasDefault), hostWithAcls(directives, hasDefault)];
    const expected = await aclsAfterTwoRotations(theirs, () => execute("/usr/sbin/logrotate", theirs.args("-f")));
    expect(await aclsAfterTwoRotations(ours, () => ours.rotate("-f"))).toEqual(expected);
    for (const oldest of [expected[0], expected.at(-1)]) expect(oldest).toContain(ENTRY);
  });
});

test.each(["create", "renamecopy; create"])("a run that is killed before %s loses no ACL", async (directives) => {
  const box = hostWithAcls(directives, false);
  await box.withFault({ FAULT: "kill", FAULT_ONLY: "^openSync .*/app.log$" }, box.args("rotate", "-f"));
  expect(fs.existsSync(box.log)).toBe(false);
  await box.ok(...box.args("rotate"));
  expect(aclOf(box, "logs/app.log")).toContain(ENTRY);
});
