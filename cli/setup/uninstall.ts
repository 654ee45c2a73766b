import type { Command } from "commander";
import { uninstall } from "../../agent/setup/install/uninstall.ts";
import { addExamples, choicesOf } from "../common-options.ts";
import { consoleReporter } from "../reporter.ts";
import { addTreeOptions, treeOf } from "./tree-option.ts";

export function runUninstall(flags: { dryRun?: boolean; maintainer?: boolean }, command: Command): Promise<void> {
  const options = { choices: choicesOf(command), isDryRun: !!flags.dryRun, isMaintainerOnly: !!flags.maintainer };
  return uninstall(treeOf(command), options, consoleReporter);
}

export function define(command: Command): void {
  addTreeOptions(command)
    .description("Undoes `install`, and hands the host back to logrotate. The spool and the archive are kept.")
    .option("--maintainer", "undo only `install --maintainer`")
    .action(runUninstall);
  addExamples(command, "cordwood uninstall --dry-run", "cordwood uninstall");
}
