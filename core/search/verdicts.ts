/** Decides from the catalog and the index alone which groups of an archive are worth reading. */
import { pMapIterable } from "p-map";
import { type Archive, attempt } from "../catalog/archive.ts";
import { type Filter, selectArchives } from "../catalog/select.ts";
import { covers, isBounded, overlaps, type TimeRange } from "../catalog/time-range.ts";
import { type GroupVerdict, lookUp } from "../index/lookup.ts";
import type { Store } from "../store/store.ts";
import type { Query } from "./query.ts";
import type { Listeners } from "./unread.ts";

export const ARCHIVES_AT_ONCE = 32;

/** What a reader is after. */
export interface Wish extends Pick<Listeners, "onWarning"> {
  readonly range: TimeRange;
  readonly hashes: readonly number[];
  /** Whether it needs each line's time even when all are in the range. */
  readonly needsTimes?: boolean | undefined;
  /** Lines of context around a match. */
  readonly before?: number | undefined;
  readonly after?: number | undefined;
}

/** Whether the time of each of an archive's lines has to be read. */
export function needsDating({ entry }: Archive, { range, needsTimes }: Wish): boolean {
  if (needsTimes) return true;
  return entry && !entry.problem ? !covers(range, Date.parse(entry.from), Date.parse(entry.to)) : isBounded(range);
}

/** Undefined when the index has nothing to say, so that all of the archive must be read. */
export async function verdictsOn(store: Store, archive: Archive, wish: Wish): Promise<GroupVerdict[] | undefined> {
  const { entry, key } = archive;
  if (!entry || entry.problem || (wish.hashes.length === 0 && !needsDating(archive, wish))) return undefined;
  const [verdicts, error] = await attempt(lookUp(store, entry, wish.hashes));
  if (error) {
    const advice = error.advice ?? 'Run "cordwood maintain --rebuild".';
    wish.onWarning?.(`${key} is searched without its index, which cannot be used: ${error.message}`, advice);
  }
  return verdicts?.map((group) => ({
    ...group,
    mayMatch: group.mayMatch && overlaps(wish.range, group.fromMs, group.toMs),
  }));
}

/** Which of a run of groups to read: those that may match, and enough of their neighbours for the context. */
export function withContext(
  groups: ReadonlyArray<Pick<GroupVerdict, "mayMatch" | "lines">>,
  before = 0,
  after = 0,
): boolean[] {
  const reach = (run: typeof groups, lines: number): boolean[] => {
    let left = 0;
    return run.map((group) => {
      const isReached = group.mayMatch || left > 0;
      left = group.mayMatch ? lines : left - group.lines;
      return isReached;
    });
  };
  const backwards = reach(groups.toReversed(), before).reverse();
  return reach(groups, after).map((isReached, at) => isReached || backwards[at] === true);
}

/** The archives that may hold a match, frozen ones included. No archive's content is read. */
export async function* archivesThatMayMatch(store: Store, filter: Filter, query: Query): AsyncGenerator<Archive> {
  const judge = async (archive: Archive): Promise<Archive[]> => {
    const verdicts = await verdictsOn(store, archive, { range: filter, hashes: query.hashes });
    return !verdicts || archive.entry?.utf16 || verdicts.some(({ mayMatch }) => mayMatch) ? [archive] : [];
  };
  for await (const found of pMapIterable(selectArchives(store, filter), judge, { concurrency: ARCHIVES_AT_ONCE }))
    yield* found;
}
