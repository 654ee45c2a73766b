import { CARRIAGE_RETURN, UNDERSCORE } from "../../../base/ascii.ts";
import { fromLatin1 } from "../../../base/text.ts";
import { LazyFields } from "../../../lines/fields/layered.ts";
import { type Fields, OverlaidFields, type Value } from "../../../lines/fields/values.ts";
import { type LineReader, type LogLayout, lineReaderFor } from "../../../lines/formats/line-reader.ts";
import { formatTime } from "../../../lines/timestamps/format-time.ts";
import { entryPattern, linePattern, PATTERN_FIELD } from "../patterns/line-pattern.ts";
import { isSourceField, optionalSourceFields, type SourceNames, sourceField } from "./source-fields.ts";

/** The fields that every line has. They are also the columns of a result that is lines. */
export const LINE_COLUMNS: readonly string[] = ["_time", "_host", "_stream", "_level", "_line"];

/** What the lines of one archive share. */
export interface LineSource extends SourceNames {
  /** The archive's key. */
  readonly key: string;
  /** The archive's place among those that a query reads. It orders lines of different archives that have one time. */
  readonly archiveNumber?: number | undefined;
  /** The zone in which `_time` is written. Undefined for UTC. */
  readonly timeZone?: string | undefined;
  /** Undefined for lines that have no header of columns and no parser. */
  readonly layout?: LogLayout | undefined;
}

/** Where a line stands among matches and their lines of context. */
export interface ContextPlace {
  /** False for a line of context. */
  readonly isMatch: boolean;
  /** Not a line number: two positions in one log differ by one exactly when the lines follow each other. */
  readonly position: number;
}

/** One line of a log, or one whole entry. Its fields are found when they are first asked for. */
export class LogLine implements Fields {
  readonly source: LineSource;
  /** The line's bytes as Latin-1 text, without the newline. */
  readonly bytes: string;
  /** Where the line starts in the archive's content. With `source.key`, this identifies the line. */
  readonly offset: number;
  /** NaN if the query needs no times. */
  readonly timeMs: number;
  /** The nanoseconds that the line's stamp has beyond `timeMs`. Set only where lines are put in order. */
  extraNs = 0;
  /** The fields that `extract` and `math` have added. */
  extracted: Map<string, Value | undefined> | undefined;
  /** Set only if the query asks for lines of context. */
  place: ContextPlace | undefined;
  readonly #isAscii: boolean;
  #text: string | undefined;
  #fields: Fields | undefined;
  #original: LogLine | undefined;

  /** `isAscii` saves a test when the caller knows that no byte needs decoding. */
  constructor(source: LineSource, bytes: string, offset: number, timeMs: number, isAscii = false) {
    this.source = source;
    this.bytes = bytes;
    this.offset = offset;
    this.timeMs = timeMs;
    this.#isAscii = isAscii;
  }

  /** False for a line of context. */
  get isMatch(): boolean {
    return this.place?.isMatch !== false;
  }

  /** The decoded line, without a carriage return at its end. */
  get text(): string {
    if (this.#text === undefined) {
      const text = this.#isAscii ? this.bytes : fromLatin1(this.bytes);
      this.#text = text.charCodeAt(text.length - 1) === CARRIAGE_RETURN ? text.slice(0, -1) : text;
    }
    return this.#text;
  }

  get(name: string): Value | undefined {
    if (this.extracted?.has(name)) return this.extracted.get(name);
    if (name.charCodeAt(0) === UNDERSCORE) {
      if (isSourceField(name)) return sourceField(this.source, name);
      if (LINE_COLUMNS.includes(name)) return this.#builtIn(name);
    }
    if (name === PATTERN_FIELD) return this.#pattern();
    return name === "_format" ? this.#reader.formatOf(this.text) : this.#ownFields().get(name);
  }

  names(): string[] {
    const own = this.#ownFields()
      .names()
      .filter((name) => !isSourceField(name));
    return [
      ...new Set([...LINE_COLUMNS, ...optionalSourceFields(this.source), ...own, ...(this.extracted?.keys() ?? [])]),
    ];
  }

  /** A line that `extract` can add fields to without changing this one. The two share the work of finding fields. */
  copy(): LogLine {
    const copy = new (this.constructor as typeof LogLine)(this.source, this.bytes, this.offset, this.timeMs);
    copy.extraNs = this.extraNs;
    copy.extracted = this.extracted;
    copy.#original = this.#original ?? this;
    return copy;
  }

  get #reader(): LineReader {
    return lineReaderFor(this.source.layout);
  }

  #builtIn(name: string): Value | undefined {
    if (name === "_time") return Number.isNaN(this.timeMs) ? undefined : formatTime(this.timeMs, this.source.timeZone);
    if (name === "_level") return this.#reader.levelOf(this.source.layout ? this.text : this.bytes);
    return this.text;
  }

  #pattern(): string {
    return linePattern(this.text, new LazyFields(() => this.#ownFields()), !!this.source.layout);
  }

  #ownFields(): Fields {
    this.#fields ??= this.#original ? this.#original.#ownFields() : this.#reader.fieldsOf(this.text);
    return this.#fields;
  }
}

/** A whole entry, such as an error with its stack trace. Each field comes from the first of its lines that has it. */
export class LogEntry extends LogLine {
  #lines: LogLine[] | undefined;

  get isOfSeveralLines(): boolean {
    return this.bytes.includes("\n");
  }

  get lines(): readonly LogLine[] {
    this.#lines ??= this.bytes.split("\n").map((line) => new LogLine(this.source, line, this.offset, this.timeMs));
    return this.#lines;
  }

  override get(name: string): Value | undefined {
    if (name === "_line" || this.extracted?.has(name) || !this.isOfSeveralLines) return super.get(name);
    if (name === PATTERN_FIELD) return entryPattern(this.lines);
    for (const line of this.lines) {
      const value = line.get(name);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  override names(): string[] {
    return [...new Set([...this.lines.flatMap((line) => line.names()), ...(this.extracted?.keys() ?? [])])];
  }
}

/** Adds fields to a row. A line stays a line, and is changed in place. */
export function withFields(row: Fields, added: ReadonlyArray<readonly [string, Value | undefined]>): Fields {
  if (!(row instanceof LogLine)) return new OverlaidFields(added, row);
  row.extracted = new Map([...(row.extracted ?? []), ...added]);
  return row;
}

/** The time of a line, or of a row that has a `_time`. NaN if there is none. */
export function timeOf(row: Fields): number {
  return row instanceof LogLine ? row.timeMs : Date.parse(String(row.get("_time")));
}
