import type { Command } from "commander";
import type { ContextLines, LineOrder } from "../../core/reading/query/scan/scan-plan.ts";
import { parseWholeNumber } from "./option-values.ts";

export interface LineFlags {
  readonly merge?: boolean;
  readonly reverse?: boolean;
  readonly withOrigin?: boolean;
}

/** Adds the options of `search` and `cat` that order lines and name their origin. */
export function addLineOptions(command: Command): Command {
  return command
    .option("--merge", "merge the lines of all hosts and streams by time")
    .option("--reverse", "merge by time, newest first")
    .option("-H, --with-origin", "put host and stream before each line, in a pipe too");
}

export const orderOf = ({ merge, reverse }: LineFlags): LineOrder =>
  reverse ? "newest-first" : merge ? "oldest-first" : "stored";

export interface ContextFlags {
  readonly afterContext?: number;
  readonly beforeContext?: number;
  readonly context?: number;
}

export function addContextOptions(command: Command): Command {
  return command
    .option("-A, --after-context <lines>", "also print lines after each match", parseWholeNumber)
    .option("-B, --before-context <lines>", "also print lines before each match", parseWholeNumber)
    .option("-C, --context <lines>", "also print lines around each match", parseWholeNumber);
}

/** Undefined without -A, -B and -C. */
export function contextLinesOf({ afterContext, beforeContext, context }: ContextFlags): ContextLines | undefined {
  if ((context ?? beforeContext ?? afterContext) === undefined) return undefined;
  return { before: beforeContext ?? context ?? 0, after: afterContext ?? context ?? 0 };
}
