/**
 * The metrics taken from reports and archives. `host` is the host's key segment, which is safe to use as a dimension.
 */
import { keySegment, parseArchiveKey } from "../../storage/archive/keys.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { isEventful, type LogReport, type Report } from "../../storage/reports/report.ts";
import { TIERS } from "../../storage/store/tiering.ts";
import type { Count } from "./census.ts";
import type { Measurement } from "./embedded.ts";

function outcomeOf({ failures, writers, rotations }: LogReport): string {
  if (failures.length > 0) return "failed";
  if (writers.length > 0) return "held open";
  return rotations > 0 ? "rotated" : "sealed";
}

export function measureReport(report: Report): Measurement[] {
  const { atMs, spool, disks, failures, pastFailures, isShutdown } = report;
  const host = keySegment(report.host);
  const rotations = report.logs.filter(isEventful).map((log): Measurement => {
    const { path, stream, failures, writers, bytesIn, bytesOut } = log;
    const values = {
      Rotations: log.rotations,
      BytesIn: bytesIn,
      BytesOut: bytesOut,
      CompressionRatio: bytesOut > 0 ? bytesIn / bytesOut : undefined,
      RotationTime: log.rotations > 0 ? log.durationMs / log.rotations : undefined,
    };
    const properties = { path, stream, outcome: outcomeOf(log), failures, writers };
    return { event: "rotation", atMs, host, values, properties };
  });
  const values = {
    Reports: 1,
    Failures: report.failureCount,
    BacklogBytes: spool.bytes,
    BacklogAge: spool.ageMs / 1000,
    DiskUsed: disks.length > 0 ? Math.max(...disks.map(({ usedPercent }) => usedPercent)) : undefined,
  };
  const properties = { hostName: report.host, failures, pastFailures, isShutdown, disks };
  return [...rotations, { event: "run", atMs, host, values, properties }];
}

export function measureIndexing({ key, manifest, problem, indexedAt, lines, errorLines }: CatalogEntry): Measurement[] {
  if (!manifest || problem) return [];
  const atMs = Date.parse(indexedAt);
  const values = { TimeToSearchable: Math.max(atMs - Date.parse(manifest.sealedAt), 0) / 1000 };
  return [{ event: "indexed", atMs, host: parseArchiveKey(key)?.host, values, properties: { key, lines, errorLines } }];
}

export function measureStorage({ tiers }: Count, atMs: number): Measurement[] {
  return TIERS.map((tier) => ({ event: "storage", atMs, tier, values: { StoredBytes: tiers[tier] ?? 0 } }));
}
