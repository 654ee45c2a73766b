/** What the rows for web servers and proxies share. */
import { CapturedFields, type Captures } from "../../../fields/captured.ts";
import { type Aliases, CommonlyNamedFields, type Conversion } from "../../../fields/common-names.ts";
import { addressOf, REDACTED_ADDRESS } from "../../../fields/request.ts";
import { type Fields, textOf } from "../../../fields/values.ts";

const raw = String.raw;
/** An IPv4 or IPv6 address, with or without a port. An IPv6 address has `::` or eight groups, so a time is not one. */
export const ADDRESS: string = raw`(?:(?:\d{1,3}(?:\.\d{1,3}){3}|${REDACTED_ADDRESS})(?::\d{1,5})?|\[[\da-fA-F]{0,4}:[\w:.%]{1,60}\](?::\d{1,5})?|(?=[\da-fA-F:]{0,35}::|(?:[\da-fA-F]{1,4}:){7})[\da-fA-F:][\w:.%]{1,60})`;
export const QUOTED: string = raw`[^"\\]*(?:\\.[^"\\]*)*`;

/** For a program that always writes a port, and writes it after an IPv6 address with no brackets. */
export const beforePort: Conversion = (value) => addressOf(textOf(value).replace(/:\d+$/, ""));

/** The host in a URL, in a request line that has a whole URL, or in the target of a CONNECT. */
export const hostOfUrl: Conversion = (value) =>
  /^(?:[A-Z]+ )?(?:[a-z]+:\/\/(?:[^\s/@]*@)?|(?=[\w.-]+:\d+(?: |$)))(\[[^\]]*\]|[\w.-]+)/.exec(textOf(value))?.[1];

/** Some columns are written without escapes, so a quote ends one only before a space. */
const COLUMN = /"(.*?)(?<!\\)"(?= |$)|\[([^\]]*)\](?= |$)|[^ ]+/gs;

/** The first `count` columns of a line, without their quotes or brackets. Spaces separate the columns. */
export function leadingColumns(text: string, count: number): string[] {
  const columns: string[] = [];
  COLUMN.lastIndex = 0;
  for (let found = COLUMN.exec(text); found && columns.length < count; found = COLUMN.exec(text))
    columns.push(found[1] ?? found[2] ?? found[0]);
  return columns;
}

/** Gives a line's columns, or undefined for a line of another format. `count` is the number of columns with a name. */
export type Splitter = (text: string, count: number) => readonly (string | undefined)[] | undefined;

export const spacedIf =
  (start: RegExp): Splitter =>
  (text, count) =>
    start.test(text) ? leadingColumns(text, count) : undefined;

/**
 * Makes a row's `read` from the names of its columns, with spaces between them. `_` is a column that gives no field. A
 * line may have fewer or more columns, as versions of a program do.
 */
export function byColumns(split: Splitter, names: string, ofFormat: Aliases): (text: string) => Fields | undefined {
  const list = names.trim().split(/\s+/);
  return (text) => {
    const columns = split(text, list.length);
    if (!columns) return undefined;
    const captures: Captures = {};
    for (const [at, name] of list.entries()) if (name !== "_") captures[name] ??= columns[at];
    return new CommonlyNamedFields(new CapturedFields(captures), ofFormat);
  };
}
