/** The page's frame in real Chromium: what an open tab does when its server stops, or starts again. */
import { expect, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { search } from "../../support/browser.ts";
import { addLog } from "../../support/console.ts";
import { sandbox } from "../../support/sandbox.ts";
import { button, consoleOf, rows, textOf, viewOf, visit } from "./page.ts";
import { daysAgo } from "./stores.ts";

test("a tab follows a server that starts again with another archive and other rights, and keeps its view", async () => {
  const box = sandbox();
  for (const name of ["archive", "other"]) {
    await addLog(new DirectoryStore(box.path(name)), `${daysAgo(1)} hello from ${name}\n`, { lastWrite: daysAgo(1) });
  }
  const first = await consoleOf(box);
  const port = ["--port", new URL(first.origin).port];
  const page = await visit(first, { q: "from", tz: "Asia/Tokyo" });
  const [top, main] = [page.getByRole("banner"), page.locator("main")];
  await textOf(top).toMatch(/archive\s+read-only/);
  await textOf(rows(page)).toContain("hello from archive");

  await first.stop();
  await search(page, "hello");
  await textOf(main).toContain("The console's server does not answer");
  await textOf(top).not.toMatch(/\/archive|read-only/);

  const second = await consoleOf(box, ...port, "--archive", box.path("other"), "--allow-changes");
  await button(page, "Try again").first().click();
  await textOf(main).toMatch(/not signed in\s+Open the newest link/);
  await (await page.context().newPage()).goto(await second.unusedLink());
  await textOf(top).toMatch(/other\s+changes allowed/);
  await textOf(rows(page)).toContain("hello from other");

  await second.stop();
  await page.goto(await (await consoleOf(box, ...port)).unusedLink());
  await textOf(top).toMatch(/archive\s+read-only/);
  await textOf(rows(page)).toContain("hello from archive");
  expect(viewOf(page)).toEqual({ q: "hello", tz: "Asia/Tokyo" });
});
