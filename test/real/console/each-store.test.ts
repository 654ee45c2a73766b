/** The main pages in real Chromium, on a directory and on Ceph's S3 server. */
import { describe, expect, test } from "vitest";
import { DAY_MS } from "../../../core/base/units.ts";
import { cephBucket } from "../../support/ceph.ts";
import { sandbox } from "../../support/sandbox.ts";
import { button, cardOf, consoleOf, eventually, rows, status, textOf, visit } from "./page.ts";
import { daysAgo, SAMPLES } from "./stores.ts";

describe.each([
  ["a directory", async () => sandbox()],
  ["Ceph", async () => sandbox((await cephBucket()).env)],
])("on %s", (_, newBox) => {
  test("every page works", async () => {
    const box = await newBox();
    await box.ok("import", "--stream", "shop", box.write("shop.log", SAMPLES[1].text));
    box.write("logrotate.conf", `${box.write("app.log", "")} {\n weekly\n}\n`);
    box.settings("host: web9\nlogrotate: logrotate.conf\nlogrotate_state: status\n");
    await box.ok("run");
    await box.ok("hold", "add", "--reason", "case 12", "--stream", "shop");
    await box.ok("maintain");
    const page = await visit(await consoleOf(box, "--allow-changes"), { q: "SQLTimeoutException" });
    await status(page).toBe(`${SAMPLES[1].text.match(/SQLTimeoutException/g).length} results`);
    await rows(page).last().click();
    await button(page, "Around, in its log").click();
    await textOf(page.locator(".around")).toContain("INFO served");
    await page.getByRole("link", { name: "Fleet" }).click();
    await cardOf(page, "Hosts").toMatch(/reporting\s+just now/);
    await page.getByRole("link", { name: "Archive" }).click();
    await cardOf(page, "Calendar").toContain("shop");
    await cardOf(page, "Tiers").toMatch(/STANDARD\s+1\s/);
    await cardOf(page, "Holds").toContain("case 12: shop");
    await button(page, "Verify now").click();
    await cardOf(page, "Last verify").toContain("all is well Checked 1 archive");
    await page.reload();
    await cardOf(page, "Last verify").toContain("all is well Checked 1 archive");
  });

  test("Archive gives the dates of deletion, before and after maintain", async () => {
    const box = await newBox();
    const times = [20, 13.4, 12].map(daysAgo);
    await box.ok("import", "--stream", "app", ...times.map((time, at) => box.write(`${at}.log`, `${time} a\n`, time)));
    box.settings("retention: { expire: 14d }\n");
    const [, soon, later] = times.map((time) => new Date(Date.parse(time) + 14 * DAY_MS).toISOString().slice(0, 10));
    const page = await visit(await consoleOf(box), { page: "archive" });
    const steps = page.getByRole("region", { name: "Retention" }).locator("tbody tr");
    const expectSteps = (...whens) =>
      eventually(() => steps.allInnerTexts()).toEqual(
        whens.map((when) => expect.stringMatching(new RegExp(`^${when}[ *]*\\tapp\\texpire\\t1\\t`))),
      );
    await expectSteps("next run", `${soon} in 14 h`, `${later} in 2 d`);
    await box.ok("maintain");
    await button(page, "Refresh").click();
    await expectSteps(`${soon} in 14 h`, `${later} in 2 d`);
    await cardOf(page, "Retention").not.toContain("Not indexed yet");
  });
});
