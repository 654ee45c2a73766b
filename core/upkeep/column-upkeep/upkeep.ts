/** Brings the column files in line with the catalog, a month at a time. Calls may be interrupted, repeat and overlap. */
import pMap from "p-map";
import { groupBy } from "../../base/group-by.ts";
import { LogReader } from "../../reading/query/run/log-reader.ts";
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import type { Archive, ListedKey } from "../../storage/catalog/archive.ts";
import { listDays, listStreams } from "../../storage/catalog/listing.ts";
import { nameFilter } from "../../storage/catalog/names.ts";
import { openRollups } from "../../storage/catalog/rolled-up.ts";
import { describeListed } from "../../storage/catalog/select.ts";
import {
  COLUMNS_STATE,
  type ListedColumnFile,
  listColumnFiles,
  listColumnStreams,
  NO_LAST_DAY,
} from "../../storage/columns/keys.ts";
import { monthOf } from "../../storage/rollups/keys.ts";
import type { Store } from "../../storage/store/store.ts";
import { type RollingOptions, recentThenHistory, sumOfWalks } from "../compaction/rolling-upkeep.ts";
import type { BuildOptions } from "./build.ts";
import { StreamMonth } from "./stream-month.ts";
import type { ColumnResult, ColumnUpkeep } from "./upkeep-run.ts";

const AT_ONCE = { concurrency: 32 };

export interface ColumnOptions extends Pick<BuildOptions, "settings" | "onArchive"> {
  /** Look only at archives whose last write was on this day or later. */
  readonly firstDay?: string | undefined;
  /** Start no further archive or merge after this time. */
  readonly deadlineMs?: number | undefined;
  /** Only drop the rows that must go. */
  readonly onlyPurges?: boolean | undefined;
  /** Make the columns of every archive again that may be read. */
  readonly rebuilds?: boolean | undefined;
  readonly share?: Share | undefined;
}

/** Of `runs` runs that work at once, run number `run`, from 1, takes every `runs`th stream in the order of their names. */
export interface Share {
  readonly run: number;
  readonly runs: number;
}

const ALL_STREAMS: Share = { run: 1, runs: 1 };

type Day = { readonly day: string; readonly keys: readonly ListedKey[] };

/** The days that have archives, and between them an empty day for each file, whose archives may all be gone. */
async function* withDaysOf(files: readonly ListedColumnFile[], days: AsyncIterable<Day>): AsyncGenerator<Day> {
  const others = [...new Set(files.map(({ lastDay }) => lastDay))].sort();
  for await (const listed of days) {
    for (const day of others.splice(0, others.filter((other) => other <= listed.day).length))
      if (day < listed.day) yield { day, keys: [] };
    yield listed;
  }
  for (const day of others) yield { day, keys: [] };
}

async function walkDays(
  upkeep: ColumnUpkeep,
  streams: readonly string[],
  files: readonly ListedColumnFile[],
  firstDay: string,
): Promise<void> {
  const { store, result, isInTime } = upkeep;
  const filesByMonth = groupBy(files, (file) => monthOf(file.firstDay));
  // The roll-ups' own upkeep reports and replaces one that cannot be used.
  const rolledUp = await openRollups(store, { firstDay, onUnusable: () => undefined });
  let months = new Map<string, StreamMonth>();
  let lastDay = "";
  const finishMonth = async (upToDay: string): Promise<void> => {
    for (const month of months.values()) await month.finish(firstDay, upToDay);
    const waiting = [...months.values()].flatMap(({ waitingDay }) => waitingDay ?? []);
    result.unfinishedDay = isInTime() ? undefined : [lastDay || firstDay, ...waiting].sort()[0];
  };
  const present = async (listed: ListedKey): Promise<Archive[]> => {
    const archive = listed.isPresent === false ? undefined : await describeListed(store, listed);
    return archive?.object ? [archive] : [];
  };
  for await (const { day, keys } of withDaysOf(files, listDays(store, streams, firstDay, { rolledUp }))) {
    if (lastDay && !isInTime()) return finishMonth(lastDay);
    if (monthOf(day) !== monthOf(lastDay)) {
      await finishMonth(NO_LAST_DAY);
      if (lastDay && result.unfinishedDay !== undefined) return;
      const ofStreams = groupBy(filesByMonth.get(monthOf(day)) ?? [], ({ stream }) => stream);
      months = new Map(
        await pMap(ofStreams, async ([stream, own]) => [stream, await StreamMonth.open(upkeep, own)] as const, AT_ONCE),
      );
    }
    lastDay = day;
    const archives = (await pMap(keys, present, AT_ONCE)).flat();
    for (const [stream, own] of groupBy(archives, ({ key }) => parseArchiveKey(key)?.stream ?? "")) {
      const month = months.get(stream) ?? new StreamMonth(upkeep, []);
      months.set(stream, month);
      await month.addDay(day, own);
    }
  }
  await finishMonth(NO_LAST_DAY);
}

/** Gives columns to the archives that have none, merges small files, and drops the rows of expired archives. */
export async function updateColumns(store: Store, options: ColumnOptions): Promise<ColumnResult> {
  const { settings, firstDay = "", deadlineMs = Infinity, onlyPurges, rebuilds = false, onArchive } = options;
  const result: ColumnResult = { archives: 0, merged: 0, damaged: 0, failures: [] };
  const builds = !onlyPurges && settings.enabled !== false;
  const { run, runs } = options.share ?? ALL_STREAMS;
  const withFiles = await listColumnStreams(store);
  const all = new Set([...withFiles, ...(builds ? await listStreams(store, nameFilter()) : [])]);
  const streams = [...all].sort().filter((_, at) => at % runs === run - 1);
  // The files are listed before the archives, so that a file's archive that is not listed is really gone.
  const list = (stream: string): Promise<ListedColumnFile[]> => listColumnFiles(store, stream, [firstDay, NO_LAST_DAY]);
  const files = (
    await pMap(
      streams.filter((stream) => withFiles.includes(stream)),
      list,
      AT_ONCE,
    )
  ).flat();
  if (builds ? streams.length === 0 : files.length === 0) return result;
  const reader = await LogReader.open(store, { identities: [] });
  const isInTime = (): boolean => Date.now() < deadlineMs;
  await walkDays(
    { store, reader, settings, builds, rebuilds, onArchive, isInTime, nowMs: Date.now(), result },
    builds ? streams : [...new Set(files.map(({ stream }) => stream))],
    files,
    firstDay,
  );
  return result;
}

/** Recent days on every call, and all other days once a day, in slices. */
export async function rollingColumnUpkeep(
  store: Store,
  options: RollingOptions & Pick<ColumnOptions, "settings" | "onlyPurges" | "share">,
): Promise<ColumnResult> {
  const update = (firstDay: string | undefined, deadlineMs: number): Promise<ColumnResult> =>
    updateColumns(store, { ...options, firstDay, deadlineMs });
  const { run, runs } = options.share ?? ALL_STREAMS;
  const [recent, rest] = await recentThenHistory(store, `${COLUMNS_STATE}run-${run}-of-${runs}.json`, options, {
    recent: update,
    history: update,
  });
  return rest ? sumOfResults(recent, rest) : recent;
}

export function sumOfResults(first: ColumnResult, second: ColumnResult): ColumnResult {
  return { archives: first.archives + second.archives, ...sumOfWalks(first, second) };
}
