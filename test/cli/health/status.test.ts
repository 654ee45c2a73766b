import { expect, test } from "vitest";
import { CALM, FAILING_SCRIPT, HOUR_MS, NASTY_NAME, withLog } from "../../support/alerts.ts";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

function host(env) {
  const box = withLog(sandbox(env));
  box.settings(`alert_rules: { ${CALM} }`);
  return box;
}

test("--check has a Nagios plugin's statuses and first line", async () => {
  const box = host();
  const check = async (...flags) => {
    const { status, stdout } = await box.later("status", "--check", ...flags);
    return `${status} ${stdout}`;
  };
  expect(await check()).toMatch(/^3 CORDWOOD UNKNOWN - no run has reported yet/);
  expect(await check("--fleet")).toMatch(/^3 CORDWOOD UNKNOWN - there is no archive/);
  await box.run();
  expect(await check()).toMatch(
    /^0 CORDWOOD OK - no open alerts \| hosts=1 alerts=0 backlog=0B backlog_age=0s disk=[\d.]+%\n$/,
  );
  box.settings("alert_rules: { disk_warning: 1, disk_critical: 100 }");
  expect(await check()).toMatch(/^1 CORDWOOD WARNING - .*disk-filling/);
  box.aheadMs = 4 * HOUR_MS;
  expect(await check()).toMatch(/^2 CORDWOOD CRITICAL - .*host-silent/);

  box.write(`logs/${NASTY_NAME}.log`, "x\n");
  box.configure(FAILING_SCRIPT);
  await box.run("-f");
  const failed = await check("--fleet");
  expect([failed[0], failed.match(/\|/g).length, failed.split("\n").length]).toEqual(["2", 1, 4]);
  box.settings("nonsense: 1");
  expect(await check()).toMatch(/^3 CORDWOOD UNKNOWN - .*not a setting/);
});

test("--fleet shows each host, its alerts and what is stored", async () => {
  const web = host();
  const db = host({ CORDWOOD_HOST: "db \u001b[2J", CORDWOOD_ARCHIVE: web.path("archive") });
  db.configure(FAILING_SCRIPT);
  await web.run("-f", "--shutdown");
  await db.run("-f");
  const rows = jsonLines((await web.ok("status", "--fleet", "--json")).stdout);
  expect(rows).toMatchObject([
    { kind: "host", host: "db \u001b[2J", state: "reporting", openAlerts: 1, backlogFiles: 0 },
    { kind: "host", host: "web1", state: "shut down", openAlerts: 0 },
    { kind: "alert", rule: "rotation-failed", id: expect.stringMatching(/^\w{12}$/) },
    { kind: "storage", archives: web.keys().length },
  ]);
  expect(Object.values(rows[3].days)).toEqual([rows[3].tiers.STANDARD]);
  const { stdout } = await web.ok("status", "--fleet");
  expect(stdout).toMatch(/web1 +shut down[\s\S]*rotation-failed[\s\S]*STANDARD[\s\S]*█{30}\n$/);
  expect(stdout).not.toContain("\u001b");
  expect((await web.ok("status")).stdout).toContain("No open alerts.");
});

test("a host shows its backlog without reading its bucket", async () => {
  const box = host({ CORDWOOD_ARCHIVE: "s3://logs" });
  await box.ok("rotate", "-f", "--state", box.path("state"), box.path("app.conf"));
  expect(jsonLines((await box.ok("status", "--json")).stdout)).toMatchObject([{ state: "never run", backlogFiles: 1 }]);
});
