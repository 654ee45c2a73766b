import type { Reporter } from "../agent/system/reporter.ts";
import { escapeControlCharacters } from "../core/base/text.ts";
import { isTerminal, print, printError, printMessage, printWarning } from "./output.ts";
import { withProgress, withStatus } from "./progress.ts";

/** Prints results on standard output, and messages and progress on standard error. */
export const consoleReporter: Reporter = {
  result: (line) => print(`${escapeControlCharacters(line)}\n`),
  info: printMessage,
  warn: printWarning,
  error: printError,
  isInteractive: () => isTerminal(2),
  withProgress,
  withStatus,
};
