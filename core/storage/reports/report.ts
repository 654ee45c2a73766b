/** The report that a host sends about a run. docs/internals/format-reports.md is the specification. */
import type { Labels } from "../../base/labels.ts";
import { escapeControlCharacters } from "../../base/text.ts";

export const REPORTS = "reports/";
export const REPORT_VERSION = 1;
export const REPORT_LIMITS = { bytes: 4_000_000, logs: 2000, disks: 100, messages: 5, characters: 500 } as const;

export interface LogReport {
  readonly path: string;
  readonly stream: string;
  /** Set if the host ships live lines, but not this log's. */
  readonly hasNoLiveLines?: boolean | undefined;
  /** The live log's size before and after the run. 0 for a missing log. */
  readonly sizeBytes: number;
  readonly leftBytes: number;
  /** More than one only when reports were merged. */
  readonly rotations: number;
  /** The size of the content that was sealed. `bytesOut` is the size of its archives. */
  readonly bytesIn: number;
  readonly bytesOut: number;
  readonly durationMs: number;
  readonly failures: string[];
  /** The processes that still write to one of the log's rotated files. */
  readonly writers: string[];
}

export interface Disk {
  /** The mount point. */
  readonly path: string;
  readonly freeBytes: number;
  /** The used share of the space or of the inodes, whichever is higher, counted as `df` does. */
  readonly usedPercent: number;
}

export interface Backlog {
  readonly files: number;
  readonly bytes: number;
  /** How long the oldest file has waited in the spool. */
  readonly ageMs: number;
}

/** A protection (redaction or encryption) that one or more logs have lost through an edit of the host's settings. */
export interface DroppedProtection {
  /** The first log that lost the protection. `stream` is the stream that the log had. */
  readonly log: string;
  readonly stream: string;
  readonly detail: string;
}

export interface Report {
  /** The host's name. It is believed only if it matches the host in the report's key. */
  readonly host: string;
  /** The labels at the top of the host's settings. */
  readonly labels?: Labels | undefined;
  readonly atMs: number;
  readonly isShutdown: boolean;
  /** Set by a node that may be removed with no warning, so that its silence raises no alert. */
  readonly isEphemeral?: boolean | undefined;
  /** The interval of live lines. Absent when the host ships none. */
  readonly liveMs?: number | undefined;
  /** Failures that do not belong to a particular log. */
  readonly failures: string[];
  /** The number of failures, including those that were cut from the lists. */
  readonly failureCount: number;
  /** Failures of the earlier reports that were merged into this one. */
  readonly pastFailures: string[];
  readonly logs: LogReport[];
  readonly spool: Backlog;
  readonly disks: Disk[];
  /** The alert targets that the host is notifying directly. */
  readonly directTargets: string[];
  /** The protections that were dropped in the last day. */
  readonly unprotected?: DroppedProtection[] | undefined;
}

/** Escapes untrusted text to one line, and truncates it to `most` characters. */
export function toSafeLine(text: string, most: number = REPORT_LIMITS.characters): string {
  const line = escapeControlCharacters(text.slice(0, most + 1));
  return line.length <= most ? line : `${line.slice(0, most - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

export function isEventful({ rotations, bytesIn, failures, writers }: LogReport): boolean {
  return rotations + bytesIn + failures.length + writers.length > 0;
}

/**
 * Encodes a report for the store. If it is over the limits, idle logs are left out before eventful logs, and small logs
 * first.
 */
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
