import fs from "node:fs";
import type { Command } from "commander";
import { Tree } from "../../agent/setup/install/tree.ts";
import { UsageError, withErrorContext } from "../../core/base/errors.ts";

/** Adds the options that `install` and `uninstall` share. */
export function addTreeOptions(command: Command): Command {
  return command
    .option("-n, --dry-run", "change nothing, and print what would be done")
    .option("--root <dir>", "work on the system under this folder, and start or stop nothing");
}

export function treeOf(command: Command): Tree {
  const { root = "/" } = command.opts<{ root?: string }>();
  // An unset variable in a script must not make this the real root.
  if (root.trim() === "") throw new UsageError("--root is empty", { advice: "Name a folder." });
  return new Tree(
    withErrorContext(`cannot use ${root} as the root`, () => fs.realpathSync(`${root}/`), "Create the folder."),
  );
}
