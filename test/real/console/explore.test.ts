/** Explore in real Chromium, at 1,024 pixels. */
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { search } from "../../support/browser.ts";
import { addLog, Console } from "../../support/console.ts";
import { newKey } from "../../support/encryption.ts";
import { CORDWOOD, execute, jsonLines, Sandbox, sandbox } from "../../support/sandbox.ts";
import {
  browser,
  button,
  consoleOf,
  eventually,
  expectAccessible,
  idOf,
  rows,
  status,
  textOf,
  viewOf,
  visit,
} from "./page.ts";
import { bucketWith, daysAgo, fillWithIncident, MARKUP, SAMPLES } from "./stores.ts";

describe("Explore, on a directory", () => {
  const box = new Sandbox();
  const failures = SAMPLES[0].text.split("\n").filter((line) => line.includes('"status":504'));
  let ui: Console;
  beforeAll(async () => {
    await fillWithIncident(box);
    ui = await Console.start(box);
  });
  afterAll(async () => {
    await ui?.stop();
    box.remove();
  });

  test("shows the newest lines and their counts at once, and a click includes or excludes a value", async () => {
    const page = await visit(ui);
    await textOf(rows(page).first()).toContain(idOf(SAMPLES[0].text.trimEnd().split("\n").at(-1)));
    expect(page.url()).not.toContain("secret");
    const lines = SAMPLES.reduce((sum, { text }) => sum + text.split("\n").length - 1, 3);
    await textOf(page.locator(".histogram strong")).toBe(`${lines.toLocaleString("en")} lines`);
    await page.locator("summary", { hasText: /^status$/ }).click();
    await expectAccessible(page);

    await button(page, /^Only status 504/).click();
    await status(page).toBe(`${failures.length} results`);
    await page.goBack();
    await button(page, /^Only _host api-1/).click();
    await button(page, "Exclude _level info").click();
    await button(page, "Exclude _level error").click();
    await eventually(() => viewOf(page).q).toBe("_host:api-1 -_level:info -_level:error");
    await textOf(page.locator(".status")).toMatch(/^\d+ results/);
    expect(await page.locator(".line:not(.level-warn)").count()).toBe(0);
  });

  test("the list is virtual, and loads the rest of a long result", async () => {
    const page = await visit(ui, { q: "_host:proxy-1" });
    await button(page, /^Load up to/).click();
    await status(page).toBe("6,000 results");
    await page.locator(".lines").evaluate((list) => list.scrollTo(0, list.scrollHeight));
    await textOf(rows(page).last()).toContain(idOf(SAMPLES[0].text.split("\n")[0]));
    expect(await rows(page).count()).toBeLessThan(60);
  });

  test("the search box completes fields and values, and marks a mistake in place", async () => {
    const page = await visit(ui);
    await page.getByRole("heading", { name: "Fields" }).waitFor();
    await page.keyboard.type("/stat");
    await page.keyboard.press("Tab");
    await page.keyboard.type("5");
    for (const key of ["ArrowDown", "Enter", "Enter"]) await page.keyboard.press(key);
    await status(page).toBe(`${failures.length} results`);
    expect(viewOf(page).q).toBe("status:504");

    await search(page, "timeout | stast count()");
    await textOf(page.getByRole("alert")).toContain("Did you mean stats?");
    expect(await page.locator(".mistake mark").textContent()).toBe("stast");
    await textOf(page.locator(".center")).toContain("A table and a chart over time");
    await expectAccessible(page, ["dark"]);
    await search(page, "stauts:504");
    await textOf(page.locator("main")).toMatch(/Did you mean status\?.*No lines match/s);
  });

  test("the time picker takes presets and pasted stamps in local time; dragging zooms, and Back undoes it", async () => {
    const page = await visit(ui, { q: "migration" }, { timezoneId: "Europe/Berlin" });
    await page.getByTitle("Time range").click();
    await button(page, "Last hour").click();
    await button(page, "Search all time").waitFor();
    await page.getByTitle("Time range").click();
    await button(page, "Local time").click();
    await page.getByLabel("From").fill("01/Mar/2026:14:00:00 +0000");
    await page.getByLabel("To", { exact: true }).fill("2026-03-01 16:00");
    await expectAccessible(page, ["light"]);
    await button(page, "Apply").click();
    await textOf(rows(page)).toContain("2026-03-01 15:30:00.000");
    await textOf(page.locator(".ticks span")).toMatch(/^03-01 15:00\n03-01 15:10\n/);

    const before = page.url();
    const { x, y, width } = await page.getByRole("slider").boundingBox();
    await page.mouse.move(x + 1, y + 20);
    await page.mouse.down();
    await page.mouse.move(x + width / 4 - 2, y + 20);
    await page.mouse.up();
    await eventually(() => viewOf(page)).toMatchObject({
      since: "2026-03-01T14:00:00Z",
      until: "2026-03-01T14:15:00Z",
    });
    await status(page).toBe("0 results");
    await page.goBack();
    await status(page).toBe("1 result");
    expect(page.url()).toBe(before);
  });

  test("a stack trace folds, and a line opens into its fields and neighbours, also in a colleague's console", async () => {
    const id = idOf(failures[0]);
    const page = await visit(ui, { q: id });
    await status(page).toBe("2 results");
    expect(await page.locator(".line mark").allInnerTexts()).toEqual([id, id]);
    expect(await page.locator(".lines").innerText()).not.toContain("Orders.java");
    expect(await page.locator(".hides-match").count()).toBe(0);
    await page.locator(".fold").click();
    await textOf(rows(page)).toContain("Orders.java");

    await page.locator(".lines").press("ArrowDown");
    await textOf(page.locator(".fields")).toMatch(/status\s+504/);
    await expectAccessible(page, ["dark"]);
    await button(page, "Around, in its log").click();
    const log = SAMPLES[0].text.split("\n");
    const at = log.indexOf(failures[0]);
    await textOf(page.locator(".around li")).toBe(log.slice(at - 50, at + 51).join("\n"));
    await button(page, "Around, in the fleet").click();
    await textOf(page.locator(".around")).toContain("migration holds an exclusive lock");

    const other = await visit(await consoleOf(box));
    await search(other, page.url());
    await textOf(other.locator(".around [aria-current]")).toContain(failures[0]);
    expect(viewOf(other)).toEqual(viewOf(page));
    await other.reload();
    await status(other).toBe("2 results");
  });

  test("markup stays text, colour codes are colour, and a match deep in a long line is in sight", async () => {
    const page = await visit(ui, { q: "marked OR needle OR painted" });
    await status(page).toBe("3 results");
    expect(await page.locator(".ansi-1").allInnerTexts()).toEqual(["crimson"]);
    expect(await rows(page).first().innerText()).toContain("painted crimson plain");
    expect((await page.locator("mark", { hasText: "needle" }).boundingBox()).x).toBeLessThan(1000);
    await textOf(page.locator(".facets summary")).toContain(MARKUP);
    await rows(page).last().click();
    await textOf(page.locator(".fields th")).toContain(MARKUP);
    expect(await page.locator(".fields").innerText()).toMatch(/h<img src=x.*s<img src=x/s);
    expect(await page.locator("main img").count()).toBe(0);

    await button(page, /^Only <img/).click();
    await status(page).toBe("1 result");
    await button(page, "Export").click();
    await button(page, "Copy as command").click();
    const command = await page.evaluate(() => navigator.clipboard.readText());
    const script = `cordwood() { "${process.execPath}" "${CORDWOOD}" "$@"; }; ${command}`;
    const { stdout } = await execute("sh", ["-c", script], { cwd: box.dir });
    expect(jsonLines(stdout)).toMatchObject([{ msg: `marked ${MARKUP}` }]);
    expect(fs.existsSync(box.path("pwned"))).toBe(false);
  });

  test("stats gives a table and a chart, patterns show what is new, and each export is the command's", async () => {
    const page = await visit(ui, { q: "_host:proxy-1 | stats count() as n, p95(ms) by bin(1h), status" });
    await textOf(page.locator("tbody")).toMatch(new RegExp(`504\\s+${failures.length}\\s+30,000`));
    expect(await page.locator(".bars path, .curves path").count()).toBe(4);
    await expectAccessible(page, ["light"]);
    await button(page, "504").click();
    await status(page).toBe(`${failures.length} results`);
    for (const [name, flags] of [
      ["Text", []],
      ["JSON Lines", ["--json"]],
      ["CSV", ["--csv"]],
    ]) {
      await button(page, "Export").click();
      const [download] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
      const { stdout } = await box.ok("query", viewOf(page).q, "--reverse", ...flags);
      expect(fs.readFileSync(await download.path(), "utf8")).toBe(stdout);
    }

    await page.goto(`${ui.origin}/?since=2026-03-01T14:00Z&until=2026-03-01T15:00Z`);
    await button(page, "Patterns").click();
    const migration = page.getByRole("row", { name: /migration/ });
    await textOf(migration).toMatch(/^1\s+0\s+new/);
    await expectAccessible(page, ["dark"]);
    await migration.locator(".example").click();
    await textOf(rows(page)).toMatch(/^2026-03-01 14:30:00.000\s+db-1.*table=orders$/s);
  });

  test("an id in plain text leads to its lines on every host, and an address brings its line into sight", async () => {
    const page = await visit(ui, { q: "SQLTimeoutException", order: "oldest" });
    await page.locator(".hides-match").first().waitFor();
    await rows(page).first().click();
    await page
      .locator(".ids")
      .getByRole("button", { name: idOf(failures[0]) })
      .click();
    await status(page).toBe("2 results");
    await search(page, "_host:proxy-1");
    await status(page).toBe("The first 1,000 results");
    await page.locator(".lines").evaluate((list) => list.scrollTo(0, 12_000));
    await page.locator("#line-505").click();
    await page.reload();
    await page.locator("#line-505[aria-selected=true]").waitFor();
  });

  test("a browser without the link is told what to do", async () => {
    const page = await browser.newPage();
    await page.goto(ui.link);
    await textOf(page.locator("main")).toMatch(/This link has been used already\s+Open the newest link/);
    await page.goto(await ui.unusedLink());
    await rows(page).first().waitFor();
    await page.close();
  });
});

