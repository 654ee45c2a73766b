/** Explore's counts, clicks and hints agree with its lines, and with the command line. */
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { search } from "../../support/browser.ts";
import { addLog, Console } from "../../support/console.ts";
import { newKey } from "../../support/encryption.ts";
import { Sandbox, sandbox } from "../../support/sandbox.ts";
import { button, consoleOf, eventually, rows, status, textOf, viewOf, visit } from "./page.ts";

const times = (count, make) => Array.from({ length: count }, (_, at) => `${make(at)}\n`).join("");
const at = (second) => new Date(Date.parse("2026-03-01T10:00:00Z") + second * 1000).toISOString();
const TRACE = "\njava.io.IOException: closed\n\tat a.B.c(B.java:1)\n\tat a.D.e(D.java:2)";
const total = (page) => textOf(page.locator(".histogram strong"));

describe("on three hosts", () => {
  const box = new Sandbox();
  let ui: Console;
  beforeAll(async () => {
    const store = new DirectoryStore(box.path("archive"));
    const lastWrite = "2026-03-01T23:00Z";
    const app =
      times(100, (n) => `${at(n)} ERROR payment ${n} failed${TRACE}`) +
      times(5, (n) => `${at(200 + n)} INFO order took ${n + 1}0ms for user=u${n}`);
    const sshd = (second, text) => `${at(second)} gate sshd[${second}]: ${text}`;
    const auth =
      times(30, (n) => sshd(3600 + n, `Failed password for invalid user x${n} from 10.0.0.${n} port 22 ssh2`)) +
      times(2, (n) => sshd(3700 + n, `Failed password for user from 10.0.1.${n} port 22`)) +
      times(1, () => sshd(7200, "session closed for user=u3"));
    await addLog(store, app, { host: "web1", stream: "app", lastWrite, labels: { env: "prod" } });
    await addLog(store, auth, { host: "gate", stream: "auth", lastWrite, labels: { env: "a,b" } });
    const burst = times(121, (n) => `2026-03-01T13:00:00Z burst ${n}`) + times(60, (n) => `${at(11_000 + n)} calm`);
    await addLog(store, burst, { host: "db1", stream: "db", lastWrite });
    ui = await Console.start(box);
  });
  afterAll(async () => {
    await ui?.stop();
    box.remove();
  });

  test("a click on a pattern gives exactly its lines, also where others have its words or a stack trace follows", async () => {
    const page = await visit(ui, { tab: "patterns" });
    await page.locator(".pattern").first().waitFor();
    const counts = await page.locator(".patterns tbody td:first-child").allInnerTexts();
    expect(counts).toEqual(expect.arrayContaining(["100", "30", "2"]));
    for (const [row, count] of counts.entries()) {
      await page.locator(".pattern").nth(row).click();
      await status(page).toMatch(new RegExp(`^${count} results?$`));
      await page.goBack();
    }
  });

  test("the counts agree with the list where errors have stack traces", async () => {
    const page = await visit(ui, { q: "_host:web1" });
    await status(page).toBe("105 results");
    await textOf(page.locator(".histogram .row")).toMatch(/^405 lines\s+in 105 results/);
    await button(page, "Exclude _level error").click();
    await status(page).toBe("5 results");
    await total(page).toBe("5 results");
    await button(page, "Only _host web1 5").waitFor();
    await search(page, "payment IOException");
    await total(page).toBe("100 results");
    await button(page, "Only _level error 100").waitFor();
  });

  test("the last of 121 lines in one second is in the middle of the lines around it in the fleet", async () => {
    const page = await visit(ui, { q: "burst 120" });
    await rows(page).click();
    await button(page, "Around, in the fleet").click();
    await textOf(page.locator(".around li:nth-child(51)[aria-current]")).toBe("burst 120");
    const texts = await page.locator(".around li").allInnerTexts();
    expect([texts.length, texts[0]]).toEqual([101, expect.stringMatching(/burst 70$/)]);
  });

  test("typed times are read in the zone that is then chosen, and keep their instants in another", async () => {
    const page = await visit(ui, {}, { timezoneId: "Europe/Berlin" });
    await page.getByTitle("Time range").click();
    await page.getByLabel("From", { exact: true }).fill("2026-03-01 12:00");
    await page.getByLabel("To", { exact: true }).fill("soon");
    await button(page, "Local time").click();
    await button(page, "Apply").click();
    await textOf(page.locator(".time-picker")).toContain('"soon" is not a time');
    await page.getByLabel("To", { exact: true }).fill("2026-03-01 12:30");
    await button(page, "Apply").click();
    await status(page).toBe("32 results");
    await page.getByTitle("Time range").click();
    await button(page, "UTC").click();
    await textOf(page.getByTitle("Time range")).toBe("2026-03-01 11:00 → 11:30 · UTC");

    await page.goto(`${ui.origin}/?since=2026-03-01+11:00&until=1h`);
    await page.getByTitle("Time range").click();
    await button(page, "Local time").click();
    await eventually(() => viewOf(page)).toEqual({ since: "2026-03-01T11:00:00Z", until: "1h", tz: "Europe/Berlin" });
  });

  test("a stats query that is typed under Patterns gives its table, and its patterns come with a notice", async () => {
    const page = await visit(ui, { tab: "patterns" });
    await search(page, "burst | stats count() by _host");
    await textOf(page.locator("tbody")).toMatch(/^db1\s+121$/);
    await button(page, "Patterns").click();
    await textOf(page.getByRole("note")).toContain("Pipes such as stats, top and limit are left out here");
    await search(page, "calm");
    await textOf(page.locator(".patterns tbody")).toMatch(/^60\s+calm/);
  });

  test("a value is found in all logs from a zoomed and filtered view", async () => {
    const page = await visit(ui, { q: "user:u3", since: at(0), until: at(300), host: "web1", label: "env=prod" });
    await rows(page).click();
    await button(page, "Find u3 in all logs").click();
    await status(page).toBe("2 results");
    expect(viewOf(page)).toEqual({ q: "u3" });
  });

  test("the address's hosts and labels select lines, and each can be removed", async () => {
    const page = await visit(ui, { host: "web*,gate", label: "env=a,b,env=test" });
    await status(page).toBe("33 results");
    await button(page, "Remove label env=a,b").click();
    await textOf(page.locator(".empty h2")).toBe("No lines match");
    await button(page, "Remove label env=test").click();
    await status(page).toBe("138 results");
  });

  test("a query that finds nothing gets the command line's hint", async () => {
    const page = await visit(ui);
    for (const [query, hint, marked] of [
      ["level=error", "level:error?", ["level=error"]],
      ["top ip", "* | top ip?", ["top ip"]],
      ["_host:wbe1", "did you mean web1?", []],
      ["order | where user=u9 | stats count()", "user:u9?", ["user=u9"]],
      ["order | stats count() if (user=u9)", "user:u9?", ["user=u9"]],
    ]) {
      await search(page, query);
      await eventually(() => page.locator(".mistake mark").allTextContents()).toEqual(marked);
      await textOf(page.getByRole("note")).toContain(hint);
      expect((await box.cordwood("query", query)).stderr).toContain(hint);
    }
  });

  test("the opened line has the fields that extract made, and they filter", async () => {
    const page = await visit(ui, { q: 'order | extract "took <ms>ms"' });
    await rows(page).first().click();
    await button(page, "Only ms 50").click();
    await status(page).toBe("1 result");
  });
});

test("a wrong identity is not reported as none", async () => {
  const box = sandbox();
  box.settings(`logs: { match: "*.log", encrypt: ${newKey().recipient} }\n`);
  box.write("app.conf", `${box.write("logs/app.log", "2020-03-01T10:00:00Z hunter2\n")} {\n rotate 1\n}\n`);
  await box.ok("run", "--force", "--state", box.path("state"), box.path("app.conf"));
  const page = await visit(await consoleOf(box, "--identity", box.write("key.txt", newKey().secret)));
  await textOf(page.locator(".not-read")).toMatch(/\(encrypted\).*No key that the console was given opens them/s);
});
