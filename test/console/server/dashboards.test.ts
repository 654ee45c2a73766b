import { describe, expect, onTestFinished, test, vi } from "vitest";
import { SharedWork } from "../../../console/server/dashboards/shared-work.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { addLog } from "../../support/console.ts";
import { accessLines, appLines } from "../../support/dashboard-logs.ts";
import { jsonLines, sandbox } from "../../support/sandbox.ts";
import { startTeam, teamSettings } from "../../support/team.ts";

const NOON_MS = Date.parse("2026-03-01T12:00:00Z");

test("each person gets the built-in dashboards of their own streams, and shares answers only with their like", async () => {
  const box = sandbox();
  const people = { ann: ["*"], abe: ["*"], quiet: ["access"], old: ["jobs"], none: ["absent"] };
  box.settings(JSON.stringify({ console: teamSettings(people) }));
  const store = new DirectoryStore(box.path("archive"));
  const add = (stream, linesAt, days = 0) =>
    addLog(store, linesAt(NOON_MS - days * DAY_MS), { stream, lastWrite: NOON_MS - days * DAY_MS });
  await add('1 odd "name"', accessLines, 40);
  await add("access", (ms) => appLines(ms, ["info"]));
  await add("jobs", (ms) => appLines(ms, ["error"]), 30);
  await add("jobs", (ms) => appLines(ms, ["info"]));
  const team = await startTeam(box);
  onTestFinished(team.stop);
  const listed = async (name, range) => (await team.as(name).json("dashboards", range)).dashboards;
  const offered = await Promise.all(["ann", "quiet", "old", "none"].map((name) => listed(name)));
  expect(offered.map((all) => all.map(({ name }) => name))).toEqual([["web", "errors"], [], ["errors"], []]);
  expect(offered[0][0].panels[2]).toMatchObject({ shape: "chart", query: expect.stringContaining("bin(1d)") });
  expect((await listed("ann", { since: "1h" }))[0].panels[2].query).toContain("bin(30s)");

  const ask = async (name, query, more) => {
    const events = await team.as(name).events("panel", { query, limit: 10, ...more });
    return { count: events.findLast(({ rows }) => rows).rows[0][0], askedAtMs: events[0].askedAtMs };
  };
  expect((await ask("ann", offered[0][0].panels[0].query)).count).toBe(20);
  const first = await ask("ann", "* | count");
  await add("access", (ms) => appLines(ms, ["warn"]));
  expect([first.count, await ask("abe", "* | count")]).toEqual([23, first]);
  expect((await ask("quiet", "* | count")).count).toBe(2);
  const fresh = await ask("abe", "* | count", { isFresh: true });
  expect([fresh.count, fresh.askedAtMs > first.askedAtMs]).toEqual([24, true]);
});

describe("shared work", () => {
  const jobOf = (controller = new AbortController()) => ({ scope: "all", signal: controller.signal });

  test("passes to another job when its own leaves, and a job that leaves stops waiting", async () => {
    const [shared, owner, impatient] = [new SharedWork(1000), new AbortController(), new AbortController()];
    const { promise, resolve } = Promise.withResolvers();
    const first = shared.join(jobOf(owner), "q", () => promise);
    const left = shared.join(jobOf(impatient), "q", async () => "unused");
    const others = ["second", "third"].map((name) => shared.join(jobOf(), "q", async () => name));
    impatient.abort(new Error("left"));
    await expect(left).rejects.toThrow("left");
    owner.abort(new Error("closed"));
    resolve("cut short");
    await expect(first).rejects.toThrow("closed");
    expect(await Promise.all(others)).toEqual(["second", "second"]);
  });

  test("keeps no failure, nothing past its time, and nothing past its size", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const shared = new SharedWork(1000);
    const ask = (request, answer) => shared.join(jobOf(), request, async () => answer);
    await expect(shared.join(jobOf(), "q", () => Promise.reject(new Error("down")))).rejects.toThrow("down");
    expect([await ask("q", 1), await ask("q", 2)]).toEqual([1, 1]);
    vi.advanceTimersByTime(1000);
    expect(await ask("q", 3)).toBe(3);
    for (const request of ["a", "b", "c"]) await ask(request, "x".repeat(3e6));
    expect([await ask("a", "anew"), (await ask("c", "anew")).length]).toEqual(["anew", 3e6]);
  });
});

describe("doctor", () => {
  const findings = async (settings, check) => {
    const box = sandbox();
    box.settings(settings);
    const { stdout } = await box.cordwood("doctor", "--json", box.write("empty.conf", ""));
    return jsonLines(stdout).filter((row) => row.check === check);
  };

  test("names each saved query and panel that cannot run", async () => {
    const panels = "[{ saved: good }, { saved: god }, { title: Slow, query: '* | top' }]";
    const settings = `queries: { good: error, bad: "(a" }\ndashboards: [{ name: shop, panels: ${panels} }]`;
    expect(
      (await findings(settings, "queries")).map(({ status, message }) => `${status} ${message.split(":")[0]}`),
    ).toEqual([
      "warning the saved query bad cannot run",
      'warning the panel "god" of the dashboard shop cannot run',
      'warning the panel "Slow" of the dashboard shop cannot run',
    ]);
  });

  test.each([
    ["[{ name: a, panels: { saved: q } }, { name: A, panels: { saved: q } }]", "repeats the name A"],
    ["[{ name: a, panels: [] }]", "panels is empty"],
    ["[{ name: a }]", "panels is missing"],
    ["[{ name: a, panels: { query: x } }]", "needs a title"],
    ["[{ name: a, panels: { title: x } }]", "needs a query"],
    ["[{ name: a, panels: { query: x, saved: y } }]", "has both query and saved"],
  ])("refuses the dashboards %s", async (dashboards, message) => {
    expect(await findings(`dashboards: ${dashboards}`, "settings")).toMatchObject([
      { status: "error", message: expect.stringContaining(message) },
    ]);
  });
});
