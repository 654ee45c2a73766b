/** The Fleet and Archive pages, and restores, in real Chromium. */
import { expect, test } from "vitest";
import { sandbox } from "../../support/sandbox.ts";
import { button, consoleOf, expectAccessible, rows, status, textOf, visit } from "./page.ts";
import { bucketWith, daysAgo, fillWithFleet } from "./stores.ts";

test("Fleet and Archive show hosts, alerts, gaps, retention, holds and the last verify", async () => {
  const box = sandbox();
  await fillWithFleet(box);
  box.settings("retention: { expire: 20d }\n");
  await box.ok("hold", "add", "--reason", "case 12", "--stream", "audit", "--until", daysAgo(8.5));
  expect((await box.cordwood("verify", "--record")).status).toBe(1);
  const page = await visit(await consoleOf(box), { page: "fleet" });
  await textOf(page.getByRole("row", { name: /web2/ })).toMatch(
    /reporting.*(now|ago).*3 files, 5 MB, 10 min.*rotation-failed/s,
  );
  expect(await page.getByRole("row", { name: /web1/ }).locator("path").getAttribute("d")).toMatch(/^(M[^M]+){8}$/);
  await page.getByText("Runbook: rotation-failed").click();
  await textOf(page.locator(".alert")).toMatch(/cannot rotate <img src=x.*The alert resolves with the next clean run/s);
  await expectAccessible(page);

  await page.getByRole("link", { name: "Archive" }).click();
  const card = (name) => textOf(page.getByRole("region", { name }));
  await card("Calendar").toContain(`1 gap: ${daysAgo(5).slice(0, 10)} to ${daysAgo(4).slice(0, 10)}`);
  expect(await page.locator(".days .gap").count()).toBe(2);
  await card("Tiers").toMatch(/STANDARD\s+8\s.*under \$0.01/s);
  await card("Retention").toMatch(/audit\s+expire\s+6\s/);
  await card("Holds").toContain("case 12: audit on all hosts until");
  await card("Last verify").toMatch(/Checked 8 archives.*Gap: /s);
  await expectAccessible(page);
  await page.locator(".day.filled").last().click();
  await textOf(rows(page)).toMatch(/INFO day 1$/);
});

test("a frozen archive shows its price and wait, and is restored only with --allow-changes and a confirmation", async () => {
  const { server, keys, box } = await bucketWith(2);
  server.bucket.transition(keys[1]);
  const readOnly = await visit(await consoleOf(box));
  await textOf(readOnly.locator(".not-read")).toMatch(
    /frozen.*under \$0.01 and takes up to 12 hours.*--allow-changes/s,
  );
  expect(await button(readOnly, "Restore…").count()).toBe(0);

  const page = await visit(await consoleOf(box, "--allow-changes"));
  await button(page, "Bulk").click();
  await button(page, "Restore…").click();
  await textOf(page.getByRole("dialog")).toContain("48 hours");
  await expectAccessible(page, ["light"]);
  expect(server.bucket.objects.get(keys[1]).restore).toBeUndefined();
  await button(page, "Start the restore").click();
  await textOf(page.locator(".not-read")).toContain("1 archive thawing");
  expect(server.bucket.objects.get(keys[1]).restore).toMatchObject({ speed: "Bulk", days: 7 });
  server.bucket.finishRestores();
  await button(page, "Search").click();
  await status(page).toBe("2 results");
});
