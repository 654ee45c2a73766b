/** Reads the reports in the store, oldest first, and deletes each report once it has been applied. */
import { randomUUID } from "node:crypto";
import pMap from "p-map";
import { type CordwoodError, DamagedError, NewerFormatError } from "../../base/errors.ts";
import { MINUTE_MS } from "../../base/units.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { hostOfReportKey, parseReport } from "../../storage/reports/parse.ts";
import { REPORT_LIMITS, REPORTS, type Report } from "../../storage/reports/report.ts";
import type { ObjectInfo, Store } from "../../storage/store/store.ts";
import type { Thresholds } from "../alerts/thresholds.ts";
import { applyReport, applyUnreadable } from "./apply-report.ts";
import { type Host, newHost, updateHost } from "./hosts.ts";

const REPORTS_AT_ONCE = 8;
/** How long a claim on a report lasts. It is longer than a Lambda can run, so only a dead reader's claims lapse. */
const CLAIM_MS = 10 * MINUTE_MS;

export interface ReadOptions {
  readonly limits: Thresholds;
  /** Start no further batch of reports after this time. */
  readonly deadlineMs?: number | undefined;
  /** Called once for each report, however many readers run at once. If it throws, the reports are read again later. */
  onReports?(reports: Report[]): Promise<void>;
  onUnreadable(error: CordwoodError): void;
}

interface FetchedReport {
  readonly key: string;
  readonly seenMs: number;
  readonly report?: Report;
  readonly error?: CordwoodError;
}

/** Fetches and parses a report. Undefined if another reader has already deleted it. */
async function fetchReport(
  store: Store,
  { key, modifiedMs, sizeBytes }: ObjectInfo,
): Promise<FetchedReport | undefined> {
  const stored = await store.get(key, { start: 0, end: Math.min(sizeBytes, REPORT_LIMITS.bytes) + 1 });
  if (!stored) return undefined;
  try {
    const report = parseReport(stored.body, key);
    // The host's clock may be wrong, so clamp the report's time to between its upload and now.
    return { key, report, seenMs: Math.floor(Math.min(Math.max(report.atMs, modifiedMs), Date.now())) };
  } catch (error) {
    if (!(error instanceof DamagedError || error instanceof NewerFormatError)) throw error;
    return { key, error, seenMs: Math.floor(modifiedMs) };
  }
}

/**
 * Claims for `reader` the reports that no other reader has claimed, and applies them to the host. Undefined if there
 * are none.
 */
function claimAndApply(
  before: Host,
  segment: string,
  fetched: FetchedReport[],
  reader: string,
  limits: Thresholds,
): Host | undefined {
  const nowMs = Date.now();
  const claims = before.claims.filter(([, , sinceMs]) => Math.abs(nowMs - sinceMs) < CLAIM_MS);
  const free = fetched.filter(({ key }) => !claims.some(([claimed]) => claimed === key));
  let host = before;
  for (const { key, report, error, seenMs } of free) {
    claims.push([key, reader, nowMs]);
    if (report) host = applyReport(host, segment, report, seenMs, limits);
    if (error) host = applyUnreadable(host, segment, error.message, seenMs);
  }
  return free.length > 0 ? { ...host, claims } : undefined;
}

async function readBatch(store: Store, segment: string, objects: ObjectInfo[], options: ReadOptions): Promise<void> {
  const reader = randomUUID().slice(0, 8);
  const fetched = (await pMap(objects, (object) => fetchReport(store, object))).filter((each) => each !== undefined);
  let ours: FetchedReport[];
  try {
    const host = await updateHost(store, segment, (current = newHost(segment)) =>
      claimAndApply(current, segment, fetched, reader, options.limits),
    );
    ours = fetched.filter(({ key }) => host?.claims.some(([claimed, by]) => claimed === key && by === reader));
    await options.onReports?.(ours.flatMap(({ report }) => report ?? []));
  } catch (error) {
    // Release the claims, so that the next try need not wait for them to lapse.
    await updateHost(
      store,
      segment,
      (host) => host && { ...host, claims: host.claims.filter(([, by]) => by !== reader) },
    );
    throw error;
  }
  for (const { error } of ours) if (error) options.onUnreadable(error);
  await pMap(ours, ({ key }) => store.delete(key));
}

/**
 * Reads all of one host's reports. They are listed by name, which is time order, because events can arrive in any
 * order.
 */
export async function readHostReports(store: Store, segment: string, options: ReadOptions): Promise<void> {
  let batch: ObjectInfo[] = [];
  for await (const object of store.list(`${REPORTS}${segment}/`)) {
    if (hostOfReportKey(object.key) !== segment || batch.push(object) < REPORTS_AT_ONCE) continue;
    await readBatch(store, segment, batch, options);
    batch = [];
    if (Date.now() >= (options.deadlineMs ?? Infinity)) return;
  }
  if (batch.length > 0) await readBatch(store, segment, batch, options);
}

/** The hosts as they will be once their unread reports have been applied. Nothing in the store changes. */
export async function withUnreadReports(
  store: Store,
  known: ReadonlyMap<string, Host>,
  limits: Thresholds,
  onlySegment?: string,
): Promise<Host[]> {
  // Only a host's latest report is fetched, because thousands pile up in a store that nothing maintains.
  const latest = new Map<string, ObjectInfo>();
  for await (const object of store.list(onlySegment ? `${REPORTS}${onlySegment}/` : REPORTS)) {
    const segment = hostOfReportKey(object.key);
    if (segment) latest.set(segment, object);
  }
  const hosts = new Map(known);
  const apply = async ([segment, object]: [string, ObjectInfo]): Promise<void> => {
    const { report, seenMs = 0 } = (await fetchReport(store, object)) ?? {};
    if (report)
      hosts.set(segment, applyReport(hosts.get(segment) ?? newHost(segment), segment, report, seenMs, limits));
  };
  await pMap(latest, apply, { concurrency: 32 });
  return [...hosts.values()];
}

/** Reads every host's reports, and returns the failures. A failure for one host does not stop the others. */
export async function readReports(store: Store, options: ReadOptions): Promise<CordwoodError[]> {
  const read = async (segment: string): Promise<CordwoodError[]> => {
    if (Date.now() >= (options.deadlineMs ?? Infinity)) return [];
    const [, error] = await resultOrError(readHostReports(store, segment, options));
    return error ? [error] : [];
  };
  return (await pMap(store.folders(REPORTS), read, { concurrency: 4 })).flat();
}
