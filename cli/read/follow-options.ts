/** The options that `tail` and `query` share for following new lines. */
import type { Command } from "commander";
import { durationMs } from "../host/duration.ts";
import { parseWholeNumber } from "./option-values.ts";

export const DEFAULT_LATEST_LINES = 20;
export const DEFAULT_POLL_MS = 2000;

export interface FollowFlags {
  readonly follow?: boolean;
  readonly lines?: number;
  readonly poll?: number;
}

export function addFollowOptions(command: Command, linesHelp: string): Command {
  return command
    .option("-f, --follow", "go on printing lines as they arrive")
    .option("-n, --lines <count>", linesHelp, parseWholeNumber)
    .option("--poll <time>", "with --follow, how often to look; default 2s", durationMs);
}
