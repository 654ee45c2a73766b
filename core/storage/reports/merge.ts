import { type LogReport, REPORT_LIMITS, type Report } from "./report.ts";

function mergeLogs(earlier: LogReport, later: LogReport): LogReport {
  return {
    ...later,
    rotations: earlier.rotations + later.rotations,
    bytesIn: earlier.bytesIn + later.bytesIn,
    bytesOut: earlier.bytesOut + later.bytesOut,
    durationMs: earlier.durationMs + later.durationMs,
  };
}

/** Merges two reports. Counters and failures are added up, and the host's state comes from the later report. */
export function mergeReports(earlier: Report, later: Report): Report {
  const logs = new Map<string, LogReport>(earlier.logs.map((log) => [log.path, { ...log, failures: [], writers: [] }]));
  for (const log of later.logs) {
    const before = logs.get(log.path);
    logs.set(log.path, before ? mergeLogs(before, log) : log);
  }
  const past = [earlier.pastFailures, earlier.failures, ...earlier.logs.map((log) => log.failures), later.pastFailures];
  return {
    ...later,
    logs: [...logs.values()],
    unprotected: later.unprotected ?? earlier.unprotected,
    failureCount: earlier.failureCount + later.failureCount,
    pastFailures: [...new Set(past.flat())].slice(0, REPORT_LIMITS.messages),
  };
}
