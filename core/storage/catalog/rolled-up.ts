/**
 * Looks archives up in the roll-ups, a day at a time. The archives of a lost or damaged roll-up get no row, and the
 * caller then reads the catalog and the index of each.
 */

import { CordwoodError } from "../../base/errors.ts";
import { groupBy } from "../../base/group-by.ts";
import type { Labels } from "../../base/labels.ts";
import type { RequiredWords } from "../../lines/words/required-words.ts";
import { ROW_FLAGS } from "../rollups/head.ts";
import { compareRollups, dayOfKey, headKey, type ListedRollup, listRollups } from "../rollups/keys.ts";
import { Rollup } from "../rollups/rollup.ts";
import { MissingError, type Store, UnavailableError } from "../store/store.ts";
import { listCorrections } from "./corrections.ts";
import type { CatalogEntry } from "./entry.ts";

const ROLLUPS_AHEAD = 12;

export type OnUnusable = (name: ListedRollup, error: CordwoodError) => void;

/** One archive's row in a roll-up. */
export class CatalogRow {
  readonly rollup: Rollup;
  readonly number: number;
  readonly key: string;
  /** False if the row was made before the latest correction of the archive's times. */
  readonly hasCurrentTimes: boolean;
  readonly #onUnusable: OnUnusable;

  constructor(rollup: Rollup, number: number, corrections: ReadonlyMap<string, string>, onUnusable: OnUnusable) {
    this.rollup = rollup;
    this.number = number;
    this.key = rollup.head.keys[number] ?? "";
    this.hasCurrentTimes = rollup.corrections.get(this.key) === corrections.get(this.key);
    this.#onUnusable = onUnusable;
  }

  column(name: "fromMs" | "toMs" | "storedBytes" | "flags" | "words"): number {
    return this.rollup.head[name][this.number] ?? 0;
  }

  /** Undefined when only the archive's entry or header can tell. */
  get labels(): Labels | undefined {
    const { labelSets, labelSetOf } = this.rollup.head;
    return labelSets?.[labelSetOf?.[this.number] ?? -1];
  }

  has(flag: keyof typeof ROW_FLAGS): boolean {
    return (this.column("flags") & ROW_FLAGS[flag]) !== 0;
  }

  /** Undefined when the roll-up cannot be read. The entry was checked against its schema when it was rolled up. */
  async entry(): Promise<CatalogEntry | undefined> {
    const text = await unlessUnusable(this.rollup.entryText(this.number), this.rollup.name, this.#onUnusable);
    return text ? JSON.parse(text) : undefined;
  }

  /** The numbers of the roll-up's rows that may hold all of the words. Undefined when the roll-up cannot be read. */
  candidates(words: RequiredWords): Promise<ReadonlySet<number> | undefined> {
    return unlessUnusable(this.rollup.rowsWithAll(words), this.rollup.name, this.#onUnusable);
  }

  /** True if the archive is sure to lack one of the words. This answers as the archive's own index does. */
  async rulesOut(words: RequiredWords): Promise<boolean> {
    if (words.length === 0 || !this.rollup.kindOf(this.number)) return false;
    return (await this.candidates(words))?.has(this.number) === false;
  }
}

async function unlessUnusable<T>(work: Promise<T>, name: ListedRollup, onUnusable: OnUnusable): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof CordwoodError) || error instanceof UnavailableError) throw error;
    onUnusable(name, error);
    return undefined;
  }
}

export interface RolledUpOptions {
  readonly firstDay?: string | undefined;
  /** Words to look up in each roll-up as soon as it is open. */
  readonly words?: RequiredWords | undefined;
  /** Throws if a roll-up that has just been opened must not be used. */
  readonly check?: ((rollup: Rollup) => void) | undefined;
  /** May be called many times for one roll-up. */
  readonly onUnusable: OnUnusable;
}

type RowsByDay = ReadonlyMap<string, readonly number[]>;

/** Gives the rows of one day after another. Only the roll-ups of the current day and the next few are in memory. */
export class RolledUpDays {
  /** For each archive with corrected times, the version of its correction, as `listCorrections` gives it. */
  readonly #corrections: ReadonlyMap<string, string>;
  #names: readonly ListedRollup[];
  readonly #store: Store;
  readonly #options: RolledUpOptions;
  readonly #opened = new Map<string, Promise<[Rollup, RowsByDay] | undefined>>();
  #hasMetRemoved = false;