test("an empty archive says what to do, and live tail shows lines as they arrive and can be paused", async () => {
  const box = sandbox();
  const page = await visit(await consoleOf(box));
  await textOf(page.locator("main")).toContain("cordwood import FILE");
  const log = box.write("app.log", "");
  box.write("logrotate.conf", `${log} {\n weekly\n}\n`);
  box.settings("logrotate: logrotate.conf\nlogrotate_state: status\nlive: 1m\n");
  await search(page, "kept");
  await button(page, "Live tail").click();
  await textOf(page.locator("main")).toContain("Waiting for lines");
  fs.appendFileSync(log, `${daysAgo(0)} kept one\n${daysAgo(0)} other\n`);
  await box.ok("run");
  await textOf(page.locator(".line .text")).toBe("kept one");
  await button(page, "Pause").click();
  fs.appendFileSync(log, `${daysAgo(0)} kept two\n`);
  await box.ok("run", "--force");
  await button(page, "Resume (1 new)").waitFor();
  expect(await rows(page).count()).toBe(1);
  await button(page, "Resume (1 new)").click();
  await textOf(page.locator(".line .text")).toBe("kept two\nkept one");
});

test("a pattern leads to its own lines, also in an access log and in JSON with numbered levels", async () => {
  const box = sandbox();
  const store = new DirectoryStore(box.path("archive"));
  const request = (path, status) => `10.0.0.1 - - [01/Mar/2026:10:00:00 +0000] "GET ${path} HTTP/1.1" ${status} 502\n`;
  await addLog(store, request("/a.b/1", 502) + request("/a.b/2", 502) + request("/a.b/3", 200) + request("/", 502));
  const event = (level) => `{"time":"2026-03-01T10:00:01Z","level":${level},"msg":"zoë is up"}\n`;
  await addLog(store, event(50) + event(30), { stream: "json" });
  const page = await visit(await consoleOf(box), { tab: "patterns" });
  for (const [pattern, results] of [
    [/^GET \/a.b\/ ?\* 502/, "2 results"],
    [/^ERROR zoë is up/, "1 result"],
  ]) {
    await button(page, pattern).click();
    await status(page).toBe(results);
    await page.goBack();
  }
});

