/** The output formats of `status`: text, JSON and a Nagios check. */

import type { AlertRow, Health, HostRow, SilenceRow } from "../../agent/health/health.ts";
import { labelPairs } from "../../core/base/labels.ts";
import { escapeControlCharacters } from "../../core/base/text.ts";
import { DAY_MS, formatDuration, formatSize, plural } from "../../core/base/units.ts";
import { CENSUS_DAYS, type Count } from "../../core/monitoring/metrics/census.ts";
import { dayOf } from "../../core/storage/catalog/time-range.ts";
import { print, printJson, printTable } from "../output.ts";

const BAR_WIDTH = 30;
const MOST_CHECK_LINES = 20;
/** Nagios's states, by exit status. */
const CHECK_STATES = ["OK", "WARNING", "CRITICAL", "UNKNOWN"] as const;
export const UNKNOWN = 3;

const ago = (time: string | null): string =>
  time ? `${formatDuration(Math.max(Date.now() - Date.parse(time), 0))} ago` : "-";
const fullest = ({ disks }: HostRow): number => Math.max(0, ...disks.map(({ usedPercent }) => usedPercent));

function hostCells(row: HostRow): string[] {
  const { host, state, lastSeen, backlogFiles, backlogBytes, backlogAgeSeconds, openAlerts } = row;
  const backlog = `${plural(backlogFiles, "file")}, ${formatSize(backlogBytes)}, ${formatDuration(backlogAgeSeconds * 1000)}`;
  const disk = row.disks.length > 0 ? `${Math.floor(fullest(row))}%` : "-";
  return [
    host,
    state,
    ago(lastSeen),
    backlogFiles > 0 ? backlog : "none",
    disk,
    String(openAlerts),
    labelPairs(row.labels).join(" "),
  ];
}

function printAlerts(alerts: readonly AlertRow[]): void {
  const cells = alerts.map(({ id, severity, rule, host, since, detail, silencedUntil }) => [
    id ?? "-",
    silencedUntil ? `${severity}, silenced` : severity,
    rule,
    host ?? "-",
    ago(since),
    detail,
  ]);
  printTable([["ID", "SEVERITY", "RULE", "HOST", "SINCE", "DETAIL"], ...cells]);
  print("\n");
  for (const line of new Set(alerts.map(({ rule, advice }) => `${rule}: ${advice}\n`))) print(line);
}

function printSilences(silences: readonly SilenceRow[]): void {
  const cells = silences.map(({ rule, until, reason }) => [rule, until.replace(/\.\d+/, ""), reason ?? ""]);
  print("\n");
  printTable([["SILENCED RULE", "UNTIL", "REASON"], ...cells]);
}

function printStorage({ tiers, days, startedMs }: Count): void {
  const sizes = Object.entries(tiers).map(([tier, bytes]) => [tier, formatSize(bytes)]);
  printTable([["TIER", "STORED"], ...sizes], [1]);
  const most = Math.max(1, ...Object.values(days));
  const bars = Array.from({ length: CENSUS_DAYS }, (_, at) => {
    const day = dayOf(startedMs - (CENSUS_DAYS - 1 - at) * DAY_MS);
    const bytes = days[day] ?? 0;
    return [day, formatSize(bytes), "█".repeat(Math.ceil((bytes / most) * BAR_WIDTH))];
  });
  print("\n");
  printTable([["DAY", "STORED", ""], ...bars], [1]);
}

function printSources({ sources = [], gaps = [] }: Health): void {
  const cells = sources.map(({ source, containers, waitingBytes, apiProblem }) => [
    source,
    String(containers),
    formatSize(waitingBytes),
    apiProblem ?? "",
  ]);
  for (const table of [
    [["SOURCE", "CONTAINERS", "UNREAD", ""], ...cells],
    [["GAP", "DETAIL"], ...gaps.map(({ at, detail }) => [ago(at), detail])],
  ].filter((rows) => rows.length > 1)) {
    printTable(table);
    print("\n");
  }
}

export function printForPeople(health: Health): void {
  const { hosts, alerts, silences, storage } = health;
  const labels = hosts.some((row) => row.labels) ? "LABELS" : "";
  if (hosts.length === 0) print("No host has reported.\n");
  else
    printTable([["HOST", "STATE", "LAST SEEN", "BACKLOG", "DISK", "ALERTS", labels], ...hosts.map(hostCells)], [4, 5]);
  print("\n");
  printSources(health);
  if (alerts.length === 0) print("No open alerts.\n");
  else printAlerts(alerts);
  if (silences.length > 0) printSilences(silences);
  if (!storage) return;
  print("\n");
  if (storage.archives === 0) print("No archives.\n");
  else printStorage(storage);
}

export function printAsJson({ hosts, sources = [], gaps = [], alerts, silences, storage }: Health): void {
  [...hosts, ...sources, ...gaps, ...alerts, ...silences].forEach(printJson);
  if (!storage) return;
  const { startedMs, archives, tiers, days } = storage;
  printJson({ kind: "storage", countedAt: new Date(startedMs).toISOString(), archives, tiers, days });
}

/** Escapes `|` in a name, because Nagios reads it as the start of performance data. */
const pluginText = (text: string): string => escapeControlCharacters(text).replaceAll("|", "\\x7c");

export function printCheckLine(status: number, summary: string, data?: string): void {
  print(`CORDWOOD ${CHECK_STATES[status]} - ${pluginText(summary)}${data ? ` | ${data}` : ""}\n`);
}

/** Prints as a Nagios plugin does, and gives its exit status. */
export function printCheck({ hosts, alerts, unmaintained }: Health): number {
  const problems = alerts.filter(({ severity }) => severity !== "info");
  const lines = problems.map(({ host, rule, detail }) => `${host ? `${host}: ` : ""}${rule}: ${detail}`);
  if (unmaintained) lines.push(unmaintained.message);
  const hasReports = hosts.some(({ lastSeen }) => lastSeen);
  const status = lines[0] ? (problems[0]?.severity === "critical" ? 2 : 1) : hasReports ? 0 : UNKNOWN;
  const most = (value: (row: HostRow) => number): number => hosts.reduce((top, row) => Math.max(top, value(row)), 0);
  const data = [
    `hosts=${hosts.length}`,
    `alerts=${problems.length}`,
    `backlog=${hosts.reduce((sum, { backlogBytes }) => sum + backlogBytes, 0)}B`,
    `backlog_age=${most(({ backlogAgeSeconds }) => backlogAgeSeconds)}s`,
    `disk=${most(fullest)}%`,
  ];
  const calm = hasReports ? "no open alerts" : "no run has reported yet";
  printCheckLine(status, lines[0] ? `${plural(lines.length, "open alert")}: ${lines[0]}` : calm, data.join(" "));
  for (const line of lines.slice(1, MOST_CHECK_LINES)) print(`${pluginText(line)}\n`);
  return status;
}
