/** Sharing a host with Debian's logrotate. */
import fs from "node:fs";
import { expect, test } from "vitest";
import { expectEachOnce, numbered } from "../../support/hosts.ts";
import { execute, filesUnder, sandbox } from "../../support/sandbox.ts";

function host(rules) {
  const box = sandbox();
  box.write("logs/app.log", "");
  box.write("app.conf", `${box.path("logs/app.log")} {\ncreate\n${rules.replaceAll(", ", "\n")}\n}\n`);
  const call = ["-s", box.path("state"), box.path("app.conf")];
  return { box, call, logrotate: (...flags) => execute("logrotate", [...flags, ...call]) };
}

test.each([
  "rotate 2, compress",
  "rotate 2, compress, delaycompress",
  "rotate 1, copytruncate",
  "rotate 2, compress, delaycompress, compresscmd /usr/bin/xz, olddir old, createolddir",
])("archive_only seals what logrotate rotates, once, and changes nothing (%s)", async (rules) => {
  const { box, call, logrotate } = host(rules);
  box.settings("archive_only: true\nwriters: { quiet_period: 0 }");
  const look = () => [
    box.read("state"),
    ...filesUnder(box.path("logs")).map((name) => [name, box.read(`logs/${name}`)]),
  ];
  for (let day = 0; day < 4; day++) {
    box.write("logs/app.log", numbered(day * 100, 100));
    expect((await logrotate("-f")).status).toBe(0);
    fs.appendFileSync(box.path("logs/app.log"), "live\n");
    const before = look();
    expect((await box.ok("run", "-f", ...call)).stderr).toBe("");
    expect(look()).toEqual(before);
  }
  box.settings("");
  await box.ok("run", ...call);
  expectEachOnce(box.archived().join(""), 400);
});

test("after an uninstall, logrotate carries on from our state file", async () => {
  const { box, call, logrotate } = host("daily, rotate 5");
  box.write("logs/app.log", "first\n");
  fs.writeFileSync(box.path("state"), `logrotate state -- version 2\n"${box.path("logs/app.log")}" 2020-1-1-0:0:0\n`, {
    mode: 0o640,
  });
  await box.ok("install", "--root", box.dir);
  await box.ok("run", ...call);
  await box.ok("install", "--root", box.dir, "--uninstall");
  box.write("logs/app.log", "second\n");
  expect(await logrotate("-v")).toMatchObject({ status: 0, stderr: expect.stringContaining("does not need rotating") });
  await logrotate("-f");
  expect([box.read("logs/app.log.1"), box.read("logs/app.log.2")]).toEqual(["second\n", "first\n"]);
});
