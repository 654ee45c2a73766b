import { expect, test } from "vitest";
import { DAY_MS, HOUR_MS } from "../../../core/base/units.ts";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { cephBucket } from "../../support/ceph.ts";
import { addLog } from "../../support/console.ts";
import { accessLines, appLines } from "../../support/dashboard-logs.ts";
import { sandbox } from "../../support/sandbox.ts";
import { button, consoleOf, eventually, expectAccessible, rows, status, textOf, viewOf, visit } from "./page.ts";

const panel = (page, name) => page.getByRole("region", { name, exact: true });
const numberIn = (page, name) => textOf(panel(page, name).locator("dd").first());
const names = (page) => textOf(page.getByRole("navigation", { name: "Dashboards" }).getByRole("link"));

/** Two hosts each have 20 requests of two hours ago, of which 5 failed. One also has an old log, and an application's. */
async function importLogs(box) {
  const add = (name, text, host, stream, ...flags) =>
    box.ok("import", "--host", host, "--stream", stream, ...flags, box.write(name, text));
  const recentMs = Date.now() - 2 * HOUR_MS;
  await add("a.log", accessLines(recentMs), "web1", "front", "--label", "env=prod");
  await add("b.log", accessLines(recentMs), "web2", "front", "--label", "env=test");
  await add("c.log", accessLines(recentMs - 9 * DAY_MS), "web1", "front");
  await add("d.log", appLines(recentMs, ["info", "error", "fatal"]), "web1", "access");
  await box.ok("maintain");
}

test.each([
  ["a directory", async () => ({})],
  ["Ceph", async () => (await cephBucket()).env],
])("on %s, the built-in dashboards share a range and filters, and lead to their lines", async (_, envOf) => {
  const box = sandbox(await envOf());
  await importLogs(box);
  const page = await visit(await consoleOf(box), { page: "dashboard" });
  await names(page).toBe("web\nerrors");
  await numberIn(page, "Requests").toBe("40");
  await numberIn(page, "Server errors").toBe("10");
  await textOf(panel(page, "Requests by status").locator(".legend")).toBe("200\n503");
  await textOf(panel(page, "Top paths").locator("tbody")).toMatch(/^\/home\s+30\s+\/pay\s+10$/);
  await eventually(() => panel(page, "Latest server errors").getByRole("listitem").count()).toBe(10);
  await expectAccessible(page);

  await page.getByLabel("Labels").fill("env=prod");
  await page.keyboard.press("Enter");
  await numberIn(page, "Requests").toBe("20");
  const follow = async (locator, results) => {
    await locator.click();
    await status(page).toBe(results);
    expect(viewOf(page)).toMatchObject({ label: "env=prod", since: expect.any(String) });
    await page.goBack();
  };
  await follow(page.getByRole("link", { name: "Requests by status" }), "20 results");
  await follow(button(page, "/pay"), "5 results");
  await follow(panel(page, "Requests by status").locator("path.series-0"), "20 results");
  await panel(page, "Latest server errors").getByRole("button").first().click();
  await textOf(page.locator(".panel")).toContain("/pay");
  await eventually(() => rows(page).count()).toBe(5);
  await page.goBack();

  await page.getByLabel("Labels").fill("");
  await page.getByLabel("Hosts").fill("web1");
  await page.keyboard.press("Enter");
  await eventually(() => viewOf(page)).toEqual({ page: "dashboard", host: "web1" });
  await button(page, /^Last 24 hours/).click();
  await button(page, "All time").click();
  await numberIn(page, "Requests").toBe("40");
  await page.reload();
  await page.getByRole("link", { name: "errors", exact: true }).click();
  await numberIn(page, "Errors").toBe("2");
  await textOf(panel(page, "Errors over time").locator(".legend")).toBe("fatal\nerror");
  await page.setViewportSize({ width: 390, height: 800 });
  await expectAccessible(page, ["light"]);
});

