import fs from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { CALM } from "../support/alerts.ts";
import { CORDWOOD, execute, sandbox } from "../support/sandbox.ts";

test.each(["run", "rotate"])("a %s with nothing to do needs only the first part of the bundle", async (command) => {
  const box = sandbox();
  box.settings(`alert_rules: { ${CALM} }`);
  fs.cpSync(dirname(CORDWOOD), box.path("dist"), { recursive: true, filter: (path) => !path.includes(".cache") });
  box.write("dist/agent/rest.cjs", 'throw new Error("the rest was loaded")');
  const args = [
    command,
    "-s",
    box.path("state"),
    box.write("app.conf", `${box.write("app.log", "a\n")} {\nweekly\n}\n`),
  ];
  const withoutRest = (...more) =>
    execute(process.execPath, [box.path("dist/cordwood.cjs"), ...more], { env: box.env });
  for (let round = 0; round < 2; round++) await box.ok(...args);
  expect(await withoutRest(...args)).toMatchObject({ status: 0, stderr: "" });
  expect((await withoutRest("ls")).stderr).toContain("the rest was loaded");
});
