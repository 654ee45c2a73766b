/** The Fleet and Archive pages, and restores, in real Chromium. */
import fs from "node:fs";
import { expect, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { report, reportKey } from "../../support/alerts.ts";
import { flipByte } from "../../support/archives.ts";
import { addLog } from "../../support/console.ts";
import { filesUnder, sandbox } from "../../support/sandbox.ts";
import { button, cardOf, consoleOf, expectAccessible, rows, status, textOf, visit } from "./page.ts";
import { bucketWith, daysAgo, fillWithFleet, MARKUP } from "./stores.ts";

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
  const card = (name) => cardOf(page, name);
  await card("Calendar").toContain(`1 gap: ${daysAgo(5).slice(0, 10)} to ${daysAgo(4).slice(0, 10)}`);
  expect(await page.locator(".days .gap").count()).toBe(2);
  await card("Tiers").toMatch(/STANDARD\s+8\s.*under \$0.01/s);
  await card("Retention").toMatch(/[\d-]+ in 20 d\s+audit\s+expire\s+6\s/);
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
  await textOf(page.getByRole("group", { name: "Speed of the restore" })).toMatch(/^Bulk\s+Standard$/);
  await button(page, "Bulk").click();
  await button(page, "Restore…").click();
  await textOf(page.getByRole("dialog")).toContain("48 hours");
  await expectAccessible(page, ["light"]);
  expect(server.bucket.objects.get(keys[1]).restore).toBeUndefined();
  const [{ promise: answered, resolve: answer }, starts] = [Promise.withResolvers(), []];
  page.on("request", (request) => request.url().endsWith("/restore/start") && starts.push(request));
  server.intercept = ({ operation }) => (operation === "RestoreObject" ? answered : undefined);
  await button(page, "Start the restore").evaluate((start) => [start.click(), start.click()]);
  await textOf(page.locator(".not-read")).toContain("Starting the restore");
  expect(await button(page, "Restore…").count()).toBe(0);
  answer();
  await textOf(page.locator(".not-read")).toMatch(/The restore has started.*1 archive thawing/s);
  expect([starts.length, await button(page, "Restore…").count()]).toEqual([1, 0]);
  expect(server.bucket.objects.get(keys[1]).restore).toMatchObject({ speed: "Bulk", days: 7 });
  server.bucket.finishRestores();
  await button(page, "Search").click();
  await status(page).toBe("2 results");
});

test("Expedited is offered for GLACIER, and a refused restore says why and can be tried again", async () => {
  const { server, keys, box } = await bucketWith(2);
  server.bucket.transition(keys[1], "GLACIER");
  const page = await visit(await consoleOf(box, "--allow-changes"));
  await button(page, "Expedited").click();
  server.fail("RestoreObject", { status: 403, code: "AccessDenied" });
  for (const outcome of [/AccessDenied/, /^The restore has started.\s+1 archive thawing[^.]*\.[^.]*\.$/]) {
    await button(page, "Restore…").click();
    await button(page, "Start the restore").click();
    await textOf(page.locator(".restore")).toMatch(outcome);
    expect(await page.locator(".restore").evaluate((panel) => panel.scrollWidth - panel.clientWidth)).toBe(0);
  }
  expect(server.bucket.objects.get(keys[1]).restore).toMatchObject({ speed: "Expedited" });
});

async function sendReport(box, fields) {
  const sent = report({ atMs: Date.now(), ...fields });
  await new DirectoryStore(box.path("archive")).put(
    reportKey(sent),
    Buffer.from(JSON.stringify({ version: 1, ...sent })),
  );
}

test("Fleet and Archive, left open, follow the store, show their age, and say when the server is gone", async () => {
  const box = sandbox();
  await sendReport(box, { host: "web1" });
  const ui = await consoleOf(box);
  const page = await visit(ui, { page: "archive" });
  const main = () => textOf(page.locator("main"));
  await main().toContain("The archive is empty");
  await page.clock.install();
  await page.reload();
  await main().toContain("The archive is empty");
  await addLog(new DirectoryStore(box.path("archive")), "one\n", { lastWrite: daysAgo(0) });
  await page.clock.fastForward("02:00");
  await main().toMatch(/Updated 2 min ago.*The archive is empty/s);
  await page.clock.fastForward("04:00");
  await main().toMatch(/Updated just now.*Archives\s+1\s/s);

  await page.getByRole("link", { name: "Fleet" }).click();
  await cardOf(page, "Open alerts").toContain("No open alerts");
  await page.getByLabel("Find a host").fill("web");
  await sendReport(box, { host: "web1", failures: ["the disk is full"], failureCount: 1 });
  await page.clock.fastForward("00:16");
  await cardOf(page, "Open alerts").toContain("the disk is full");
  expect(await page.getByLabel("Find a host").inputValue()).toBe("web");

  await ui.stop();
  await page.clock.fastForward("03:00");
  await main().toMatch(/server does not answer.*out of date\s+Updated 3 min ago.*the disk is full/s);
  await expectAccessible(page);
});

