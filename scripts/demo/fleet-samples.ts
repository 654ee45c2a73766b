/** Made-up logs of three hosts over six hours. A migration locks a table, so the API times out and the proxy gives 504. */
import { HOUR_MS, MINUTE_MS } from "../../core/base/units.ts";
import { noise, PAGES } from "./samples.ts";

const REQUESTS = 6000;
const SPAN_MS = 6 * HOUR_MS;
const LOCKED_AT_MS = 5.5 * HOUR_MS;
const LOCKED_FOR_MS = 29 * MINUTE_MS;
const STACK_TRACE = [
  "java.sql.SQLTimeoutException: lock wait timeout on table orders",
  "\tat shop.db.Orders.insert(Orders.java:88)",
  "\tat shop.api.Checkout.submit(Checkout.java:41)",
].join("\n");

export interface SampleLog {
  readonly host: string;
  readonly stream: string;
  readonly text: string;
}

export function fleetSamples(endMs: number): SampleLog[] {
  const timeAt = (ms: number): string => new Date(endMs - SPAN_MS + ms).toISOString();
  const proxy: string[] = [];
  const api: string[] = [];
  const database: string[] = [];
  for (let index = 0; index < REQUESTS; index++) {
    // Traffic rises and falls, and the times still only go forwards.
    const share = index / REQUESTS + Math.sin((index / REQUESTS) * 4 * Math.PI) / 32;
    const [client = 0, page = 0, tookMs = 0, chance = 0] = noise(index).subarray(8);
    const atMs = Math.floor(share * SPAN_MS) + client;
    const id = noise(index).toString("hex", 0, 6);
    const path = PAGES[page % PAGES.length];
    const hasFailed =
      atMs > LOCKED_AT_MS && atMs < LOCKED_AT_MS + LOCKED_FOR_MS && (path === "/checkout" || path === "/cart");
    const [status, ms, level] = hasFailed
      ? [504, 30_000, "error"]
      : chance < 8
        ? [200, 900 + tookMs, "warn"]
        : [200, tookMs, "info"];
    proxy.push(JSON.stringify({ time: timeAt(atMs + 4), level, status, path, ms, id, ip: `203.0.113.${client}` }));
    const outcome = hasFailed
      ? `request ${id} timed out after ${ms} ms\n${STACK_TRACE}`
      : `served ${path} for request ${id} in ${ms} ms`;
    api.push(`${timeAt(atMs)} ${level.toUpperCase()} ${outcome}`);
    if (chance > 240) database.push(`${timeAt(atMs)} level=info msg="checkpoint complete" buffers=${tookMs}`);
  }
  database.push(`${timeAt(LOCKED_AT_MS)} level=warn msg="migration holds an exclusive lock" table=orders`);
  return [
    { host: "proxy-1", stream: "access", text: `${proxy.join("\n")}\n` },
    { host: "api-1", stream: "shop", text: `${api.join("\n")}\n` },
    { host: "db-1", stream: "database", text: `${database.sort().join("\n")}\n` },
  ];
}
