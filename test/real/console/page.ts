/** What the browser tests share. Importing this file starts one Chromium for the importing file's tests. */
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { accessibilityFaults, launchChromium, openConsole } from "../../support/browser.ts";
import { Console } from "../../support/console.ts";

export let browser: Awaited<ReturnType<typeof launchChromium>>;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

export const eventually = (read) => expect.poll(read, { timeout: 20_000 });
export const textOf = (locator) => eventually(async () => (await locator.allInnerTexts()).join("\n"));
export const cardOf = (page, name) => textOf(page.getByRole("region", { name, exact: true }));
export const button = (page, name) => page.getByRole("button", { name, exact: typeof name === "string" });
export const rows = (page) => page.locator(".line");
export const status = (page) => textOf(page.locator(".status"));
export const idOf = (line) => JSON.parse(line).id;
export const viewOf = (page) => Object.fromEntries(new URL(page.url()).searchParams);

export async function visit(ui, view, options) {
  const page = await openConsole(browser, ui, view, options);
  onTestFinished(async () => {
    await page.context().close();
    expect(page.faults).toEqual([]);
  });
  return page;
}

export async function consoleOf(box, ...flags) {
  const ui = await Console.start(box, ...flags);
  onTestFinished(() => ui.stop());
  return ui;
}

export async function expectAccessible(page, schemes = ["light", "dark"]) {
  for (const colorScheme of schemes) {
    await page.emulateMedia({ colorScheme });
    expect(await accessibilityFaults(page)).toEqual([]);
  }
  expect(await page.locator("main").evaluate((main) => main.scrollWidth - main.clientWidth)).toBe(0);
}
