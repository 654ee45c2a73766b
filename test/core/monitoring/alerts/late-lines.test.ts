/** However late each host's lines come, a rule fires once for each burst, and for nothing else. */
import { expect, test, vi } from "vitest";
import { checkContent } from "../../../../core/monitoring/alerts/content/check.ts";
import { dispatch } from "../../../../core/monitoring/alerts/dispatch.ts";
import { thresholdsOf } from "../../../../core/monitoring/alerts/thresholds.ts";
import { interceptCalls } from "../../../../core/storage/store/intercept.ts";
import { liveShipper } from "../../../support/live-ticks.ts";
import { MemoryStore } from "../../../support/memory-store.ts";
import { seeded } from "../../../support/random.ts";

const MINUTE_MS = 60_000;
const [START_MS, WINDOW_MS, LEAST] = [Date.UTC(2026, 2, 1, 22), 10 * MINUTE_MS, 5];
const SEEDS = Number(process.env.ALERT_SEEDS ?? 4);
const query = `failed | stats count() as n by ip | where n:>=${LEAST}`;

function check(store, rules, deadlineMs) {
  const options = { identities: [], deadlineMs, findHosts: async () => [], onWarning: expect.unreachable };
  return checkContent(store, { rules, targetNames: [], templateScope: {} }, options);
}

/** Each address has one run of lines, spread over the hosts. It is a burst or, by one line, not. */
function linesOf(random) {
  return Array.from({ length: 12 }, (_, ip) => {
    const [fromMs, count] = [START_MS + random.between(1, 150 * MINUTE_MS), random.pick([LEAST - 1, LEAST, 3 * LEAST])];
    const timeOf = () => fromMs + random.between(0, 0.85 * WINDOW_MS);
    return Array.from({ length: count }, () => ({
      ip,
      ms: timeOf(),
      host: random.between(0, 2),
      isBurst: count >= LEAST,
    }));
  }).flat();
}

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))("seed %i", async (seed) => {
  const [store, random, clock] = [new MemoryStore(), seeded(seed), vi.spyOn(Date, "now")];
  const lines = linesOf(random).sort((a, b) => a.ms - b.ms);
  const hosts = [1, 0.3, 0.08].map((chance, at) => ({
    chance,
    ship: liveShipper(store, `web${at}`),
    waiting: lines.filter(({ host }) => host === at),
  }));
  let alerts = [];
  for (let nowMs = START_MS, last = 0; last < 3; nowMs += random.between(1, 20 * MINUTE_MS)) {
    clock.mockReturnValue(nowMs);
    const isOver = nowMs > START_MS + 170 * MINUTE_MS;
    for (const { chance, ship, waiting } of hosts) {
      const due =
        isOver || random.chance(chance) ? waiting.splice(0, waiting.findLastIndex(({ ms }) => ms < nowMs) + 1) : [];
      if (due.length > 0)
        await ship(due.map(({ ms, ip }) => `${new Date(ms).toISOString()} failed ip=${ip}\n`).join(""));
    }
    expect((await check(store, [{ name: "guess", query }])).failures).toEqual([]);
    ({ alerts } = await dispatch(store, { targets: [], limits: thresholdsOf() }));
    if (isOver) [last, nowMs] = [last + 1, nowMs + WINDOW_MS];
  }
  const bursts = new Set(lines.flatMap(({ ip, isBurst }) => (isBurst ? `guess ip=${ip}` : [])));
  expect(alerts.map(({ subject }) => subject).sort()).toEqual([...bursts].sort());
  expect(alerts.filter(({ resolvedMs }) => resolvedMs === undefined)).toEqual([]);
});

test("rules share each read, and a window in which nothing has changed is not read again", async () => {
  const [store, clock, calls] = [new MemoryStore(), vi.spyOn(Date, "now").mockReturnValue(START_MS), []];
  const spied = interceptCalls(store, (method, call) => {
    calls.push(method);
    return call();
  });
  const fetches = vi.spyOn(store, "get");
  await liveShipper(store, "web1")(`${new Date(START_MS - 1).toISOString()} failed ip=1\n`);
  const rules = ["a", "b", "c"].map((name) => ({ name, query: "failed | stats count() by ip", absent: true }));
  await check(spied, rules);
  expect(fetches.mock.calls.filter(([key]) => key.startsWith("live/"))).toHaveLength(1);
  const first = calls.splice(0);
  clock.mockReturnValue(START_MS + MINUTE_MS);
  await check(spied, rules);
  const listings = (some) => some.filter((method) => ["list", "folders"].includes(method)).length;
  expect([calls.includes("put"), listings(calls) < listings(first)]).toEqual([false, true]);
});

test("a rule that runs out of time says so, leaves time for the next, and judges the same lines at its next check", async () => {
  const [store, clock] = [new MemoryStore(), vi.spyOn(Date, "now").mockReturnValue(START_MS)];
  const rules = [
    { name: "guess", query },
    { name: "any", terms: ["failed"] },
  ];
  const openAlerts = async () => {
    const { alerts } = await dispatch(store, { targets: [], limits: thresholdsOf() });
    return alerts.flatMap(({ rule, subject, resolvedMs }) => (resolvedMs ? [] : `${rule} ${subject}`)).sort();
  };
  await check(store, rules);
  clock.mockReturnValue(START_MS + 60 * MINUTE_MS);
  const line = `${new Date(START_MS + MINUTE_MS).toISOString()} failed ip=1\n`;
  await liveShipper(store, "web1")(line.repeat(LEAST));
  const slow = interceptCalls(store, (_, call) => {
    clock.mockReturnValue(Date.now() + 1000);
    return call();
  });
  const { failures } = await check(slow, rules, Date.now() + 12_000);
  expect(failures.map(({ message }) => message)).toEqual(["cannot check the alert rule guess: it ran out of time"]);
  expect(await openAlerts()).toEqual(["log-content any", "rule-failing guess"]);
  clock.mockReturnValue(Date.now() + 1000);
  await check(store, rules);
  expect(await openAlerts()).toEqual(["log-content any", "log-content guess ip=1"]);
});
