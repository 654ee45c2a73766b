/** Twenty people open the built-in web dashboard at once, on a team's console with the year of year-store.ts behind it. */
import "../support/setup.ts";
import { join } from "node:path";
import pMap from "p-map";
import { DAY_MS, MINUTE_MS } from "../../core/base/units.ts";
import { launchChromium } from "../support/browser.ts";
import { freePorts } from "../support/outside-tools.ts";
import { S3Server } from "../support/s3-server.ts";
import { ROOT, Sandbox } from "../support/sandbox.ts";
import { startTeam, teamSettings } from "../support/team.ts";
import { printIfMain } from "./measure.ts";
import { cpuSecondsOf, PeakMemory } from "./process-tree.ts";
import { archivesIn, fillBucketWithYear, YEAR_END_MS } from "./year-store.ts";

const LATENCY_MS = 20;
const FLEET = { streams: 5, accessStreams: 2, hosts: 10, logsOnHost: 5, logBytes: 20_000, hasColumns: true };
const PANELS = 6;
/** As the page has them. */
const [PANELS_AT_ONCE, MAX_LINES, MAX_ROWS] = [5, 20, 100];

/** Ten people may read everything, and two teams of five each have one of the access streams. */
const STREAMS_OF = Object.fromEntries(
  Array.from({ length: 20 }, (_, at) => [`person${at}`, at < 10 ? ["*"] : [`stream${at % 2}`, "stream2"]]),
);

const daysBefore = (days, ms) => ({
  since: new Date(ms - days * DAY_MS).toISOString(),
  until: new Date(ms).toISOString(),
});

/** Each gives one person's time range. The store's year is in the past, so its last day stands for the last 24 hours. */
const lastDay = () => daysBefore(1, YEAR_END_MS);
const ownDay = (person) => daysBefore(1, YEAR_END_MS - person * MINUTE_MS);
const wholeYear = () => daysBefore(365, YEAR_END_MS);

/** Sends the requests that the page sends. */
async function drawOverHttp(client, range) {
  const [, { dashboards }] = await Promise.all([client.json("about"), client.json("dashboards", range)]);
  const ask = async ({ title, query, shape }) => {
    const search = { query, ...range, hosts: [], labels: {}, includeUndated: false, isOldestFirst: false };
    const events = await client.events("panel", { ...search, limit: shape === "lines" ? MAX_LINES : MAX_ROWS });
    const isDrawn = events.at(-1).type === "done" && events.some(({ rows, lines }) => (rows ?? lines)?.length > 0);
    if (!isDrawn) throw new Error(`the panel ${title} has no result: ${JSON.stringify(events.at(-1))}`);
  };
  await pMap(dashboards.find(({ name }) => name === "web").panels, ask, { concurrency: PANELS_AT_ONCE });
}

async function drawInPage(page, origin, range) {
  await page.goto(`${origin}/?${new URLSearchParams({ page: "dashboard", name: "web", ...range })}`);
  await page
    .locator('.dashboard-panel[aria-busy="false"]:has(.numbers, .chart, table, .latest-lines)')
    .nth(PANELS - 1)
    .waitFor();
}

/** The console is started anew, so that it has no answer ready. The first person has a real page. */
async function measure(browser, box, rangeOf) {
  const [port] = await freePorts(1);
  box.settings(JSON.stringify({ console: teamSettings(STREAMS_OF, { url: `http://127.0.0.1:${port}` }) }));
  const team = await startTeam(box, { port });
  const clients = Object.keys(STREAMS_OF).map(team.as);
  const context = await browser.newContext({
    viewport: { width: 1440, height: 900 },
    extraHTTPHeaders: { Authorization: `Bearer ${clients[0].token}` },
  });
  try {
    const page = await context.newPage();
    page.setDefaultTimeout(600_000);
    // Without a provider's cookie, the server would send the browser to sign in. So index.html alone comes from the build.
    await page.route(
      ({ pathname }) => pathname === "/",
      (route) => route.fulfill({ path: join(ROOT, "dist/agent/console/index.html") }),
    );
    const [memory, cpuBefore, started] = [
      new PeakMemory(team.child.pid),
      cpuSecondsOf(team.child.pid),
      performance.now(),
    ];
    const secondsOf = async (client, at) => {
      await (at === 0 ? drawInPage(page, team.origin, rangeOf(at)) : drawOverHttp(client, rangeOf(at)));
      return (performance.now() - started) / 1000;
    };
    const seconds = await Promise.all(clients.map(secondsOf));
    const server = `${(cpuSecondsOf(team.child.pid) - cpuBefore).toFixed(1)} s of processor, ${memory.stop().toFixed(0)} MB`;
    return `${Math.max(...seconds).toFixed(2)} s for the last, ${seconds[0].toFixed(2)} s in Chromium; the server took ${server}`;
  } finally {
    await context.close();
    await team.stop();
  }
}

async function rowsFor(browser, fleet, ranges) {
  const server = await new S3Server().start();
  const box = new Sandbox(server.env);
  try {
    await fillBucketWithYear(server.bucket, fleet);
    // The server sorts its keys on the first listing, which is no part of the console's time.
    server.bucket.keys();
    server.intercept = () => ({ delayMs: LATENCY_MS });
    const rows = [];
    for (const [name, rangeOf] of Object.entries(ranges)) {
      const people = "20 people (1 in Chromium, 19 HTTP clients; 10 limited to some streams)";
      rows.push({
        measure: `Console: ${PANELS} panels of ${name}, ${people}, ${archivesIn(FLEET)} archives`,
        result: await measure(browser, box, rangeOf),
        target: "3 s",
      });
    }
    return rows;
  } finally {
    box.remove();
    await server.stop();
  }
}

export async function dashboardRows(browser) {
  const ranges = {
    "the last 24 hours": lastDay,
    "24 hours that differ for each person": ownDay,
    "the whole year": wholeYear,
  };
  const withMoreColumns = { ...FLEET, columnFields: ["path", "ip"] };
  return [
    ...(await rowsFor(browser, FLEET, ranges)),
    ...(await rowsFor(browser, withMoreColumns, { "the whole year, with columns for path and ip": wholeYear })),
  ];
}

await printIfMain(import.meta, async () => {
  const browser = await launchChromium();
  return dashboardRows(browser).finally(() => browser.close());
});
