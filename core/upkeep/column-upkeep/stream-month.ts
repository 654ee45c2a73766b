/** Keeps the column files of one stream and month in line with its archives, which it is shown a day at a time. */

import { CordwoodError, DamagedError, NewerFormatError } from "../../base/errors.ts";
import { type Archive, isFreeToRead, resultOrError } from "../../storage/catalog/archive.ts";
import { type ArchiveRows, entryChecksum, readerName } from "../../storage/columns/contents.ts";
import { entryForColumns } from "../../storage/columns/eligible.ts";
import { ColumnFile } from "../../storage/columns/file.ts";
import { compareColumnFiles, type ListedColumnFile } from "../../storage/columns/keys.ts";
import { dayOfKey } from "../../storage/rollups/keys.ts";
import { MissingError, UnavailableError } from "../../storage/store/store.ts";
import { isFrozenTier } from "../../storage/store/tiering.ts";
import { buildColumnFile, type Uncovered, UnreadArchiveError } from "./build.ts";
import { canHaveColumn } from "./choose-fields.ts";
import {
  compactFiles,
  isCompact,
  isMonthOver,
  type KnownColumnFile,
  MAX_ARCHIVES,
  MAX_ROWS,
  saveFile,
} from "./compact.ts";
import { SettledDays } from "./settled.ts";
import type { ColumnUpkeep } from "./upkeep-run.ts";

/** A file is made in memory, at about a fifth of this size. */
const MAX_STORED_BYTES = 256 << 20;

interface ArchiveInColumnFile {
  readonly known: KnownColumnFile;
  readonly number: number;
  readonly rows: ArchiveRows;
  readonly fields: readonly string[];
}

export class StreamMonth {
  readonly #upkeep: ColumnUpkeep;
  /** The files whose footers have not been read yet. */
  #unopened: ListedColumnFile[];
  readonly #known: KnownColumnFile[] = [];
  /** By day and then by key, where the opened files have each archive that has not been judged yet. */
  readonly #places = new Map<string, Map<string, ArchiveInColumnFile[]>>();
  #batch: Uncovered[] = [];
  readonly #settled: SettledDays | undefined;
  /** Set once an archive has lacked its columns, or a file could not be opened. */
  #hasFoundWork = false;

  constructor(upkeep: ColumnUpkeep, files: readonly ListedColumnFile[], settled?: SettledDays) {
    this.#upkeep = upkeep;
    this.#unopened = files.toSorted(compareColumnFiles);
    this.#settled = settled;
  }

  static async open(upkeep: ColumnUpkeep, files: readonly ListedColumnFile[]): Promise<StreamMonth> {
    const maySettle = !upkeep.rebuilds && isMonthOver(files[0]?.firstDay ?? "", upkeep.nowMs);
    return new StreamMonth(upkeep, files, maySettle ? await SettledDays.open(upkeep, files) : undefined);
  }

  /** The first day with an archive that still waits for its columns. */
  get waitingDay(): string | undefined {
    return this.#batch[0] && dayOfKey(this.#batch[0].archive.key);
  }

