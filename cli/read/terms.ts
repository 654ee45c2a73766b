import fs from "node:fs";
import type { Command } from "commander";
import { boundBacktracking } from "../../agent/system/v8-tuning.ts";
import { unlessMissing } from "../../core/base/errors.ts";
import { fromBytes } from "../../core/base/text.ts";
import { type GrepOptions, grepFilter } from "../../core/reading/query/language/grep-filter.ts";
import type { QueryCondition } from "../../core/reading/query/language/syntax.ts";

/** Adds the options that say how terms match. */
export function addTermOptions(command: Command): Command {
  return command
    .option("-i, --ignore-case", "ignore the case of ASCII letters")
    .option("--substring", "match inside words too; the index helps less")
    .option("--regex", "terms are extended regular expressions; the index does not help");
}

/** Recovers a term's original bytes from /proc, because Node replaces the bytes of an argument that are not UTF-8. */
function withOriginalBytes(term: string): string {
  if (!term.includes("\ufffd")) return term;
  const typed = (unlessMissing(() => fs.readFileSync("/proc/self/cmdline", "latin1")) ?? "").split("\0");
  const bytes = typed
    .map((argument) => Buffer.from(argument, "latin1"))
    .find((candidate) => candidate.toString() === term);
  return bytes ? fromBytes(bytes) : term;
}

/** The filter for the terms, by the options that `addTermOptions` added and then by `overrides`. Throws UsageError. */
export function filterOfTerms(command: Command, terms: readonly string[], overrides: GrepOptions = {}): QueryCondition {
  const options = { ...command.opts<GrepOptions>(), ...overrides };
  if (options.regex) boundBacktracking();
  return grepFilter(terms.map(withOriginalBytes), options);
}
