import { afterAll, beforeAll, expect, test } from "vitest";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../core/base/units.ts";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { search } from "../../support/browser.ts";
import { addLog, Console } from "../../support/console.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { button, eventually, expectAccessible, rows, textOf, viewOf, visit } from "./page.ts";

const START_MS = Date.parse("2026-03-01T00:00:00Z");
const SPIKE_MINUTE = 27 * 60 + 13;
const DISGUISED = "\x1b[31mred\x1b[0m \u202egpj.exe";

const box = new Sandbox();
let ui: Console;

/** Each entry is the time of a line, and its fields. */
const LOGS = {
  busy: Array.from({ length: 28 * 60 }, (_, minute) =>
    Array(minute === SPIKE_MINUTE ? 90 : 1).fill([
      START_MS + minute * MINUTE_MS,
      { took: minute === SPIKE_MINUTE ? 700 : 7 },
    ]),
  ).flat(),
  numbers: [0.00025, -40, 20, 3e21, 1.5e-9].map((secs, at) => [START_MS + at * HOUR_MS, { secs, n: at }]),
  // Berlin's clocks go forward on 29 March, which has no line, and nor has the day after it.
  daily: [26, 27, 30].map((days) => [START_MS + days * DAY_MS + 12 * HOUR_MS, {}]),
  levels: ["error", "info", "info", "warn"].map((level) => [START_MS, { level }]),
  many: Array.from({ length: 12 }, (_, group) => Array(20 - group).fill([START_MS, { group }])).flat(),
  disguised: [0, 1].map((hours) => [START_MS + hours * HOUR_MS, { who: DISGUISED, [DISGUISED]: 1 }]),
};

beforeAll(async () => {
  const store = new DirectoryStore(box.path("archive"));
  for (const [stream, entries] of Object.entries(LOGS)) {
    const lines = entries.map(([ms, fields]) => `${JSON.stringify({ time: new Date(ms), ...fields })}\n`);
    await addLog(store, lines.join(""), { stream, lastWrite: entries.at(-1)[0] });
  }
  await addLog(store, `2026-03-01T00:00:00Z opened ${DISGUISED} again\n`.repeat(2), { stream: "painted" });
  ui = await Console.start(box);
});
afterAll(async () => {
  await ui?.stop();
  box.remove();
});

/** Moves the pointer to a place on the first chart's time axis, from 0 to 1, and gives the tooltip. */
async function pointAt(page, share) {
  const { x, y, width, height } = await page.locator(".plot").first().boundingBox();
  await page.mouse.move(x + share * width, y + height / 2);
  return page.locator(".tooltip");
}

/** True if the first chart's first series is painted at this place. Both shares count from the top left. */
const isPainted = (page, across, down) =>
  page
    .locator(".plot path")
    .first()
    .evaluate(
      (path, [x, y]) => path.isPointInFill(new DOMPoint(x * path.ownerSVGElement.viewBox.baseVal.width, y * 100)),
      [across, down],
    );

test("one late bin stands out among 1,680, on a phone too, and the table grows on request", async () => {
  const q = "_stream:busy | stats count(), max(took) by bin(1m)";
  const page = await visit(ui, { q }, { viewport: { width: 390, height: 800 } });
  await textOf(page.locator(".more-rows")).toContain("500 of 1,680 rows");
  await textOf(page.locator(".value-axis")).toBe("90\n0\n700\n0");
  const spike = SPIKE_MINUTE / (28 * 60);
  expect([await isPainted(page, spike, 0.1), await isPainted(page, spike - 0.02, 0.1)]).toEqual([true, false]);
  expect(await page.locator(".curves path").evaluate((path) => path.getBBox().height)).toBeGreaterThan(90);
  await page.locator(".plot").first().scrollIntoViewIfNeeded();
  await textOf(await pointAt(page, spike)).toMatch(/^2026-03-02 03:13:00\s+count\s+90$/);
  await button(page, "Show more").click();
  await eventually(() => page.locator("tbody tr").count()).toBe(1000);
});

test("a chart that lacks rows says so", async () => {
  const page = await visit(ui, { q: "_stream:busy | stats count() by bin(1s) | fill" });
  await textOf(page.getByRole("note")).toContain("The chart is incomplete: it has only the first 100,000 rows");
  expect(await page.locator("tbody tr").count()).toBe(500);
});