test("the hosts that are awaited do not include retired and imported ones", async () => {
  const box = sandbox();
  for (const host of ["web1", "web2", "old"]) await sendReport(box, { host });
  await addLog(new DirectoryStore(box.path("archive")), "one\n", { host: "imported", lastWrite: daysAgo(1) });
  await box.ok("maintain");
  await box.ok("alert", "retire", "old");
  const page = await visit(await consoleOf(box), { page: "fleet" });
  await cardOf(page, "Hosts").toMatch(/imported\s+no reports.*old\s+retired/s);
  await textOf(page.locator(".figures")).toMatch(/Hosts reporting\s+2 of 2/);
});

test("a damaged state document takes down only the cards that need it", async () => {
  const box = sandbox();
  await fillWithFleet(box);
  box.settings("retention: { expire: 20d }\n");
  await box.ok("hold", "add", "--reason", "case 12", "--stream", "none");
  await box.ok("maintain");
  await box.cordwood("verify", "--record");
  box.write("archive/state/alerts/targets/chat.json", '{"version":1}');
  const page = await visit(await consoleOf(box));
  const cardsNaming = async (file) => {
    const names = [];
    for (const [link, lastCard] of [
      ["Fleet", "Hosts"],
      ["Archive", "Last verify"],
    ]) {
      await page.getByRole("link", { name: link }).click();
      await page.getByRole("region", { name: lastCard, exact: true }).waitFor();
      const cards = page.locator("section.card", { hasText: `${file} is damaged` });
      names.push(...(await cards.evaluateAll((all) => all.map(({ ariaLabel }) => ariaLabel))));
    }
    await textOf(page.locator(".figures")).toMatch(/Archives\s+8\s/);
    return names;
  };
  const found = {};
  for (const file of filesUnder(box.path("archive/state")).filter((name) => /^(?!retention\/).*json$/.test(name))) {
    const [path, sound] = [`archive/state/${file}`, box.read(`archive/state/${file}`)];
    box.write(path, "{");
    found[file] = await cardsNaming(file);
    box.write(path, sound);
  }
  expect(Object.fromEntries(Object.entries(found).filter(([, cards]) => cards.length > 0))).toEqual({
    "alerts/ledger.json": ["Open alerts"],
    "alerts/targets/chat.json": ["Open alerts"],
    "holds.json": ["Retention", "Holds"],
    "hosts/web1.json": ["Hosts"],
    "hosts/web2.json": ["Hosts"],
    "last-verify.json": ["Last verify"],
    "retention.json": ["Retention"],
  });
});

test("a finding outlasts Verify now, until its archive is read and found sound", async () => {
  const box = sandbox();
  const key = await addLog(new DirectoryStore(box.path("archive")), "one\ntwo\n", { lastWrite: daysAgo(1) });
  const repair = flipByte(box.path("archive", key));
  expect((await box.cordwood("verify", "--read", "--record")).status).toBe(1);
  const page = await visit(await consoleOf(box, "--allow-changes"), { page: "archive" });
  const verifyNow = async () => {
    await Promise.all([page.waitForResponse("**/api/verify"), button(page, "Verify now").click()]);
    await page.reload();
  };
  await verifyNow();
  await cardOf(page, "Last verify").toMatch(new RegExp(`1 problem.*Altered: ${key}`, "s"));
  repair();
  await verifyNow();
  await cardOf(page, "Last verify").toContain("all is well Checked 1 archive and read 1 in full");
});

test("archives that were removed while their catalog was kept are missing, not an empty archive", async () => {
  const box = sandbox();
  const store = new DirectoryStore(box.path("archive"));
  for (let days = 1; days <= 25; days++) await addLog(store, `${daysAgo(days)} a\n`, { lastWrite: daysAgo(days) });
  await box.ok("maintain");
  fs.rmSync(box.path("archive/archives"), { recursive: true });
  const page = await visit(await consoleOf(box), { page: "archive" });
  await textOf(page.getByRole("alert")).toContain("25 archives are missing");
  await page.getByRole("link", { name: "Explore" }).click();
  await textOf(page.locator("main")).toMatch(/25 archives.*missing/);
  await textOf(page.locator("main")).not.toContain("is empty");
});

test.each([768, 390])("at %i px, the top bar and every card fit, and no text is squeezed", async (width) => {
  const box = sandbox();
  await fillWithFleet(box);
  await sendReport(box, { host: `${"long-".repeat(12)}${MARKUP}` });
  box.settings("retention: { expire: 20d }\n");
  await box.cordwood("verify", "--record");
  const page = await visit(await consoleOf(box, "--allow-changes"), {}, { viewport: { width, height: 800 } });
  for (const [link, lastCard] of [
    ["Fleet", "Hosts"],
    ["Archive", "Last verify"],
  ]) {
    await page.getByRole("link", { name: link }).click();
    await page.getByRole("region", { name: lastCard, exact: true }).waitFor();
    const boxesOf = (selector) =>
      page.locator(selector).evaluateAll((all) => all.map((each) => each.getBoundingClientRect().toJSON()));
    const outer = await boxesOf(".top > *, .top a, .card, .card > *");
    expect(outer.filter(({ left, right }) => left < 0 || right > width)).toEqual([]);
    expect((await boxesOf("tbody th, .alert > *")).filter((each) => each.width < 100)).toEqual([]);
    expect((await boxesOf(".days .day")).filter((each) => each.width < 4)).toEqual([]);
    await expectAccessible(page, ["light"]);
  }
});
