import { randomBytes } from "node:crypto";
import type { Command } from "commander";
import { sha256 } from "../../core/base/sha256.ts";
import { addExamples, repeatable } from "../common-options.ts";
import { print, printMessage } from "../output.ts";

function run(name: string, { group: groups }: { readonly group: readonly string[] }): void {
  const token = `cordwood_${randomBytes(24).toString("hex")}`;
  print(`${token}\n`);
  printMessage(
    "The token is shown only now. Add this under console.tokens in the settings, and restart the console. Its groups need a grant in console.access:",
  );
  printMessage(`  - { name: ${JSON.stringify(name)}, groups: ${JSON.stringify(groups)}, sha256: "${sha256(token)}" }`);
}

export function define(command: Command): void {
  command
    .description("Prints a new token, with which a script can use a team's console, and the line that admits it.")
    .argument("<name>", "the script's name in the record of who asked what")
    .requiredOption(
      "--group <group>",
      "a group of console.access whose streams it may read; may be repeated",
      repeatable,
    )
    .action(run);
  addExamples(command, "cordwood token nightly-report --group web-team > report.token");
}
