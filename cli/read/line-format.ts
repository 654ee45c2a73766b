/** How the reading commands show a line to a person, and name its origin in a pipe. */

import { escapeControlCharacters, fromBytes } from "../../core/base/text.ts";
import type { SourceNames } from "../../core/reading/query/fields/source-fields.ts";
import { isTerminal, print } from "../output.ts";

export const bytesOf = (latin1: string): Buffer => Buffer.from(latin1, "latin1");

function paint(code: string, text: string): string {
  const hasColour = !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return hasColour && text ? `\x1b[${code}m${text}\x1b[0m` : text;
}

/** Decoded text as a terminal may show it, with a long hole shortened and control characters spelt out. */
export function readable(text: string): string {
  return escapeControlCharacters(text.replace(/\0{64,}/g, (hole) => `[${hole.length} NULs]`));
}

/** As `readable`, for a text of several lines. */
export const readableLines = (text: string): string => text.split(/\r?\n/).map(readable).join("\n");

/** Prints a log's own bytes to a pipe or a file, and readable lines to a terminal. */
export function printLogBytes(bytes: Buffer): void {
  print(isTerminal(1) ? readableLines(fromBytes(bytes)) : bytes);
}

export const readableBytes = (latin1: string): string => readable(fromBytes(bytesOf(latin1)));

/** Paints the ranges of a line, which are in order of start. `show` makes each piece safe for a terminal. */
export function highlighted(
  line: string,
  ranges: Iterable<readonly [number, number]>,
  show: (piece: string) => string,
): string {
  let shown = "";
  let done = 0;
  for (const [start, end] of ranges) {
    if (end <= done) continue;
    shown += show(line.slice(done, start)) + paint("1;31", show(line.slice(Math.max(start, done), end)));
    done = end;
  }
  return shown + show(line.slice(done));
}

/** The host and the stream, after the archive if the command reads several. */
export function originNames({ host, stream, archive, isOfSeveral }: SourceNames): string[] {
  return [...(isOfSeveral && archive ? [archive] : []), host, stream].map(escapeControlCharacters);
}

export function paintedOrigin(source: SourceNames, isMatch = true): string {
  const painted = originNames(source).map((name, at, names) => paint(at === names.length - 1 ? "35" : "32", name));
  return `${painted.join(" ")}${isMatch ? ":" : "-"} `;
}

/** The prefix of -H, as Latin-1 text. */
export function plainOrigin(source: SourceNames, isMatch = true): string {
  return Buffer.from(`${originNames(source).join(" ")}${isMatch ? ":" : "-"} `).toString("latin1");
}
