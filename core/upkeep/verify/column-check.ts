import pMap from "p-map";
import { DamagedError } from "../../base/errors.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { nameFilter } from "../../storage/catalog/names.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { daysOf } from "../../storage/catalog/time-range.ts";
import { ColumnFile } from "../../storage/columns/file.ts";
import { COLUMNS, type ListedColumnFile, listColumnFiles, listColumnStreams } from "../../storage/columns/keys.ts";
import type { Store } from "../../storage/store/store.ts";
import { finding, type VerifyFinding } from "./finding.ts";

const AT_ONCE = { concurrency: 4 };

/** Checks the footers of the column files of a filter's streams and days, and reads in full those that `isRead` picks. */
export async function columnFindings(
  store: Store,
  filter: Filter,
  isRead: (key: string) => boolean,
): Promise<VerifyFinding[]> {
  const list = async (): Promise<ListedColumnFile[]> => {
    const streams = (await listColumnStreams(store)).filter(nameFilter(filter.streams).mayMatch);
    return (await pMap(streams, (stream) => listColumnFiles(store, stream, daysOf(filter)), AT_ONCE)).flat();
  };
  const [names, unlisted] = await resultOrError(list());
  if (unlisted)
    return [finding("unreadable", { key: COLUMNS, stream: "", host: "" }, unlisted.message, unlisted.advice)];
  const assertIntact = async (name: ListedColumnFile): Promise<void> => {
    const file = await ColumnFile.open(store, name);
    if (isRead(name.key)) await file.readWhole();
  };
  const check = async (name: ListedColumnFile): Promise<VerifyFinding[]> => {
    const [, error] = await resultOrError(assertIntact(name));
    // A merge may have replaced the file since it was listed.
    if (!error || !(await store.head(name.key))) return [];
    const [kind, place] = [
      error instanceof DamagedError ? "bad-columns" : "unreadable",
      { key: name.key, stream: "", host: "" },
    ] as const;
    return [finding(kind, place, `the column file cannot be used: ${error.message}`, error.advice)];
  };
  return (await pMap(names, check, AT_ONCE)).flat();
}
