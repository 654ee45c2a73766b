/** grep's flags for `search`, where they differ from the options that `restore` shares. */
import { type Command, Option } from "commander";
import { UsageError } from "../../core/base/errors.ts";
import type { GrepOptions } from "../../core/reading/query/language/grep-filter.ts";
import type { QueryCondition } from "../../core/reading/query/language/syntax.ts";
import { parseWholeNumber } from "./option-values.ts";
import { filterOfTerms } from "./terms.ts";

export function addGrepOptions(command: Command): Command {
  return command
    .addOption(
      new Option("-w, --word-regexp", "match whole words: the default, except with --regex").conflicts("substring"),
    )
    .addOption(new Option("-F, --fixed-strings", "terms are plain text: the default").conflicts("regex"))
    .addOption(new Option("-E, --extended-regexp", "the same as --regex").implies({ regex: true }))
    .option(
      "-e, --regexp <term>",
      "a line must have one of the terms given this way",
      (term, earlier: string[] = []) => [...earlier, term],
    )
    .option("-v, --invert-match", "find the lines that do not match; the index does not help")
    .option("-m, --max-count <lines>", "the same as --limit", parseWholeNumber)
    .addOption(
      new Option("-l, --files-with-matches", "print only each host and stream that has a match").conflicts([
        "count",
        "histogram",
      ]),
    );
}

interface GrepFlags extends GrepOptions {
  readonly regexp?: string[];
  readonly invertMatch?: boolean;
}

/** The filter for the terms, with -e and -v applied. Throws UsageError. */
export function grepFilterOf(command: Command, terms: readonly string[], overrides?: GrepOptions): QueryCondition {
  const { regexp: alternatives, invertMatch } = command.opts<GrepFlags>();
  if (!alternatives && terms.length === 0) {
    throw new UsageError("there is no term to search for", {
      advice: 'Give a term, or print every line with "cordwood cat".',
    });
  }
  const all = filterOfTerms(command, terms, overrides);
  const any = alternatives?.map((term) => filterOfTerms(command, [term], overrides));
  const filter: QueryCondition = any ? { kind: "and", operands: [all, { kind: "or", operands: any }] } : all;
  return invertMatch ? { kind: "not", operand: filter } : filter;
}

/** The lines that only --substring would find. Undefined if that option would change nothing. */
export function nearMissFilterOf(command: Command, terms: readonly string[]): QueryCondition | undefined {
  const { substring, regex, invertMatch } = command.opts<GrepFlags>();
  if (substring || regex || invertMatch) return undefined;
  const inside = grepFilterOf(command, terms, { substring: true });
  const whole = grepFilterOf(command, terms);
  return { kind: "and", operands: [inside, { kind: "not", operand: whole }] };
}
