/** The keys of roll-ups. docs/internals/format-rollups.md is the specification. */

import { compareText } from "../../base/text.ts";
import { ARCHIVES, withoutEnding } from "../archive/keys.ts";
import type { Store } from "../store/store.ts";

export const ROLLUPS = "rollups/";
const HEADS = `${ROLLUPS}heads/`;
export const ROLLUP_ENTRIES: string = `${ROLLUPS}entries/`;
export const ROLLUP_WORDS: string = `${ROLLUPS}words/`;
export const WAITING_WORDS: string = `${ROLLUPS}waiting/`;
const HEAD_KEY = /^rollups\/heads\/(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_(\d+)_(\d+)_([0-9a-f]{16})\.head$/;

/** The facts that the key of a roll-up's head holds. */
export interface RollupName {
  readonly id: string;
  /** The first and the last day in the keys of the roll-up's archives. Both are in one month. */
  readonly firstDay: string;
  readonly lastDay: string;
  readonly archives: number;
  /** The number of pairs of word and archive. */
  readonly postings: number;
}

export interface ListedRollup extends RollupName {
  readonly writtenMs: number;
}

export function headKey({ firstDay, lastDay, archives, postings, id }: RollupName): string {
  return `${HEADS}${[firstDay, lastDay, archives, postings, id].join("_")}.head`;
}

export const entriesKey = (id: string): string => ROLLUP_ENTRIES + id;
export const pieceKey = (id: string, piece: number): string => `${ROLLUP_WORDS}${id}.${piece}`;
export const waitingWordsKey = (archiveKey: string): string =>
  `${WAITING_WORDS}${withoutEnding(archiveKey).slice(ARCHIVES.length)}.words`;

/** The id of the roll-up that an object under entries/ or words/ belongs to. */
export function idOfPart(key: string): string {
  return key.slice(key.lastIndexOf("/") + 1).split(".", 1)[0] ?? "";
}

/** The day in a key that is laid out as an archive's. */
export function dayOfKey(archiveKey: string): string {
  const start = archiveKey.indexOf("/", ARCHIVES.length) + 1;
  return archiveKey.slice(start, start + "YYYY-MM-DD".length);
}

export const monthOf = (day: string): string => day.slice(0, 7);

/** Where two roll-ups have the same archive, every reader and maintainer uses the roll-up that sorts first here. */
export function compareRollups(a: RollupName, b: RollupName): number {
  return b.archives - a.archives || compareText(a.id, b.id);
}

/** The roll-ups from the month of `fromDay` on, by first day. With `onlyMonth`, just those of that month. */
export async function listRollups(store: Store, fromDay = "", onlyMonth = ""): Promise<ListedRollup[]> {
  const rollups: ListedRollup[] = [];
  for await (const { key, modifiedMs } of store.list(HEADS + onlyMonth, fromDay && HEADS + monthOf(fromDay))) {
    const [, firstDay = "", lastDay = "", archives, postings, id] = HEAD_KEY.exec(key) ?? [];
    if (!id) continue;
    rollups.push({
      id,
      firstDay,
      lastDay,
      archives: Number(archives),
      postings: Number(postings),
      writtenMs: modifiedMs,
    });
  }
  return rollups;
}
