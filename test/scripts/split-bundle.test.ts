import fs from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { CALM } from "../support/alerts.ts";
import { s3Server } from "../support/s3-server.ts";
import { CORDWOOD, execute, sandbox } from "../support/sandbox.ts";

test.each([
  ["run", "a directory"],
  ["run", "a bucket"],
  ["rotate", "a directory"],
])("%s with nothing to do needs only the first part of the bundle, on %s", async (command, store) => {
  const box = sandbox(store === "a bucket" ? (await s3Server()).env : {});
  box.settings(`alert_rules: { ${CALM} }`);
  fs.cpSync(dirname(CORDWOOD), box.path("dist"), { recursive: true, filter: (path) => !path.includes(".cache") });
  box.write("dist/agent/rest.cjs", 'throw new Error("the rest was loaded")');
  const args = [
    command,
    "-s",
    box.path("state"),
    box.write("app.conf", `${box.write("app.log", "a\n")} {\nweekly\nrotate 1\ncreate\n}\n`),
  ];
  const withoutRest = (...more) =>
    execute(process.execPath, [box.path("dist/cordwood.cjs"), ...more], { env: box.env });
  await box.ok(...args, "-f");
  // A run trusts what it has noted of a folder only once that folder has been left alone for a moment.
  await sleep(2100);
  await box.ok(...args);
  expect(await withoutRest(...args)).toMatchObject({ status: 0, stderr: "" });
  expect((await withoutRest("ls")).stderr).toContain("the rest was loaded");
});