  /** `archives` are all of the stream's archives that the store has on that day. */
  async addDay(day: string, archives: readonly Archive[]): Promise<void> {
    this.#settled?.note(day, archives);
    if (this.#settled?.isSettled(day)) return;
    await this.#openFilesUpTo(day);
    const places = this.#places.get(day);
    for (const archive of archives) {
      const own = (places?.get(archive.key) ?? []).sort((a, b) => compareColumnFiles(a.known.name, b.known.name));
      places?.delete(archive.key);
      const current = own.find((place) => this.#isCurrent(place, archive));
      for (const { known, number } of own.filter((place) => place !== current)) {
        known.unwanted.add(number);
        known.hasReplacedRows = true;
      }
      const entry = current || !this.#canBuild(archive) ? undefined : entryForColumns(archive);
      if (entry) this.#batch.push({ archive, entry });
    }
    this.#hasFoundWork ||= this.#batch.length > 0;
    while (this.#fittingCount() < this.#batch.length && this.#upkeep.isInTime()) await this.#build();
  }

  /**
   * Call it once every existing archive from `firstDay` to `lastDay` has been added. The rows of any other archive of
   * those days are dropped.
   */
  async finish(firstDay: string, lastDay: string): Promise<void> {
    const settled = this.#settled;
    settled?.noteRest(firstDay, lastDay);
    if (settled?.areAllSettled) return;
    await this.#openFilesUpTo(lastDay);
    for (const [day, places] of this.#places) {
      if (day < firstDay || day > lastDay || settled?.isSettled(day)) continue;
      for (const { known, number } of [...places.values()].flat()) known.unwanted.add(number);
    }
    while (this.#batch.length > 0 && (this.#upkeep.isInTime() || this.#upkeep.result.archives === 0))
      await this.#build();
    if (this.#upkeep.builds && !this.#hasFoundWork && isCompact(this.#upkeep, this.#known)) return settled?.save();
    await compactFiles(this.#upkeep, this.#known);
    if (this.#known.length === 0) await settled?.remove();
  }

  #canBuild(archive: Archive): boolean {
    const { builds, settings, reader } = this.#upkeep;
    const entry = entryForColumns(archive);
    if (!builds || !entry || isFrozenTier(archive.object?.tier ?? "")) return false;
    return (isFreeToRead(archive) || settings.read_cold === true) && (!entry.utf16 || !!reader.encodingOf?.(archive));
  }

  /**
   * Rows that the present parsers or settings would make differently are still kept, for as long as new rows cannot be
   * made.
   */
  #isCurrent({ known, rows, fields }: ArchiveInColumnFile, archive: Archive): boolean {
    const { reader, settings, rebuilds } = this.#upkeep;
    const entry = entryForColumns(archive);
    if (entry && entryChecksum(entry) !== rows.entry) return false;
    if (!this.#canBuild(archive)) return true;
    const hasField = (field: string): boolean => fields.includes(field) && !rows.lacks?.includes(field);
    const hasAddedFields = (settings.fields?.added ?? []).filter(canHaveColumn).every(hasField);
    return !rebuilds && hasAddedFields && known.reader === readerName(reader.parsersOf(archive));
  }

  async #openFilesUpTo(day: string): Promise<void> {
    const { store, result } = this.#upkeep;
    const due = this.#unopened.filter(({ firstDay }) => firstDay <= day);
    this.#unopened = this.#unopened.filter(({ firstDay }) => firstDay > day);
    for (const name of due) {
      const [file, error] = await resultOrError(ColumnFile.open(store, name));
      this.#hasFoundWork ||= !file;
      if (file) this.#notePlaces(file);
      else if (error instanceof DamagedError) {
        await store.delete(name.key);
        result.damaged++;
      } else if (!(error instanceof MissingError || error instanceof NewerFormatError)) throw error;
    }
  }

  #notePlaces({ name, contents: { reader, fields, archives } }: ColumnFile): void {
    const known: KnownColumnFile = { name, reader, fields, unwanted: new Set(), hasReplacedRows: false };
    this.#known.push(known);
    for (const [number, rows] of archives.entries()) {
      const ofDay = this.#places.get(dayOfKey(rows.key)) ?? new Map<string, ArchiveInColumnFile[]>();
      ofDay.set(rows.key, [...(ofDay.get(rows.key) ?? []), { known, number, rows, fields }]);
      this.#places.set(dayOfKey(rows.key), ofDay);
    }
  }

  /** How many of the waiting archives go into the next file. */
  #fittingCount(): number {
    let rows = 0;
    let storedBytes = 0;
    const end = this.#batch.findIndex(({ entry }, at) => {
      rows += entry.lines;
      storedBytes += entry.storedBytes;
      return at > 0 && (at === MAX_ARCHIVES || rows > MAX_ROWS || storedBytes > MAX_STORED_BYTES);
    });
    return end < 0 ? this.#batch.length : end;
  }

  async #build(): Promise<void> {
    const { result } = this.#upkeep;
    const batch = this.#batch.slice(0, this.#fittingCount());
    try {
      const writer = await buildColumnFile(batch, this.#upkeep);
      await saveFile(this.#upkeep, writer, this.#known);
      this.#batch = this.#batch.slice(writer.archives.length);
      result.archives += writer.archives.length;
    } catch (error) {
      if (!(error instanceof CordwoodError) || error instanceof UnavailableError) throw error;
      const unread = batch.find(({ archive }) => error instanceof UnreadArchiveError && archive.key === error.key);
      const failed = unread ? [unread] : batch;
      this.#batch = this.#batch.filter((each) => !failed.includes(each));
      // Retention may have deleted the archive since it was listed.
      const key = failed[0]?.archive.key ?? "";
      if (await this.#upkeep.store.head(key)) result.failures.push({ key, error });
    }
  }
}
