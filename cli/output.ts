/** Results go to standard output and messages to standard error. Writes block, so a slow reader costs no memory. */

import fs from "node:fs";
import { writeFully } from "../agent/system/files/write-fully.ts";
import { CordwoodError, errorCode, reason } from "../core/base/errors.ts";
import { escapeControlCharacters, escapeControlCharactersInJson } from "../core/base/text.ts";
import { textWidth } from "./text-width.ts";

/** The reader of standard output has closed it, as `head` does. That is not a failure. */
export class OutputClosed extends Error {}

const READER_GONE = ["EPIPE", "ECONNRESET", "EBADF"];
let eraseProgress: (() => void) | undefined;

export function isTerminal(fd: 0 | 1 | 2): boolean {
  // Touching `process.stdout` or `process.stderr` loads Node's networking code, so first rule out files and pipes.
  const stats = fs.fstatSync(fd);
  const isNull = stats.rdev === 0x103;
  return (
    stats.isCharacterDevice() &&
    !isNull &&
    [() => process.stdin, () => process.stdout, () => process.stderr][fd]?.().isTTY === true
  );
}

/** Registers a function that erases the progress bar before the next line is printed. */
export function eraseBeforePrinting(erase: (() => void) | undefined): void {
  eraseProgress = erase;
}

export function print(data: string | Uint8Array): void {
  eraseProgress?.();
  try {
    writeFully(1, data);
  } catch (cause) {
    if (READER_GONE.includes(errorCode(cause) ?? "")) throw new OutputClosed();
    throw new CordwoodError(`cannot write to standard output: ${reason(cause)}`, { cause });
  }
}

/** Prints rows that are JSON text already. A terminal gets all control characters as JSON escapes. */
export function printJsonLines(jsonLines: string): void {
  print(isTerminal(1) ? escapeControlCharactersInJson(jsonLines) : jsonLines);
}

export function printJson(row: unknown): void {
  printJsonLines(`${JSON.stringify(row)}\n`);
}

/** Prints lines for the operator. Names in them are untrusted, so control characters are spelt out. */
export function printMessage(message: string): void {
  eraseProgress?.();
  try {
    writeFully(2, `${message.split("\n").map(escapeControlCharacters).join("\n")}\n`);
  } catch (error) {
    // If standard error is a full disk or a closed pipe, there is nowhere to report that, and it must not stop a
    // rotation halfway.
    if (errorCode(error) === undefined) throw error;
  }
}

/**
 * Prints `error: ...` as logrotate does, with the advice on a line of its own. An unexpected error is printed with its
 * stack.
 */
export function printError(error: unknown): void {
  const isExpected = error instanceof CordwoodError || errorCode(error) !== undefined;
  const text = error instanceof Error ? (isExpected ? error.message : error.stack) : String(error);
  printMessage(`error: ${text}`);
  if (error instanceof CordwoodError && error.advice) printMessage(`  ${error.advice}`);
}

export function printWarning(message: string, advice?: string): void {
  printMessage(`warning: ${message}${advice ? `\n  ${advice}` : ""}`);
}

/** Prints rows in columns, the first row being the headings. `rightAligned` lists columns of numbers. */
export function printTable(rows: ReadonlyArray<readonly string[]>, rightAligned: readonly number[] = []): void {
  const safe = rows.map((row) => row.map(escapeControlCharacters));
  const widths = (safe[0] ?? []).map((_, at) =>
    safe.reduce((most, row) => Math.max(most, textWidth(row[at] ?? "")), 0),
  );
  const pad = (cell: string, at: number): string => {
    const spaces = " ".repeat(Math.max((widths[at] ?? 0) - textWidth(cell), 0));
    return rightAligned.includes(at) ? spaces + cell : cell + spaces;
  };
  print(safe.map((row) => `${row.map(pad).join("  ").trimEnd()}\n`).join(""));
}