  constructor(store: Store, names: ListedRollup[], corrections: ReadonlyMap<string, string>, options: RolledUpOptions) {
    this.#store = store;
    this.#names = names;
    this.#corrections = corrections;
    this.#options = options;
  }

  /** The last day that a roll-up has. Empty when there is none. */
  get newestDay(): string {
    return (
      this.#names
        .map(({ lastDay }) => lastDay)
        .sort()
        .at(-1) ?? ""
    );
  }

  /** The first day after `day` that has a row. */
  async dayAfter(day: string): Promise<string | undefined> {
    const later = this.#names.find(({ firstDay }) => firstDay > day)?.firstDay;
    const days = (await this.#openFor(day)).flatMap(([, rows]) => [...rows.keys()].find((known) => known > day) ?? []);
    return [...days, ...(later ? [later] : [])].sort()[0];
  }

  /** Where several roll-ups have the same archive, the row to prefer comes first. */
  async everyRowOn(day: string): Promise<CatalogRow[]> {
    return (await this.#openFor(day)).flatMap(([rollup, byDay]) =>
      (byDay.get(day) ?? []).map(
        (number) => new CatalogRow(rollup, number, this.#corrections, this.#options.onUnusable),
      ),
    );
  }

  /** One row for each archive, by key. Rows with outdated times are left out. */
  async rowsOn(day: string): Promise<Map<string, CatalogRow>> {
    const rows = new Map<string, CatalogRow>();
    for (const row of await this.everyRowOn(day)) if (row.hasCurrentTimes && !rows.has(row.key)) rows.set(row.key, row);
    return rows;
  }

  async #openFor(day: string): Promise<[Rollup, RowsByDay][]> {
    for (const name of this.#names) if (name.lastDay < day) this.#opened.delete(name.id);
    const left = this.#names.filter(({ lastDay }) => lastDay >= day);
    const current = left.filter(({ firstDay }) => firstDay <= day).sort(compareRollups);
    // Reads the next roll-ups ahead of time. If one of those reads fails, the failure is thrown when that roll-up's day
    // comes.
    void Promise.allSettled(left.slice(0, current.length + ROLLUPS_AHEAD).map((name) => this.#open(name)));
    const opened = await Promise.all(current.map((name) => this.#open(name)));
    if (!this.#hasMetRemoved) return opened.filter((each) => each !== undefined);
    // True once a listed roll-up has turned out to be gone, because a merge replaced it after the listing.
    this.#hasMetRemoved = false;
    this.#names = await listRollups(this.#store, this.#options.firstDay);
    return this.#openFor(day);
  }

  #open(name: ListedRollup): Promise<[Rollup, RowsByDay] | undefined> {
    const opening = this.#opened.get(name.id) ?? this.#read(name);
    this.#opened.set(name.id, opening);
    return opening;
  }

  async #read(name: ListedRollup): Promise<[Rollup, RowsByDay] | undefined> {
    const { words = [], check, onUnusable } = this.#options;
    const openAndCheck = async (): Promise<Rollup> => {
      const opened = await Rollup.open(this.#store, name);
      check?.(opened);
      return opened;
    };
    const rollup = await unlessUnusable(openAndCheck(), name, (_, error) => {
      if (error instanceof MissingError) this.#hasMetRemoved = true;
      else onUnusable(name, error);
    });
    if (!rollup) return undefined;
    // The roll-up keeps the answer, or the failure, for the first row that asks.
    if (words.length > 0) void Promise.allSettled([rollup.rowsWithAll(words)]);
    const { keys } = rollup.head;
    return [rollup, groupBy(keys.keys(), (number) => dayOfKey(keys[number] ?? ""))];
  }
}

/** Undefined when the store has no roll-ups from the first day on. */
export async function openRollups(store: Store, options: RolledUpOptions): Promise<RolledUpDays | undefined> {
  const names = await listRollups(store, options.firstDay);
  return names.length > 0 ? new RolledUpDays(store, names, await listCorrections(store), options) : undefined;
}

/** Makes a listener that warns once of each roll-up that cannot be used. */
export function warnOfUnusable(onWarning: ((message: string, advice?: string) => void) | undefined): OnUnusable {
  const warned = new Set<string>();
  return (name, error) => {
    // A merge removes the roll-ups that it replaces, also while they are being read.
    if (error instanceof MissingError || warned.has(name.id)) return;
    warned.add(name.id);
    const advice = error.advice ?? 'Run "cordwood maintain --rebuild".';
    onWarning?.(`${headKey(name)} cannot be used, so its archives are read one by one: ${error.message}`, advice);
  };
}
