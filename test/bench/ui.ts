/** The console in Chromium, on the year of year-store.ts behind a slow bucket. */
import "../support/setup.ts";
import fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { launchChromium, search } from "../support/browser.ts";
import { Console } from "../support/console.ts";
import { S3Server } from "../support/s3-server.ts";
import { ROOT, Sandbox } from "../support/sandbox.ts";
import { dashboardRows } from "./dashboards.ts";
import { makeLog, printIfMain, withArchive } from "./measure.ts";
import { archivesIn, fillBucketWithYear, idIn } from "./year-store.ts";

const LATENCY_MS = 20;
const FLEET = { streams: 5, hosts: 10, logsOnHost: 5, logBytes: 2000 };
const SCROLLED_FRAMES = 300;

async function secondsFor(work) {
  const started = performance.now();
  await work();
  return `${((performance.now() - started) / 1000).toFixed(2)} s`;
}

/** Gives a blank tab and a console's link, so that starting them is no part of what is measured. */
async function withPage(browser, box, measure) {
  const ui = await Console.start(box);
  try {
    const page = await (await browser.newContext({ viewport: { width: 1440, height: 900 } })).newPage();
    page.setDefaultTimeout(120_000);
    return await measure(page, ui.link);
  } finally {
    await ui.stop();
  }
}

async function yearRows(browser) {
  const server = await new S3Server().start();
  const box = new Sandbox({ ...server.env, CORDWOOD_SETTINGS: "" });
  try {
    await fillBucketWithYear(server.bucket, FLEET);
    // The server sorts its keys on the first listing, which is no part of the console's time.
    server.bucket.keys();
    server.intercept = () => ({ delayMs: LATENCY_MS });
    const [id, name] = [idIn(FLEET), `${archivesIn(FLEET)} archives`];
    return await withPage(browser, box, async (page, link) => {
      const first = await secondsFor(() => page.goto(link).then(() => page.locator(".line").first().waitFor()));
      // The id is typed at once, while the first screen's counts are still being read.
      const found = await secondsFor(() => search(page, id).then(() => page.locator(".line mark").waitFor()));
      await search(page, "");
      const counted = await secondsFor(() =>
        page.locator(".histogram strong", { hasText: /^[\d,]{5,} lines/ }).waitFor(),
      );
      const archivePage = await secondsFor(async () => {
        await page.getByRole("link", { name: "Archive" }).click();
        await page.getByRole("region", { name: "Calendar" }).waitFor();
      });
      return [
        { measure: `Console: the first lines, ${name}`, result: first, target: "2 s" },
        { measure: `Console: one id, ${name}`, result: found, target: "4 s" },
        { measure: `Console: the histogram of the year, ${name}`, result: counted, target: "" },
        { measure: `Console: the Archive page, ${name}`, result: archivePage, target: "" },
      ];
    });
  } finally {
    box.remove();
    await server.stop();
  }
}

/** Runs in the page. Each frame jumps to rows that were not in the document, which is the worst case. */
async function frameTimes(list, frames) {
  const times = [];
  for (let frame = 0, last = await new Promise(requestAnimationFrame); frame < frames; frame++) {
    list.scrollTop = (list.scrollHeight * frame) / frames;
    const now = await new Promise(requestAnimationFrame);
    times.push(now - last);
    last = now;
  }
  return times.sort((a, b) => a - b);
}

async function scrollRow(page, link) {
  await page.goto(link);
  await page.getByRole("button", { name: /^Load up to/ }).click();
  const loaded = await secondsFor(() => page.getByText("The first 100,000 results").waitFor());
  await page.getByRole("button", { name: "Stop" }).waitFor({ state: "hidden" });
  const times = await page.locator(".lines").evaluate(frameTimes, SCROLLED_FRAMES);
  const [median, p95] = [0.5, 0.95].map((share) => times[share * SCROLLED_FRAMES].toFixed(0));
  return {
    measure: "Console: scrolling 100,000 results",
    result: `${median} ms a frame, ${p95} ms at p95; loaded in ${loaded}`,
    target: "smooth",
  };
}

function sizeRow() {
  const files = ["index.html", "main.js", "main.css", "icon.svg"].map((name) =>
    fs.readFileSync(join(ROOT, "dist/agent/console", name)),
  );
  const bytes = files.reduce((sum, file) => sum + gzipSync(file).length, 0);
  return { measure: "Console: the page, compressed", result: `${(bytes / 1000).toFixed(0)} KB`, target: "200 KB" };
}

export async function benchUi() {
  const browser = await launchChromium();
  try {
    const year = await yearRows(browser);
    const scrolling = await withArchive(makeLog("json", 40), (box) => withPage(browser, box, scrollRow));
    return [...year, ...(await dashboardRows(browser)), scrolling, sizeRow()];
  } finally {
    await browser.close();
  }
}

await printIfMain(import.meta, benchUi);
