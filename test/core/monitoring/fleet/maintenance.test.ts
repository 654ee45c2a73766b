import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readPublicStatus } from "../../../../agent/report/public-status.ts";
import { CALM, HOUR_MS } from "../../../support/alerts.ts";
import { s3Server } from "../../../support/s3-server.ts";
import { ROOT, sandbox } from "../../../support/sandbox.ts";

test("status and search warn of a bucket that nothing maintains, and still answer", async () => {
  const server = await s3Server();
  const box = sandbox(server.env);
  box.settings(`alert_rules: { ${CALM} }`);
  box.write("app.conf", `${box.write("app.log", "needle\n")} {\nrotate 1\n}\n`);
  await box.ok("run", "-f", "-s", "state", "app.conf");
  expect(await box.ok("status", "--fleet")).toMatchObject({
    stdout: expect.stringMatching(/^web1 +reporting/m),
    stderr: expect.stringContaining("nothing has maintained s3://logs yet"),
  });
  expect((await box.ok("status")).stderr).toContain("nothing has maintained");
  await box.ok("maintain");
  expect((await box.ok("search", "needle")).stderr).toBe("");
  server.bucket.objects.get("state/maintained.json").modifiedMs -= 3 * HOUR_MS;
  expect((await box.ok("search", "needle")).stderr).toContain("nothing has maintained s3://logs for 3h");
  expect(await box.cordwood("status", "--fleet", "--check")).toMatchObject({ status: 1 });

  const modes = ["", "cordwood.prom", "status.json", "spool", "report"].map(
    (name) => fs.statSync(box.path("data", name)).mode & 0o777,
  );
  expect(modes).toEqual([0o755, 0o644, 0o644, 0o700, 0o700]);
});

test("the frozen sample of a public status opens", () => {
  expect(readPublicStatus(join(ROOT, "test/data/public-status-v1"))).toMatchObject({
    conditions: [{ rule: "rotation-failed" }],
  });
});
