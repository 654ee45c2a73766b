import type { Command } from "commander";
import { type Labels, labelPairs } from "../../core/base/labels.ts";
import { formatSize } from "../../core/base/units.ts";
import type { Fields } from "../../core/lines/fields/values.ts";
import { formatTime } from "../../core/lines/timestamps/format-time.ts";
import { selectAcross } from "../../core/reading/search/across-stores.ts";
import { type Archive, entryErrorOf, entryOf } from "../../core/storage/catalog/archive.ts";
import { timeSpanOf } from "../../core/storage/catalog/time-span.ts";
import { addExamples } from "../common-options.ts";
import { printJson, printTable, printWarning } from "../output.ts";
import { explainEmptyAnswer } from "./empty-answer.ts";
import { addFilterOptions, filterFromFlags, zoneOf } from "./filters.ts";
import { formatOption, formatterOf } from "./format-option.ts";
import { openArchives, refusePlaceAboveStores } from "./open-archive.ts";
import { UnreadReport } from "./unread-report.ts";

const haveLabels = (rows: readonly ListingRow[]): boolean => rows.some(({ labels }) => labels);

const headingsFor = (rows: readonly ListingRow[], zone = "UTC"): string[] => [
  ...(rows[0]?.archive ? ["ARCHIVE"] : []),
  "STREAM",
  "HOST",
  `FROM (${zone})`,
  `TO (${zone})`,
  "LINES",
  "SIZE",
  "STORED",
  "TIER",
  ...(haveLabels(rows) ? ["LABELS"] : []),
  "NOTE",
];
/** Columns are fitted to this many rows at a time, so that a long listing starts at once and takes no more memory. */
const PAGE_ROWS = 1000;

/** A row of `ls --json`. What is not known is null. */
interface ListingRow {
  /** Present only with several --archive. */
  readonly archive?: string | undefined;
  readonly key: string;
  readonly stream: string;
  readonly host: string;
  /** Absent for an archive without labels. */
  readonly labels?: Labels | undefined;
  readonly from: string;
  readonly to: string;
  readonly lines: number | null;
  readonly bytes: number | null;
  readonly storedBytes: number | null;
  readonly tier: string | null;
  readonly state: "indexed" | "unindexed" | "encrypted" | "live" | "damaged" | "foreign" | "missing" | "unreadable";
  /** Present only for an encrypted archive or encrypted live lines. Their state is "encrypted" while they have no index. */
  readonly encrypted?: true | undefined;
  readonly reason: string | null;
  readonly timeSource: "stamps" | "last-write";
  /** Present only when the order of day and month is open. */
  readonly possibleTimeFormats?: readonly string[] | undefined;
  readonly errorLines: number | null;
  readonly source: string | null;
  readonly lastWrite: string | null;
  readonly part: number | null;
}

/** Each field of a row, with its name in capitals. `--format` takes either. */
const FORMAT_NAMES: Readonly<Record<keyof ListingRow, string>> = {
  key: "KEY",
  stream: "STREAM",
  host: "HOST",
  from: "FROM",
  to: "TO",
  lines: "LINES",
  bytes: "BYTES",
  storedBytes: "STORED_BYTES",
  tier: "TIER",
  state: "STATE",
  reason: "REASON",
  timeSource: "TIME_SOURCE",
  possibleTimeFormats: "POSSIBLE_TIME_FORMATS",
  errorLines: "ERROR_LINES",
  source: "SOURCE",
  lastWrite: "LAST_WRITE",
  part: "PART",
  encrypted: "ENCRYPTED",
  labels: "LABELS",
  archive: "ARCHIVE",
};
const FIELD_NAMED = new Map(
  Object.entries(FORMAT_NAMES).flatMap(([field, capitals]) => [field, capitals].map((name) => [name, field] as const)),
);

function fieldsOf(row: ListingRow): Fields {
  return { get: (name) => Reflect.get(row, FIELD_NAMED.get(name) ?? "") ?? undefined, names: () => Object.keys(row) };
}

function stateOf({ state, object }: Archive): ListingRow["state"] {
  return object ? state : "missing";
}

