/** Live tail, on a test bucket that can fail. */
import { expect, test } from "vitest";
import { encodeFile } from "../../support/archives.ts";
import { search } from "../../support/browser.ts";
import { s3Server } from "../../support/s3-server.ts";
import { sandbox } from "../../support/sandbox.ts";
import { button, consoleOf, eventually, status, textOf, visit } from "./page.ts";
import { daysAgo } from "./stores.ts";

const UNAVAILABLE = { status: 503, code: "ServiceUnavailable" };

/** A page that follows 100 lines, and a way to add more. */
async function tailing() {
  const server = await s3Server();
  let written = 0;
  const add = (count) => {
    const text = Array.from({ length: count }, () => `${daysAgo(0)} INFO event ${++written}\n`).join("");
    const [{ key, bytes }] = encodeFile(text, { lastWrite: daysAgo(0), stream: `app${written}` });
    server.bucket.put(key, bytes);
  };
  add(100);
  const page = await visit(await consoleOf(sandbox(server.env)), { live: "1", since: "15m" });
  await status(page).toBe("Live: 100 results");
  return { server, page, add };
}

const lineInSight = (page) =>
  page.locator(".lines").evaluate((list) => {
    const { left, top } = list.getBoundingClientRect();
    return document.elementFromPoint(left + 50, top + 50).closest(".line")?.textContent;
  });

test("the chart and the counts follow, a scrolled list holds still, and an old pause stays gone", async () => {
  const { page, add } = await tailing();
  await textOf(page.locator(".histogram strong")).toBe("100 lines");
  await page.locator(".lines").evaluate((list) => list.scrollTo(0, 960));
  await eventually(() => lineInSight(page)).toMatch(/event 58$/);
  add(30);
  await textOf(page.locator(".histogram strong")).toBe("130 lines");
  await button(page, "Only _level info 130").waitFor();
  expect(await lineInSight(page)).toMatch(/event 58$/);

  await button(page, "Pause").click();
  await search(page, "event");
  await button(page, "Pause").waitFor();
  add(1);
  await page.goBack();
  await textOf(page.locator(".line .text").first()).toBe("INFO event 131");
  await button(page, "Pause").waitFor();
});

test.each([
  ["the bucket's listings", ({ server }, isDown) => failing(server, isDown && "ListObjectsV2")],
  ["the bucket's objects", ({ server }, isDown) => failing(server, isDown && "GetObject")],
])("a 503 for %s is retried, no line is lost or doubled, and the warning clears", async (_, setDown) => {
  const tail = await tailing();
  setDown(tail, true);
  tail.add(5);
  await tail.page.locator(".not-read .notice").first().waitFor({ timeout: 40_000 });
  setDown(tail, false);
  await status(tail.page).toBe("Live: 105 results");
  await textOf(tail.page.locator(".histogram strong")).toBe("105 lines");
  await textOf(tail.page.locator(".center .notice")).toBe("");
});

function failing(server, operation) {
  server.intercept = (request) => (request.operation === operation ? UNAVAILABLE : undefined);
}

test("a 503 from a proxy in front of the console is retried, and a mistake in the query is not", async () => {
  const { page } = await tailing();
  await page.route("**/api/tail", (route) => route.fulfill({ status: 503, body: "Service Unavailable" }));
  await search(page, "event 7");
  await textOf(page.locator(".not-read")).toContain("The live tail keeps trying");
  await page.unroute("**/api/tail");
  await status(page).toMatch(/^Live: \d+ results?$/);
  await textOf(page.locator(".not-read")).toBe("");
  await search(page, "event | top x");
  await textOf(page.getByRole("alert")).toContain("Live tail shows lines only");
});
