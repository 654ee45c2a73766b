/** What rules on content read and cost in the ten-host fleet of docs/reference/cost.md, with `live: 5m`. */
import { checkContent } from "../../core/monitoring/alerts/content/check.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import { upkeepFleet } from "../../core/monitoring/fleet/live-upkeep.ts";
import { hostFinder } from "../../core/monitoring/fleet/shipping.ts";
import { interceptCalls } from "../../core/storage/store/intercept.ts";
import { liveShipper } from "../support/live-ticks.ts";
import { MemoryStore } from "../support/memory-store.ts";
import { seeded } from "../support/random.ts";
import { contentCheckCost, LOG_MB } from "./cost-bill.ts";

const [HOSTS, LOGS, TICK_MS, TICKS, MEASURED_TICKS] = [10, 10, 300_000, 24, 12];
const TICK_BYTES = (LOG_MB * 1e6) / 288;
const stream = ["log0"];
const ratio = (least) => ({
  query: `* | stats count() if (status:>=500) as bad, count() as n by _host | math bad / n as ratio | where ratio:>${least}`,
  stream,
});
const RULE_SETS = {
  "`terms` that no line has": [{ terms: ["oom"], stream }],
  "`absent`, over 26 hours": [
    { query: "backup | stats count() by _host", absent: true, window: 26 * 3_600_000, stream },
  ],
  "A ratio, over 10 minutes": [ratio(0.5)],
  "Ten such ratios on one stream": Array.from({ length: 10 }, (_, at) => ratio(0.5 + at / 100)),
};

function tickLines(random, tick) {
  const [lines, count] = [
    tick === 1 ? [`${new Date(Date.now() - TICK_MS).toISOString()} backup\n`] : [],
    Math.round(TICK_BYTES / 150),
  ];
  for (let at = 0; at < count; at++) {
    const time = new Date(Date.now() - TICK_MS + (at * TICK_MS) / count).toISOString();
    const [id, status] = [random.between(0, 2 ** 40).toString(16), random.chance(0.01) ? 500 : 200];
    const rest = { id, status, duration_ms: random.between(1, 900), path: "/api/v2/orders/checkout" };
    lines.push(`${JSON.stringify({ time, level: "info", service: "pay", ...rest })}\n`);
  }
  return lines.join("");
}

async function measureCheck(store, title, used) {
  const counted = interceptCalls(store, (method, call) => {
    used[["get", "head"].includes(method) ? "reads" : "writes"]++;
    if (method !== "get") return call();
    return call().then((stored) => {
      used.bytes += stored?.body.length ?? 0;
      return stored;
    });
  });
  const rules = RULE_SETS[title].map((rule, at) => ({ ...rule, name: `${at} ${title}` }));
  const options = { identities: [], findHosts: hostFinder(counted, thresholdsOf()), onWarning: console.error };
  const before = process.cpuUsage();
  const { failures } = await checkContent(counted, { rules, targetNames: [], templateScope: {} }, options);
  if (failures[0]) throw failures[0];
  const { user, system } = process.cpuUsage(before);
  used.cpuSeconds += (user + system) / 1e6;
}

/** Two hours with upkeep every hour. The checks of the second are measured. */
export async function benchAlertCost() {
  const [store, random, realNow] = [new MemoryStore(), seeded(1), Date.now];
  const hosts = Array.from({ length: HOSTS }, (_, at) => liveShipper(store, `web${at}`, LOGS));
  const nothing = () => ({ reads: 0, writes: 0, bytes: 0, cpuSeconds: 0 });
  const totals = Object.keys(RULE_SETS).map((title) => [title, nothing()]);
  try {
    for (let tick = 0, startMs = realNow(); tick < TICKS; tick++) {
      Date.now = () => startMs + tick * TICK_MS;
      if (tick % 12 === 0) await upkeepFleet(store);
      const text = tickLines(random, tick);
      for (const ship of hosts) await ship(text);
      for (const [title, used] of totals)
        await measureCheck(store, title, tick >= TICKS - MEASURED_TICKS ? used : nothing());
    }
  } finally {
    Date.now = realNow;
  }
  return totals.map(([title, used]) => {
    const each = Object.fromEntries(Object.entries(used).map(([name, sum]) => [name, sum / MEASURED_TICKS]));
    const { reads, writes, bytes, cpuSeconds } = each;
    const requests = `${reads.toFixed(0)} reads of ${(bytes / 1e6).toFixed(0)} MB, ${writes.toFixed(0)} writes and lists`;
    const result = `${requests}, ${cpuSeconds.toFixed(2)} s of processor; $${contentCheckCost(each).toFixed(2)} a month`;
    return { measure: `Each check: ${title}`, result, target: "" };
  });
}