function rowOf(archive: Archive, timeZone: string | undefined): ListingRow {
  const { key, stream, host, object, manifest } = archive;
  const entry = entryOf(archive);
  const live = archive.state === "live" ? archive : undefined;
  const { fromMs, toMs } = timeSpanOf(archive);
  const counted = entry?.problem || entry?.notDecrypted ? undefined : entry;
  return {
    archive: archive.location,
    key,
    stream,
    host,
    labels: manifest?.labels,
    from: formatTime(fromMs, timeZone),
    to: formatTime(toMs, timeZone),
    lines: counted?.lines ?? live?.lines ?? null,
    bytes: manifest?.bytes ?? null,
    storedBytes: object?.sizeBytes ?? entry?.storedBytes ?? null,
    tier: object?.tier ?? entry?.tier ?? null,
    state: stateOf(archive),
    encrypted: manifest?.encrypted,
    reason: entry?.problem?.reason ?? (archive.state === "unreadable" ? archive.headerError.message : null),
    timeSource: entry?.timeSource ?? (live?.isDated ? "stamps" : "last-write"),
    possibleTimeFormats: entry?.possibleTimeFormats,
    errorLines: counted?.errorLines ?? null,
    source: manifest?.source ?? null,
    lastWrite: manifest?.lastWrite ?? null,
    part: (live ? undefined : manifest?.part) ?? null,
  };
}

function noteOf({ state, reason, timeSource, possibleTimeFormats, key }: ListingRow): string {
  if (possibleTimeFormats) return `ambiguous dates; set time_format to ${possibleTimeFormats.join(" or ")}`;
  if (state === "indexed") return timeSource === "stamps" ? "" : "no timestamps; last-write time shown";
  if (state === "encrypted") return "last-write time shown";
  if (state === "live") return "live; not rotated yet";
  if (state === "unindexed") return "not indexed yet; last-write time shown";
  return `${state}: ${key}${reason ? ` (${reason})` : ""}`;
}

function cellsOf(row: ListingRow, withLabels: boolean): string[] {
  const times = [row.from, row.to].map((time) => time.slice(0, 19).replace("T", " "));
  const sizes = [row.bytes, row.storedBytes].map((bytes) => (bytes === null ? "-" : formatSize(bytes)));
  const note = [row.encrypted && "encrypted", noteOf(row)].filter(Boolean).join("; ");
  const labels = withLabels ? [labelPairs(row.labels).join(" ") || "-"] : [];
  return [
    ...(row.archive ? [row.archive] : []),
    row.stream,
    row.host,
    ...times,
    String(row.lines ?? "-"),
    ...sizes,
    row.tier ?? "-",
    ...labels,
    note,
  ];
}

async function list(command: Command, json = false): Promise<void> {
  const filter = filterFromFlags(command);
  const timeZone = zoneOf(command);
  const report = new UnreadReport();
  const stores = await openArchives(command, report);
  const formatter = await formatterOf(command, [...FIELD_NAMED.keys()]);
  let isEmpty = true;
  const page: ListingRow[] = [];
  const flush = (): void => {
    const headings = headingsFor(page, timeZone);
    const withLabels = haveLabels(page);
    const numbers = ["LINES", "SIZE", "STORED"].map((heading) => headings.indexOf(heading));
    printTable([headings, ...page.splice(0).map((row) => cellsOf(row, withLabels))], numbers);
  };
  const show = (archive: Archive): void => {
    const entryError = entryErrorOf(archive);
    if (entryError) printWarning(entryError.message, entryError.advice);
    const row = rowOf(archive, timeZone);
    isEmpty = false;
    if (formatter) formatter.show([fieldsOf(row)]);
    else if (json) printJson(row);
    else if (page.push(row) === PAGE_ROWS) flush();
  };
  for await (const file of selectAcross(stores, filter, { onlyLikely: true, onWarning: printWarning }))
    file.forEach(show);
  if (page.length > 0) flush();
  if (isEmpty && json) await refusePlaceAboveStores(command, stores);
  if (isEmpty && !json && report.count === 0) await explainEmptyAnswer(command, stores, filter);
  report.finish();
  process.exitCode = report.plainStatus;
}

export function define(command: Command): void {
  addFilterOptions(command)
    .option("--json", "print one JSON object for each archive")
    .addOption(formatOption("archive", "json"))
    .action(({ json }: { json?: boolean }) => list(command, json));
  addExamples(command, "cordwood ls --since 7d", "cordwood ls --stream 'nginx.*' --from-host web1 --json");
}
