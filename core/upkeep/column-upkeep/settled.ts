/**
 * Remembers the days of one stream and past month on which upkeep found nothing to do. While nothing changes on those
 * days, upkeep does not read their files again. That saves a request for each file and day, and lets S3 move unread
 * files to a cheaper tier.
 */
import { createHash } from "node:crypto";
import * as z from "zod/mini";
import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import { type Archive, resultOrError } from "../../storage/catalog/archive.ts";
import { entryChecksum, readerName } from "../../storage/columns/contents.ts";
import { entryForColumns } from "../../storage/columns/eligible.ts";
import { COLUMNS_STATE, type ListedColumnFile } from "../../storage/columns/keys.ts";
import { monthOf } from "../../storage/rollups/keys.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../../storage/store/documents.ts";
import type { ColumnUpkeep } from "./upkeep-run.ts";

type Digests = Record<string, string>;

const SETTLED: DocumentKind<{ days: Digests }> = {
  version: 1,
  schema: z.object({ days: z.record(z.string(), z.string()) }),
  repair: "Upkeep replaces that file.",
};

export class SettledDays {
  readonly #upkeep: ColumnUpkeep;
  readonly #files: readonly ListedColumnFile[];
  readonly #key: string;
  readonly #month: string;
  #recorded: Digests = {};
  readonly #seen: Digests = {};

  private constructor(
    upkeep: ColumnUpkeep,
    files: readonly ListedColumnFile[],
    { stream, firstDay }: ListedColumnFile,
  ) {
    this.#upkeep = upkeep;
    this.#files = files;
    this.#month = monthOf(firstDay);
    this.#key = `${COLUMNS_STATE}${stream}/${this.#month}.json`;
  }

  /** Undefined without files. A record that cannot be used counts as empty. */
  static async open(upkeep: ColumnUpkeep, files: readonly ListedColumnFile[]): Promise<SettledDays | undefined> {
    if (!files[0]) return undefined;
    const settled = new SettledDays(upkeep, files, files[0]);
    const [record, error] = await resultOrError(readDocument(upkeep.store, SETTLED, settled.#key));
    if (error && !(error instanceof DamagedError || error instanceof NewerFormatError)) throw error;
    settled.#recorded = record?.days ?? {};
    return settled;
  }

  /** Notes the archives that a day has now. */
  note(day: string, archives: readonly Archive[]): void {
    const { settings, reader } = this.#upkeep;
    const hash = createHash("sha256").update(JSON.stringify(settings));
    if (archives[0]) hash.update(readerName(reader.parsersOf(archives[0])));
    for (const { key, firstDay, lastDay, sizeBytes, writtenMs } of this.#files)
      if (firstDay <= day && day <= lastDay) hash.update(`\n${key} ${sizeBytes} ${writtenMs}`);
    for (const archive of archives) {
      const entry = entryForColumns(archive);
      hash.update(`\n${archive.key} ${archive.object?.modifiedMs} ${entry && entryChecksum(entry)}`);
    }
    this.#seen[day] = hash.digest("hex").slice(0, 32);
  }

  /** Notes that the month's other days in this range have no archives. */
  noteRest(firstDay: string, lastDay: string): void {
    for (let number = 1; number <= 31; number++) {
      const day = `${this.#month}-${String(number).padStart(2, "0")}`;
      if (firstDay <= day && day <= lastDay && !this.#seen[day]) this.note(day, []);
    }
  }

  isSettled(day: string): boolean {
    return this.#seen[day] === this.#recorded[day];
  }

  get areAllSettled(): boolean {
    return Object.keys(this.#seen).every((day) => this.isSettled(day));
  }

  /** Records that the noted days need no work. */
  async save(): Promise<void> {
    await this.#upkeep.store.put(this.#key, encodeDocument(SETTLED, { days: { ...this.#recorded, ...this.#seen } }));
  }

  async remove(): Promise<void> {
    if (Object.keys(this.#recorded).length > 0) await this.#upkeep.store.delete(this.#key);
  }
}
