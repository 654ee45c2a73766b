/** Each rule about a host, from its real cause to a webhook. */
import { spawn } from "node:child_process";
import fs from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { alertingHost, CALM, FAILING_SCRIPT, HOUR_MS, rotateWith } from "../../support/alerts.ts";
import { s3Server } from "../../support/s3-server.ts";

test("a failed rotation fires once, reminds, and resolves only when the log is rotated", async () => {
  const { box, hook } = await alertingHost();
  box.configure(FAILING_SCRIPT);
  expect((await box.run("-f")).status).toBe(1);
  expect(hook.news()).toEqual(["firing rotation-failed"]);
  expect(hook.last).toMatchObject({ severity: "critical", advice: expect.stringContaining("cordwood run") });
  expect(hook.last.alerts).toMatchObject([
    { host: "web1", subject: box.log, detail: expect.stringContaining("postrotate") },
  ]);

  await box.run("-f");
  await box.run();
  await box.ok("maintain");
  expect(hook.news()).toEqual([]);
  box.aheadMs = 13 * HOUR_MS;
  await box.run();
  expect(hook.news()).toEqual(["reminder rotation-failed"]);

  box.configure("");
  await rotateWith(box, "two\n");
  await box.run();
  expect(hook.news()).toEqual(["resolved rotation-failed"]);
});

test.each([
  ["a bad config", (box) => box.write("app.conf", "}\n"), (box) => box.configure("")],
  [
    "a state file that cannot be opened",
    (box) => fs.mkdirSync(box.path("state")),
    (box) => fs.rmdirSync(box.path("state")),
  ],
])("%s is reported, although no log was looked at", async (_, spoil, mend) => {
  const { box, hook } = await alertingHost();
  spoil(box);
  expect((await box.run()).status).not.toBe(0);
  expect(hook.news()).toEqual(["firing rotation-failed"]);
  mend(box);
  await box.run();
  expect(hook.news()).toEqual(["resolved rotation-failed"]);
});

test("a writer that does not reopen", async () => {
  const { box, hook } = await alertingHost({ more: "writers: { wait: 50ms }" });
  const fd = fs.openSync(box.log, "a");
  const writer = spawn("sleep", ["60"], { stdio: ["ignore", fd, "ignore"] });
  onTestFinished(() => void writer.kill());
  fs.closeSync(fd);
  await box.run("-f");
  await box.run();
  expect(hook.news()).toEqual(["firing writer-not-reopened"]);
  expect(hook.last.alerts[0].detail).toContain(`sleep (pid ${writer.pid})`);
  await new Promise((resolve) => writer.on("exit", resolve).kill());
  await box.run();
  expect(hook.news()).toEqual(["resolved writer-not-reopened"]);
});

test("a disk past its thresholds is a warning, then critical, then resolved", async () => {
  const { box, hook } = await alertingHost();
  const steps = [
    ["disk_warning: 1, disk_critical: 100", "firing", "warning"],
    ["disk_warning: 1, disk_critical: 1", "firing", "critical"],
    [CALM, "resolved", "critical"],
  ];
  for (const [rules, status, severity] of steps) {
    box.rules(rules);
    await box.run();
    await box.run();
    expect([hook.news(), hook.last.severity]).toEqual([[`${status} disk-filling`], severity]);
  }
});

test("a host that cannot reach its bucket tells the webhook itself, and its late reports do not repeat that", async () => {
  const server = await s3Server();
  const { box, hook } = await alertingHost({ env: server.env, target: "direct: true", more: "s3: { attempts: 1 }" });
  await server.stop();
  await box.run("-f");
  expect(hook.news()).toEqual([]);
  box.aheadMs = 2 * HOUR_MS;
  await box.run();
  await box.run();
  expect(hook.news()).toEqual(["firing shipping-stalled"]);

  await server.start();
  expect((await box.run()).status).toBe(0);
  expect((await box.later("maintain")).status).toBe(0);
  expect(hook.news()).toEqual(["resolved shipping-stalled"]);
  expect(server.bucket.keys("reports/")).toEqual([]);
});

test("without that, a stall is told once the reports arrive", async () => {
  const server = await s3Server();
  const { box, hook } = await alertingHost({ env: server.env, more: "s3: { attempts: 1 }" });
  await server.stop();
  await box.run("-f");
  box.aheadMs = 2 * HOUR_MS;
  await box.run();
  await server.start();
  await box.run();
  expect(hook.news()).toEqual([]);
  await box.later("maintain");
  expect(hook.news()).toEqual(["firing shipping-stalled", "resolved shipping-stalled"]);
});

test("a log that surges, and one that falls quiet", async () => {
  const { box, hook } = await alertingHost({
    rules: `${CALM}, learn_for: 2h, growth_min: 10k, busy_min: 1k, quiet_after: 2h`,
  });
  const hours = async (...sizes) => {
    for (const size of sizes) {
      box.append("x".repeat(size));
      box.aheadMs += HOUR_MS;
      await box.run();
    }
    return hook.news();
  };
  expect(await hours(0, 2000, 3000, 2000)).toEqual([]);
  expect(await hours(90_000, 90_000)).toEqual(["firing log-growing"]);
  expect(await hours(2000)).toEqual(["resolved log-growing"]);
  expect(await hours(0, 0, 0)).toEqual(["firing log-quiet"]);
  expect(await hours(2000)).toEqual(["resolved log-quiet"]);
});

test("a silent host fires, unless it was shut down, and resolves when it reports or is retired", async () => {
  const { box, hook } = await alertingHost();
  const hoursLater = async (hours) => {
    box.aheadMs += hours * HOUR_MS;
    await box.later("maintain");
    await box.later("maintain");
    return hook.news();
  };
  await box.run();
  expect(await hoursLater(2)).toEqual([]);
  expect(await hoursLater(2)).toEqual(["firing host-silent"]);
  await box.run("--shutdown");
  expect(await hoursLater(100)).toEqual(["resolved host-silent"]);
  await box.run();
  expect(await hoursLater(4)).toEqual(["firing host-silent"]);
  expect(await box.later("alert", "retire", "web1", "nobody")).toMatchObject({ status: 1 });
  expect(await hoursLater(0)).toEqual([]);
  expect(await box.later("alert", "retire", "web1")).toMatchObject({ status: 0 });
  expect(await hoursLater(800)).toEqual(["resolved host-silent"]);
  expect(fs.existsSync(box.path("archive/state/hosts"))).toBe(false);
});

test("a report that cannot be read is removed, and is an alert until a good one comes", async () => {
  const { box, hook } = await alertingHost();
  box.write("archive/reports/web1/x.json", '{"version":2}');
  expect((await box.ok("maintain")).stderr).toContain("newer than this release");
  expect(hook.news()).toEqual(["firing report-unreadable"]);
  await box.run();
  expect(hook.news()).toEqual(["resolved report-unreadable"]);
  expect(fs.readdirSync(box.path("archive/reports"))).toEqual([]);
});

test("between heartbeats a run does not look at the alerts, and maintain does", async () => {
  const { box } = await alertingHost();
  await box.run();
  box.write("archive/state/alerts/ledger.json", "damaged");
  expect(await box.run()).toMatchObject({ status: 0, stderr: "" });
  expect(await box.cordwood("maintain")).toMatchObject({ status: 1, stderr: expect.stringContaining("is damaged") });
});
