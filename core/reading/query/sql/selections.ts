/** Says in SQL which rows count: those of the chosen archives in the chosen files. No expired or doubled row is among them. */
import { monthOf } from "../../../storage/rollups/keys.ts";
import type { Cover } from "../columns/coverage.ts";
import { quotedList, quotedText } from "./quote.ts";

/** So many keys of the greatest length fit in a statement beside the longest query. */
const MAX_LISTED_KEYS = 400;
/** Athena takes 1,000 values for a projected partition. */
const MAX_STREAMS = 1000;
/** For the words around the lists. */
const FRAME_LENGTH = 100;

/** Some archives of one file. Their keys are listed, or else those of the file's other archives. */
interface PartOfFile {
  readonly cover: Cover;
  readonly wanted: readonly string[];
  readonly unwanted: readonly string[];
  readonly listsWanted: boolean;
}

function partOf(cover: Cover, listsWanted: boolean): PartOfFile {
  const keys = cover.file.contents.archives.map(({ key }) => key);
  const [wanted, unwanted] = [true, false].map((is) => keys.filter((_, at) => cover.archives.has(at) === is));
  return { cover, wanted: wanted ?? [], unwanted: unwanted ?? [], listsWanted };
}

function partsOf(cover: Cover): PartOfFile[] {
  const { file, archives } = cover;
  if (file.contents.archives.length - archives.size <= Math.min(archives.size, MAX_LISTED_KEYS))
    return [partOf(cover, false)];
  const all = [...archives];
  return Array.from({ length: Math.ceil(all.length / MAX_LISTED_KEYS) }, (_, at) =>
    partOf({ file, archives: new Map(all.slice(at * MAX_LISTED_KEYS, (at + 1) * MAX_LISTED_KEYS)) }, true),
  );
}

/** The rows of one statement. */
export class SqlSelection {
  readonly covers: Cover[] = [];
  /** How many rows the selection has, according to the files' footers. */
  rows = 0;
  readonly #location: string;
  readonly #listsWanted: boolean;
  readonly #wanted = new Set<string>();
  readonly #unwanted = new Set<string>();
  readonly #streams = new Set<string>();
  #length = FRAME_LENGTH;

  private constructor(location: string, listsWanted: boolean) {
    this.#location = location;
    this.#listsWanted = listsWanted;
  }

  /** As few selections as fit, each with a `text` of at most `maxLength`. `location` is that of the store. */
  static of(covers: readonly Cover[], location: string, maxLength: number): SqlSelection[] {
    const selections: SqlSelection[] = [];
    for (const part of covers.flatMap(partsOf)) {
      const fitting = selections.find((selection) => selection.#canTake(part, maxLength));
      const selection = fitting ?? new SqlSelection(location, part.listsWanted);
      if (!fitting) selections.push(selection);
      selection.#take(part);
    }
    return selections;
  }

  get text(): string {
    const names = this.covers.map(({ file }) => file.name);
    const keys = this.#listsWanted ? this.#wanted : this.#unwanted;
    return [
      `"stream" IN ${quotedList(this.#streams)}`,
      `"month" IN ${quotedList(new Set(names.map(({ firstDay }) => monthOf(firstDay))))}`,
      `"$path" IN ${quotedList(names.map(({ key }) => `${this.#location}/${key}`))}`,
      ...(keys.size > 0 ? [`"_key" ${this.#listsWanted ? "IN" : "NOT IN"} ${quotedList(keys)}`] : []),
    ].join(" AND ");
  }

  #lengthOf({ cover, wanted, unwanted, listsWanted }: PartOfFile): number {
    const { key, stream, firstDay } = cover.file.name;
    const texts = [`${this.#location}/${key}`, stream, firstDay, ...(listsWanted ? wanted : unwanted)];
    return texts.reduce((sum, text) => sum + quotedText(text).length + ", ".length, 0);
  }

  /** One list of keys serves all the files, so an archive that is wanted from one of them must be in no other. */
  #canTake(part: PartOfFile, maxLength: number): boolean {
    return (
      part.listsWanted === this.#listsWanted &&
      this.#streams.size < MAX_STREAMS &&
      this.#length + this.#lengthOf(part) <= maxLength &&
      !part.wanted.some((key) => this.#unwanted.has(key)) &&
      !part.unwanted.some((key) => this.#wanted.has(key))
    );
  }

  #take(part: PartOfFile): void {
    const { file, archives } = part.cover;
    this.covers.push(part.cover);
    for (const number of archives.keys()) this.rows += file.contents.archives[number]?.rows ?? 0;
    for (const key of part.wanted) this.#wanted.add(key);
    for (const key of part.unwanted) this.#unwanted.add(key);
    this.#streams.add(file.name.stream);
    this.#length += this.#lengthOf(part);
  }
}