const SETTINGS = `
queries: { all: "* | count" }
dashboards:
  - name: Errors
    panels:
      - saved: all
      - { title: Typo, query: "* | stast count()" }
      - { title: Unknown, saved: al }
      - { title: Text, query: "needle | count" }
      - { title: Nothing, query: "haystack" }
      - { title: Levels, query: "* | top _level" }
      - { title: Hourly, query: "* | stats count() by bin(1h)" }
`;

test("a user's dashboard replaces the built-in one, and each panel keeps its trouble to itself", async () => {
  const box = sandbox();
  box.settings(SETTINGS);
  const store = new DirectoryStore(box.path("archive"));
  await addLog(store, appLines(Date.parse("2026-03-01T10:00:00Z"), ["error", "info"]));
  const damaged = await addLog(store, "2026-03-01T10:00:00Z needle\n", { stream: "other" });
  const { body } = await store.get(damaged);
  box.write(`archive/${damaged}`, body.fill(0xff, body.length - 20, body.length - 15));
  const ui = await consoleOf(box);
  const page = await visit(ui, { page: "dashboard", name: "errors" });
  await names(page).toBe("Errors");
  await textOf(page.getByRole("note").first()).toContain(
    "nothing this recent. Its newest line is from 2026-03-01 10:00",
  );
  await button(page, "Show all time").click();
  await numberIn(page, "all").toBe("3");
  await textOf(panel(page, "Typo")).toContain("There is no pipe stast. Did you mean stats?");
  await textOf(panel(page, "Unknown")).toContain("no saved query al. Did you mean all?");
  await textOf(panel(page, "Text")).toContain("1 archive not read in full (damaged)");
  await textOf(panel(page, "Nothing")).toContain("No lines match");
  await panel(page, "Hourly").locator(".plot").waitFor();
  expect(await page.getByRole("alert").count()).toBe(2);
  await expectAccessible(page);

  await page.goto(`${ui.origin}/?page=dashboard&name=web`);
  await textOf(page.locator(".empty")).toContain("There is no dashboard named web");
});

test("a refresh keeps each answer until the next is whole, and leaves a connection free", async () => {
  const box = sandbox();
  const store = new DirectoryStore(box.path("archive"));
  const add = (host) => addLog(store, accessLines(Date.now() - HOUR_MS), { host, lastWrite: Date.now() });
  await add("web1");
  const ui = await consoleOf(box);
  const page = await visit(ui, { page: "dashboard" });
  const isSettled = () => eventually(() => page.locator('[aria-busy="false"]').count()).toBe(6);
  await isSettled();
  await add("web2");
  const held = [];
  await page.route("**/api/panel", (route) => held.push(route));
  await button(page, "Refresh").click();
  await eventually(() => held.length).toBe(5);
  await numberIn(page, "Requests").toBe("20");
  expect(await page.locator(".placeholder").count()).toBe(0);
  expect(held.length).toBe(5);
  await page.unroute("**/api/panel");
  await numberIn(page, "Requests").toBe("40");
  await isSettled();

  // After a proxy's error page, the panels ask again by themselves.
  await page.route("**/api/*", (route) => route.fulfill({ status: 502, body: "<h1>Bad gateway</h1>" }));
  await button(page, "Refresh").click();
  await textOf(panel(page, "Requests")).toContain("does not answer");
  await page.unroute("**/api/*");
  await textOf(page.locator("main")).not.toContain("does not answer");
  await isSettled();
  expect(await (await ui.signIn()).events("panel", { query: "*", hosts: ["wbe1"], limit: 1 })).toContainEqual({
    type: "hint",
    message: expect.stringContaining("did you mean web1"),
  });

  await page.clock.install();
  await page.getByLabel("Refresh by itself").selectOption("30s");
  await page.route("**/api/panel", (route) => route.fulfill({ status: 503, json: { message: "the bucket is away" } }));
  await eventually(async () => {
    await page.clock.fastForward(30_000);
    return panel(page, "Requests").innerText();
  }).toMatch(/as of \d\d:\d\d:\d\d.*The bucket is away.*40/s);
});
