/** Finds out what kinds of log the stores hold, from the catalog of their last days and a few lines of each stream. */
import pMap from "p-map";
import { labelPairs } from "../../../core/base/labels.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import type { LogLine } from "../../../core/reading/query/fields/log-line.ts";
import { LogReader } from "../../../core/reading/query/run/log-reader.ts";
import { StreamSamples } from "../../../core/reading/query/run/stream-samples.ts";
import { selectAcross } from "../../../core/reading/search/across-stores.ts";
import { ARCHIVES } from "../../../core/storage/archive/keys.ts";
import { type Archive, entryOf } from "../../../core/storage/catalog/archive.ts";
import { listStreams } from "../../../core/storage/catalog/listing.ts";
import { nameFilter } from "../../../core/storage/catalog/names.ts";
import { timeSpanOf } from "../../../core/storage/catalog/time-span.ts";
import { areSeveral, type Stores, storesOf } from "../../../core/storage/store/several.ts";
import type { Store } from "../../../core/storage/store/store.ts";
import type { RequestJob } from "../job.ts";

const RECENT_MS = 2 * DAY_MS;
const STREAMS_AT_ONCE = { concurrency: 16 };
const MAX_SAMPLED_STREAMS = 500;
const SAMPLED_LINES = 50;
/** If the last days have no error, the catalog is searched for one in this many of the oldest files. */
const MAX_OLDER_FILES = 5000;
const MAX_SUGGESTIONS = 500;
/** A line of a web server or a proxy has one field of each list. Other logs have a path and a status too. */
const REQUEST_FIELDS = [["path"], ["status"], ["method", "ip"]];

export interface DashboardSurvey {
  /** The start of the first day that has an archive, and the time of the newest line. Undefined for an empty store. */
  readonly oldestMs: number | undefined;
  readonly newestMs: number | undefined;
  readonly webStreams: readonly string[];
  readonly hasErrors: boolean;
  readonly hosts: readonly string[];
  readonly labels: readonly string[];
}

interface StreamDays {
  readonly store: Store;
  readonly folder: string;
  /** In order, and never empty. */
  readonly days: readonly string[];
}

async function daysOfStreams(store: Store): Promise<StreamDays[]> {
  const daysOf = async (segment: string): Promise<StreamDays | []> => {
    const folder = `${ARCHIVES}${segment}/`;
    const days: string[] = [];
    for await (const day of store.folders(folder)) if (!Number.isNaN(Date.parse(day))) days.push(day);
    return days.length > 0 ? { store, folder, days: days.sort() } : [];
  };
  return (await pMap(await listStreams(store, nameFilter()), daysOf, STREAMS_AT_ONCE)).flat();
}

const lastDayMsOf = ({ days }: StreamDays): number => Date.parse(days.at(-1) ?? "");

/** Some lines of each stream's last day. An archive that cannot be read gives none. */
async function sampleLines({ stores, identities }: RequestJob, streams: readonly StreamDays[]): Promise<LogLine[][]> {
  const reader = await LogReader.open(stores, { identities });
  const sample = async ({ store, folder, days }: StreamDays): Promise<LogLine[]> => {
    const samples = new StreamSamples();
    for await (const { key } of store.list(`${folder}${days.at(-1)}/`)) {
      samples.addKey(key, areSeveral(stores) ? store.location : undefined);
      const [lines] = await samples.read(stores, reader, identities, []);
      return lines?.slice(-SAMPLED_LINES) ?? [];
    }
    return [];
  };
  const newestFirst = streams.toSorted((a, b) => lastDayMsOf(b) - lastDayMsOf(a));
  return pMap(newestFirst.slice(0, MAX_SAMPLED_STREAMS), sample, STREAMS_AT_ONCE);
}

const hasErrorLines = (archive: Archive): boolean => (entryOf(archive)?.errorLines ?? 0) > 0;
const isErrorLine = (line: LogLine): boolean => ["error", "fatal"].includes(String(line.get("_level")));
const isRequestLine = (line: LogLine): boolean =>
  REQUEST_FIELDS.every((fields) => fields.some((field) => line.get(field) !== undefined));
const sorted = (names: Iterable<string>): string[] => [...new Set(names)].sort();

async function hasOlderErrors(stores: Stores): Promise<boolean> {
  let files = 0;
  for await (const file of selectAcross(stores, {})) {
    if (file.some(hasErrorLines)) return true;
    if (++files === MAX_OLDER_FILES) break;
  }
  return false;
}

async function surveyRecent(
  stores: Stores,
  sinceMs: number,
): Promise<Omit<DashboardSurvey, "oldestMs" | "webStreams">> {
  const hosts = new Set<string>();
  const labels = new Set<string>();
  let newestMs: number | undefined;
  let hasErrors = false;
  for await (const file of selectAcross(stores, { sinceMs, labels: {}, includeUndated: true })) {
    for (const archive of file) {
      hosts.add(archive.host);
      for (const pair of labelPairs(archive.manifest?.labels)) labels.add(pair);
      newestMs = Math.max(newestMs ?? -Infinity, timeSpanOf(archive).toMs);
      hasErrors ||= hasErrorLines(archive);
    }
  }
  const suggested = (names: Set<string>): string[] => sorted(names).slice(0, MAX_SUGGESTIONS);
  return { newestMs, hasErrors, hosts: suggested(hosts), labels: suggested(labels) };
}

export async function surveyForDashboards(job: RequestJob): Promise<DashboardSurvey> {
  const streams = (await Promise.all(storesOf(job.stores).map(daysOfStreams))).flat();
  const [firstDay] = sorted(streams.flatMap(({ days }) => days[0] ?? []));
  const [lastDay] = sorted(streams.flatMap(({ days }) => days.at(-1) ?? [])).slice(-1);
  const lastDayMs = lastDay === undefined ? undefined : Date.parse(lastDay);
  const [recent, samples] = await Promise.all([
    surveyRecent(job.stores, Math.min(lastDayMs ?? Infinity, Date.now()) - RECENT_MS),
    sampleLines(job, streams),
  ]);
  const webSamples = samples.filter((lines) => 2 * lines.filter(isRequestLine).length > lines.length);
  return {
    ...recent,
    oldestMs: firstDay === undefined ? undefined : Date.parse(firstDay),
    newestMs: recent.newestMs ?? lastDayMs,
    webStreams: sorted(webSamples.flatMap(([line]) => line?.source.stream ?? [])),
    hasErrors: recent.hasErrors || samples.flat().some(isErrorLine) || (await hasOlderErrors(job.stores)),
  };
}
