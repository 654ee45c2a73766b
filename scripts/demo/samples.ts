/** Made-up logs of the last day, with one incident to look for. The addresses are those set aside for documentation. */
import { createHash } from "node:crypto";
import { DAY_MS } from "../../core/base/units.ts";

const REQUESTS = 40_000;
const FAILED_REQUEST = 27_182;
export const PAGES: readonly string[] = [
  "/",
  "/cart",
  "/search?q=axe",
  "/products/maul",
  "/products/wedge",
  "/checkout",
];

export const noise = (index: number): Buffer => createHash("sha256").update(String(index)).digest();
const requestId = (index: number): string => noise(index).toString("hex", 0, 8);

export const SAMPLE_TERM: string = requestId(FAILED_REQUEST);

function request(index: number, time: Date): { access: string; app: string } {
  const [client = 0, page = 0, tookMs = 0] = noise(index).subarray(8);
  const hasFailed = index === FAILED_REQUEST;
  const [, day, month, year, clock] = time.toUTCString().split(" ");
  const path = hasFailed ? "/checkout" : PAGES[page % PAGES.length];
  const outcome = hasFailed ? { level: "error", msg: "payment timed out" } : { level: "info", msg: "served" };
  return {
    access: `203.0.113.${client} - - [${day}/${month}/${year}:${clock} +0000] "GET ${path} HTTP/1.1" ${hasFailed ? 504 : 200} ${requestId(index)}\n`,
    app: `${JSON.stringify({ time, ...outcome, id: requestId(index), ms: hasFailed ? 30_000 : tookMs })}\n`,
  };
}

/** Each sample's content by its file name. */
export function sampleLogs(nowMs: number): Map<string, string> {
  const timeOf = (index: number): Date => new Date(nowMs - DAY_MS + (index * DAY_MS) / REQUESTS);
  const requests = Array.from({ length: REQUESTS }, (_, index) => request(index, timeOf(index)));
  return new Map([
    ["access.log", requests.map(({ access }) => access).join("")],
    ["app.log", requests.map(({ app }) => app).join("")],
  ]);
}