test("damaged and undated archives are named, with the next step", async () => {
  const box = sandbox();
  const store = new DirectoryStore(box.path("archive"));
  await addLog(store, "no stamp here\n", { stream: "undated", lastWrite: "2026-03-09" });
  const path = box.path("archive", await addLog(store, "2026-03-01T10:00:00Z fine\n"));
  const bytes = fs.readFileSync(path);
  fs.writeFileSync(path, bytes.fill(7, bytes.length - 25, bytes.length - 20));
  const page = await visit(await consoleOf(box), { until: "2026-03-02" });
  await textOf(page.locator(".not-read")).toMatch(/1 archive not read in full \(damaged\).*cordwood verify --read/);
  await button(page, "Include undated archives").click();
  await textOf(rows(page)).toContain("no stamp here");
});

test("an encrypted archive is named as not read, and is read with --identity", async () => {
  const box = sandbox();
  const { secret, recipient } = newKey();
  box.settings(`logs: { match: "*.log", encrypt: ${recipient} }\n`);
  box.write("logs/app.log", "2020-03-01T10:00:00Z hunter2\n");
  box.write("app.conf", `${box.path("logs/app.log")} {\n rotate 1\n}\n`);
  await box.ok("run", "--force", "--state", box.path("state"), box.path("app.conf"));
  const locked = await visit(await consoleOf(box), { q: "hunter2" });
  await textOf(locked.locator("main")).toMatch(
    /1 archive not read in full \(encrypted\).*cordwood ui --identity FILE.*No lines in what could be read/s,
  );
  const page = await visit(await consoleOf(box, "--identity", box.write("key.txt", secret)), { q: "hunter2" });
  await textOf(page.locator(".line .text")).toBe("hunter2");
  expect(await page.locator(".not-read").innerText()).toBe("");
  // The line is not of this year, so its year is in sight even at this width.
  expect(await page.locator(".line time").evaluate((time) => getComputedStyle(time).textIndent)).toBe("0px");
});

