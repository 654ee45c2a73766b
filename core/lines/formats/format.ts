/** What a row of the table of formats declares. `table.ts` lists the rows. */
import { CapturedFields } from "../fields/captured.ts";
import { type Aliases, CommonlyNamedFields } from "../fields/common-names.ts";
import type { Fields } from "../fields/values.ts";

/**
 * Two rules hold for every row, and the tests check them on damaged copies of its samples. Reading takes linear time.
 * And each word of a value that is not a number is a whole word of the line, because a filter looks it up in the index.
 */
interface FormatRow {
  /** For `_format`, and for `format` in a parser. */
  readonly name: string;
  /** Lines as the program writes them. */
  readonly samples: readonly string[];
}

export interface TextFormat extends FormatRow {
  /** Matches the first character of each line that `read` can recognise. For other lines, `read` is not called. */
  readonly firstCharacter: RegExp;
  /** Undefined for a line of another format. `program` is the name that syslog or the journal gives its writer. */
  read(text: string, program: string | undefined): Fields | undefined;
  /**
   * The `key=value` pairs and the closing JSON of the whole line are fields too, and the format's own fields hide them.
   * With `win`, the pairs hide the format's fields instead, which suits a layout in which the program structures the
   * message itself. With `none`, only the format finds fields, and its variants only name the line.
   */
  readonly pairs?: "win" | "none";
  /** Formats that add to this one. They are tried only for a field that this one does not give. */
  readonly variants?: readonly TextFormat[];
  /**
   * Whether a line goes on with the entry of the line before it, or undefined if this format cannot tell. It is asked
   * about the lines of every format. `previous` is empty for a log's first line.
   */
  continuesEntry?(text: string, previous: string): boolean | undefined;
}

/** A JSON line always has its keys as fields, and their common names. A row is for a schema that needs more. */
export interface JsonFormat extends FormatRow {
  /** A line of this format has one of these keys, at any depth. Few other lines should. */
  readonly keys: readonly string[];
  /** Gives the record's fields with the format's added, or undefined if the record is of another format after all. */
  read(record: Fields): Fields | undefined;
}

/** Makes a row's `read` from an anchored pattern, whose named groups are the fields. */
export function byPattern(pattern: RegExp, ofFormat?: Aliases): (text: string) => Fields | undefined {
  return (text) => {
    const groups = pattern.exec(text)?.groups;
    return groups && new CommonlyNamedFields(new CapturedFields(groups), ofFormat);
  };
}

/** Makes the `read` of a JSON row that only adds common names. A record of the row has each of the `required` fields. */
export function byNames(required: readonly string[], names: Aliases): JsonFormat["read"] {
  return (record) =>
    required.every((name) => record.get(name) !== undefined) ? new CommonlyNamedFields(record, names) : undefined;
}
