/** How lines read: messages first, columns, saved and recent queries, and small screens. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { search } from "../../support/browser.ts";
import { addLog, Console } from "../../support/console.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { button, eventually, expectAccessible, rows, status, textOf, viewOf, visit } from "./page.ts";

const LINES = [
  '{"time":"2026-03-01T10:00:01Z","level":"error","req":{"id":"r1","path":"/a b"},"a,b":7,"msg":"card \\"declined\\""}',
  'time=2026-03-01T10:00:02Z level=info table=orders msg="checkpoint done"',
  `{"time":"2026-03-01T10:00:03Z","msg":"long","pad":"${"x ".repeat(400)}","owner":"needle"}`,
  "2026-03-01T10:00:04Z a=1 b=2 and some words",
];
const texts = (page) => eventually(() => page.locator(".line .text").allTextContents());

const box = new Sandbox();
let ui: Console;
beforeAll(async () => {
  await addLog(new DirectoryStore(box.path("archive")), `${LINES.join("\n")}\n`);
  box.settings('queries: { declined: "card declined" }\n');
  ui = await Console.start(box);
});
afterAll(async () => {
  await ui?.stop();
  box.remove();
});

test("JSON and logfmt show their message first, with matches marked, and the raw line is one click away", async () => {
  const page = await visit(ui, { q: "declined OR orders OR words" });
  await texts(page).toEqual([
    "a=1 b=2 and some words",
    "checkpoint done  level=info table=orders",
    'card "declined"  level=error req.id=r1 req.path="/a b" a,b=7',
  ]);
  expect(await page.locator(".line mark").allInnerTexts()).toEqual(["words", "orders", "declined"]);
  await button(page, "Raw").click();
  await textOf(rows(page).last()).toContain('{"level":"error",');
  await button(page, "Raw").click();
  await rows(page).last().click();
  await textOf(page.locator(".whole-line")).toBe(LINES[0]);

  await search(page, "needle");
  await texts(page).toEqual([expect.stringMatching(/^long {2}pad=.* … .*owner=needle$/)]);
  // Only the raw line has this text.
  await search(page, `'"id":"r1"'`);
  await textOf(page.locator(".line mark")).toBe('"id":"r1"');
});

test("fields become columns, which the address keeps", async () => {
  const page = await visit(ui, { q: "declined OR level:info" });
  await rows(page).last().click();
  await button(page, "Column for a,b").click();
  await button(page, "Column for level").click();
  await button(page, "Close").click();
  await page.reload();
  await eventually(() => page.locator(".line .column").allTextContents()).toEqual(["", "info", "7", "error"]);
  await texts(page).toEqual(["checkpoint done  table=orders", 'card "declined"  req.id=r1 req.path="/a b"']);
  await textOf(page.locator(".column mark")).toBe("info");
  await expectAccessible(page, ["light"]);
  await button(page, "Remove the column a,b").click();
  expect(viewOf(page).columns).toBe("level");
});

test("saved queries come from the settings, and recent ones stay in the browser until they are cleared", async () => {
  const page = await visit(ui);
  await status(page).toBe("4 results");
  for (const query of ["orders", "needle", "orders"]) await search(page, query);
  await page.reload();
  await button(page, "Queries").click();
  const recent = page.getByRole("region", { name: "Recent queries" }).locator("code");
  await textOf(recent).toBe("orders\nneedle");
  await expectAccessible(page, ["dark"]);
  await button(page, "declined card declined").click();
  await textOf(rows(page)).toContain("card");
  await button(page, "Queries").click();
  await button(page, "Clear recent queries").click();
  await textOf(recent).toBe("");
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain("needle");
});

/** The controls that leave the screen or lie over another. */
const misplaced = (page, selector) =>
  page.locator(selector).evaluateAll((all) => {
    const shown = all.filter((each) => each.checkVisibility({ visibilityProperty: true }));
    const overlap = (a, b) => a.left < b.right - 2 && b.left < a.right - 2 && a.top < b.bottom && b.top < a.bottom;
    const isWrong = (each) => {
      const box = each.getBoundingClientRect();
      const isCovered = shown.some((other) => other !== each && overlap(box, other.getBoundingClientRect()));
      return box.left < 0 || box.right > innerWidth || isCovered;
    };
    return shown.filter(isWrong).map((each) => each.outerHTML.slice(0, 100));
  });

test.each([390, 768])("at %i pixels the lines have room, and nothing is covered or cut off", async (width) => {
  const page = await visit(ui, { since: "2026-03-01", until: "2026-03-02" }, { viewport: { width, height: 800 } });
  await status(page).toBe("4 results");
  expect(await misplaced(page, ".explore :is(button, input, .status, .line .text)")).toEqual([]);
  expect((await page.locator(".line .text").first().boundingBox()).width).toBeGreaterThan(340);
  expect((await page.locator(".lines").boundingBox()).height).toBeGreaterThan(300);
  await expectAccessible(page, ["light"]);
  for (const menu of await page.locator(".explore .menu-button").all()) {
    await menu.click();
    expect(await misplaced(page, ".menu:popover-open :is(button, input, dt)")).toEqual([]);
    await page.keyboard.press("Escape");
  }
  await button(page, "Patterns").click();
  await page.getByRole("columnheader", { name: "Before", includeHidden: true }).waitFor({ state: "attached" });
  expect((await page.locator(".pattern").first().boundingBox()).width).toBeGreaterThan(340);
  await button(page, "Lines").click();
  await button(page, "Counts").click();
  await button(page, /^Only _level error/).click();
  await status(page).toBe("1 result");
  await rows(page).click();
  await button(page, "Only req.id r1").waitFor();
  expect(await misplaced(page, ".panel button")).toEqual([]);
});
