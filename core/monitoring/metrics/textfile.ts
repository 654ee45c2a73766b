/** A host's metrics in Prometheus's text format, for node_exporter's textfile collector. */
import type { Disk, Report } from "../../storage/reports/report.ts";

/** One log's counters, and its state at the last report. */
export interface LogTotals {
  readonly path: string;
  readonly stream: string;
  readonly seenMs: number;
  readonly rotatedMs?: number | undefined;
  readonly sizeBytes: number;
  readonly writers: number;
  readonly rotations: number;
  readonly failures: number;
  readonly bytesIn: number;
  readonly bytesOut: number;
  readonly durationMs: number;
}

interface MetricSource {
  readonly report: Report;
  readonly failures: number;
  readonly logs: readonly LogTotals[];
}

/** A metric: its name after `cordwood_`, its help text and its value. A name that ends in `_total` is a counter. */
type Metric<T> = readonly [string, string, (source: T) => number | undefined];

const OF_HOST: ReadonlyArray<Metric<MetricSource>> = [
  ["last_report_timestamp_seconds", "When this file was written.", ({ report }) => report.atMs / 1000],
  ["last_run_success", "1 when the last run had no failure.", ({ report }) => Number(report.failureCount === 0)],
  ["failures_total", "Failures of all runs.", ({ failures }) => failures],
  ["spool_files", "Files that wait to be shipped.", ({ report }) => report.spool.files],
  ["spool_bytes", "Size of the files that wait to be shipped.", ({ report }) => report.spool.bytes],
  ["spool_age_seconds", "How long the oldest file has waited.", ({ report }) => report.spool.ageMs / 1000],
];

const OF_DISK: ReadonlyArray<Metric<Disk>> = [
  ["disk_free_bytes", "Free space on a disk that holds logs or the spool.", (disk) => disk.freeBytes],
  [
    "disk_used_ratio",
    "Share of the disk's space or inodes in use.",
    (disk) => Math.round(disk.usedPercent * 10) / 1000,
  ],
];

const OF_LOG: ReadonlyArray<Metric<LogTotals>> = [
  ["log_size_bytes", "Size of the live log.", (log) => log.sizeBytes],
  ["log_late_writers", "Processes that still write to a rotated file.", (log) => log.writers],
  ["log_last_rotation_timestamp_seconds", "When it was last rotated.", (log) => log.rotatedMs && log.rotatedMs / 1000],
  ["log_rotations_total", "Rotations of the log.", (log) => log.rotations],
  ["log_failures_total", "Failures to rotate or seal the log.", (log) => log.failures],
  ["log_rotation_seconds_total", "Time spent rotating and sealing the log.", (log) => log.durationMs / 1000],
  ["log_sealed_bytes_total", "Content sealed.", (log) => log.bytesIn],
  ["log_stored_bytes_total", "Size of the archives made of it.", (log) => log.bytesOut],
];

function label(name: string, value: string): string {
  return `${name}="${value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}

function families<T>(
  metrics: ReadonlyArray<Metric<T>>,
  sources: readonly T[],
  labelsOf: (source: T) => string,
): string[] {
  return metrics.flatMap(([shortName, help, measure]) => {
    const name = `cordwood_${shortName}`;
    const samples = sources.flatMap((source) => {
      const value = measure(source);
      return value === undefined ? [] : `${name}${labelsOf(source)} ${value}`;
    });
    const type = name.endsWith("_total") ? "counter" : "gauge";
    return samples.length > 0 ? [`# HELP ${name} ${help}`, `# TYPE ${name} ${type}`, ...samples] : [];
  });
}

export function textfileOf(source: MetricSource): string {
  const lines = [
    ...families(OF_HOST, [source], () => ""),
    ...families(OF_DISK, source.report.disks, ({ path }) => `{${label("mountpoint", path)}}`),
    ...families(OF_LOG, source.logs, ({ path, stream }) => `{${label("path", path)},${label("stream", stream)}}`),
  ];
  return `${lines.join("\n")}\n`;
}
