/** What a host says of a run. docs/format-reports.md is the specification. */
import { harmless } from "../text.ts";

export const REPORTS = "reports/";
export const REPORT_VERSION = 1;
export const REPORT_LIMITS = { bytes: 4_000_000, logs: 2000, disks: 100, messages: 5, characters: 500 } as const;

export interface LogReport {
  readonly path: string;
  readonly stream: string;
  /** The live log's size when the run looked, and when it had finished. A missing log has none. */
  readonly sizeBytes: number;
  readonly leftBytes: number;
  /** More than one only when reports were merged. */
  readonly rotations: number;
  /** Content sealed, and the size of its archives. */
  readonly bytesIn: number;
  readonly bytesOut: number;
  readonly durationMs: number;
  readonly failures: string[];
  /** The processes that still write to one of its rotated files. */
  readonly writers: string[];
}

export interface Disk {
  /** Where it is mounted. */
  readonly path: string;
  readonly freeBytes: number;
  /** As `df` counts, of the space or of the inodes, whichever is more. */
  readonly usedPercent: number;
}

export interface Backlog {
  readonly files: number;
  readonly bytes: number;
  /** How long the oldest has waited. */
  readonly ageMs: number;
}

export interface Report {
  /** Believed only when it fits the report's key. */
  readonly host: string;
  readonly atMs: number;
  readonly isShutdown: boolean;
  /** Those that belong to no one log. */
  readonly failures: string[];
  /** All failures, also those that the lists leave out. */
  readonly failureCount: number;
  /** Failures of the earlier reports that were merged into this one. */
  readonly pastFailures: string[];
  readonly logs: LogReport[];
  readonly spool: Backlog;
  readonly disks: Disk[];
  /** The targets that the host is telling by itself. */
  readonly directTargets: string[];
}

/** Untrusted text as one line of at most `most` characters. */
export function clipped(text: string, most: number = REPORT_LIMITS.characters): string {
  const line = harmless(text.slice(0, most + 1));
  return line.length <= most ? line : `${line.slice(0, most - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

export function isEventful({ rotations, bytesIn, failures, writers }: LogReport): boolean {
  return rotations + bytesIn + failures.length + writers.length > 0;
}

/** A report's stored form. Past the limits, the logs that matter least are left out: idle before eventful, small first. */
export function encodeReport(report: Report): Buffer {
  const weight = (log: LogReport): number => (log.failures.length > 0 ? 2 : Number(isEventful(log)));
  const ranked = report.logs.toSorted((a, b) => weight(b) - weight(a) || b.sizeBytes - a.sizeBytes);
  for (let kept: number = REPORT_LIMITS.logs; ; kept = Math.floor(kept / 2)) {
    const body = Buffer.from(
      `${JSON.stringify({ version: REPORT_VERSION, ...report, logs: ranked.slice(0, kept) })}\n`,
    );
    if (body.length <= REPORT_LIMITS.bytes || kept === 0) return body;
  }
}