test("tiny, huge and negative numbers keep their value in the table, the axis, the tooltip and the bars", async () => {
  const page = await visit(ui, { q: "_stream:numbers | stats avg(secs) by n" });
  await textOf(page.locator(".measure")).toBe("3e21\n20\n0.00025\n1.5e-9\n-40");

  await search(page, "_stream:numbers n:0 | stats avg(secs) by bin(1h)");
  await textOf(page.locator(".value-axis")).toBe("0.00025\n0");
  await textOf(await pointAt(page, 0.5)).toMatch(/\s0\.00025$/);

  await search(page, "_stream:numbers (n:1 OR n:2) | stats sum(secs), min(secs) by bin(1h)");
  await textOf(page.locator(".value-axis").first()).toBe("20\n-40\n0");
  const places = [
    [0.25, 0.2],
    [0.25, 0.9],
    [0.75, 0.2],
    [0.75, 0.9],
  ];
  expect(await Promise.all(places.map(([x, y]) => isPainted(page, x, y)))).toEqual([false, true, true, false]);
  expect(await page.locator(".curves path").evaluate((path) => path.getBBox().height)).toBe(96);
  const widths = await page
    .locator("td:nth-child(2) .bar span")
    .evaluateAll((bars) => bars.map(({ style }) => style.width));
  expect(widths).toEqual(["100%", "50%"]);
});

test("tables, legends, tooltips and patterns show no colour code, and obey no right-to-left override", async () => {
  const page = await visit(ui, { q: "_stream:disguised | stats count(), values(who) by bin(1h), who" });
  const shown = String.raw`red \u202egpj.exe`;
  const expectHarmless = async (...selectors) => {
    for (const selector of selectors) await textOf(page.locator(selector)).toContain(shown);
    const text = await page.locator(".center").textContent();
    for (const code of ["\x1b", "[31m", "\u202e"]) expect(text).not.toContain(code);
  };
  await page.locator(".plot").waitFor();
  await pointAt(page, 0.25);
  await expectHarmless(".center .legend", ".tooltip", "td .link", "td.measure");
  await search(page, "_stream:disguised | fields *");
  await expectHarmless("thead", "tbody");
  await search(page, "_stream:painted | patterns");
  await expectHarmless(".pattern > :first-child", ".example");
});

test("daily bars start at midnight after a clock change, also where a day has no line", async () => {
  const page = await visit(ui, { q: "_stream:daily | stats count() by bin(1d)", tz: "Europe/Berlin" });
  await page.locator(".plot").waitFor();
  for (const [at, day] of [27, 28, 29, 30, 31].entries())
    await textOf((await pointAt(page, (at + 0.5) / 5)).locator("strong")).toBe(`2026-03-${day} 00:00:00`);
  await page.locator(".plot").click();
  await eventually(() => viewOf(page)).toMatchObject({ since: "2026-03-28T23:00:00Z", until: "2026-03-29T22:00:00Z" });
});

test("levels keep their colours, and a bar keeps its height however many groups it has", async () => {
  const page = await visit(ui, { q: "_stream:levels | stats count() by bin(1h), _level" });
  const colours = () => page.locator(".bars path").evaluateAll((paths) => paths.map((path) => path.classList.value));
  await eventually(colours).toEqual(["level-error", "level-warn", "level-info"]);
  await expectAccessible(page, ["dark"]);
  await search(page, "_stream:many | stats count() by bin(1h), group");
  await textOf(page.locator(".legend")).toBe("0\n1\n2\n3\n4\n5\n6\n5 others");
  await textOf(page.locator(".value-axis")).toBe(`${LOGS.many.length}\n0`);
});

test("a chart still works after math, fill, sort and where", async () => {
  const page = await visit(ui, {});
  await rows(page).first().waitFor();
  for (const [pipes, axes, lastBar] of [
    ["math -n / 4 as quarter", "149\n0\n-37.3\n0", 149],
    ["fill", "149\n0", 149],
    ["sort -n", "149\n0", 149],
    ["where n:<100", "60\n0", 60],
  ]) {
    const q = `_stream:busy | stats count() as n by bin(1h) | ${pipes}`;
    await page.goto(`${ui.origin}/?${new URLSearchParams({ q })}`);
    await textOf(page.locator(".value-axis")).toBe(axes);
    await textOf(await pointAt(page, 0.99)).toMatch(new RegExp(String.raw`\sn\s+${lastBar}$`));
  }
});