describe("on a test bucket", () => {
  test("Stop, and closing the tab, end the work on the server", async () => {
    const { server, box } = await bucketWith(100);
    const ui = await consoleOf(box);
    const isRead = ({ operation, key }) => operation === "GetObject" && key.startsWith("archives/");
    const reads = () => server.requests.filter(isRead).length;
    for (const end of [(page) => button(page, "Stop").click(), (page) => page.close()]) {
      const gate = Promise.withResolvers();
      server.intercept = (request) => (isRead(request) ? gate.promise : undefined);
      server.requests.length = 0;
      const page = await visit(ui);
      await eventually(reads).toBeGreaterThan(0);
      await page.getByRole("progressbar").waitFor();
      await end(page);
      await sleep(500);
      const started = reads();
      gate.resolve();
      await sleep(700);
      expect([reads(), started < 100]).toEqual([started, true]);
    }
  });
});

test("the side bar counts labels and archives, and a click selects by them", async () => {
  const box = sandbox();
  const log = box.write("app.log", `${daysAgo(0)} one\n`);
  for (const env of ["prod", "staging"])
    await box.ok(
      "import",
      log,
      "--label",
      `env=${env}`,
      "--label",
      `note=${MARKUP}`,
      "--archive",
      env,
      "--data-dir",
      `data-${env}`,
    );
  const page = await visit(await consoleOf(box, "--archive", "prod", "--archive", "staging"));
  await textOf(page.locator(".facets summary")).toContain("Archives\nLabel env\nLabel note");
  for (const text of [MARKUP, "…/staging"]) await textOf(page.locator(".facets")).toContain(text);
  await expectAccessible(page, ["light"]);
  await button(page, /^Only _label.env staging/).click();
  await status(page).toBe("1 result");
  await rows(page).first().click();
  await textOf(page.locator(".panel .fields")).toContain(box.path("staging"));
});
