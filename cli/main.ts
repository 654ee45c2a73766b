import { Command, CommanderError } from "commander";
import { UsageError } from "../core/base/errors.ts";
import packageJson from "../package.json" with { type: "json" };
import type { CommandEntry } from "./command-entry.ts";
import { COMMAND_GROUPS } from "./commands.ts";
import { addCommonOptions, namedArchivesOf } from "./common-options.ts";
import { exitStatusOf } from "./exit-status.ts";
import { loadEnvironmentFile } from "./load-environment.ts";
import { OutputClosed, print, printError, printMessage } from "./output.ts";

const OVERVIEW = `
Examples:
  cordwood run /etc/logrotate.conf --archive s3://acme-logs
  cordwood ls --stream 'nginx.*' --since 7d
  cordwood search 203.0.113.7 --since 2026-03-01

Run "cordwood COMMAND --help" for a command's options.`;

const SEVERAL_ARCHIVES = "\nRepeat --archive to read several archives as one.";

function configured(command: Command): Command {
  return command
    .exitOverride()
    .showHelpAfterError("Add --help to see how it is used.")
    .configureOutput({ writeOut: print, writeErr: (text) => printMessage(text.trimEnd()) });
}

/**
 * Builds the parser. Only the called command is loaded; the others are registered by name, for help and suggestions.
 */
async function buildProgram(args: readonly string[]): Promise<{ program: Command; called?: CommandEntry }> {
  const program = configured(new Command("cordwood"))
    .description("Rotates logs as logrotate does, archives them in S3 or a directory, and finds lines in them again.")
    .version(`cordwood ${packageJson.version}`)
    .enablePositionalOptions()
    .addHelpText("after", OVERVIEW);
  const name = args[0] === "help" ? args[1] : args[0];
  let called: CommandEntry | undefined;
  for (const [heading, entries] of Object.entries(COMMAND_GROUPS)) {
    for (const entry of entries) {
      const command = program.command(entry.name).summary(entry.summary).helpGroup(`${heading}:`);
      if (entry.name !== name) continue;
      called = entry;
      (await entry.load()).define(command.description(entry.summary));
      addCommonOptions(command);
      if (entry.readsSeveralArchives) command.addHelpText("after", SEVERAL_ARCHIVES);
    }
  }
  return { program, called };
}

/** `cordwood --archive X ls` means `cordwood ls --archive X`. */
function commandFirst(args: readonly string[]): string[] {
  let at = 0;
  while (/^--(settings|archive|data-dir|host)(=|$)/.test(args[at] ?? "")) at += args[at]?.includes("=") ? 1 : 2;
  return [...args.slice(at, at + 1), ...args.slice(0, at), ...args.slice(at + 1)];
}

export async function main(programName: string, givenArgs: readonly string[]): Promise<void> {
  const args = programName === "cordwood-logrotate" ? ["rotate", ...givenArgs] : commandFirst(givenArgs);
  const { program, called } = await buildProgram(args);
  program.hook("preAction", (_, command) => {
    if (namedArchivesOf(command).length < 2 || called?.readsSeveralArchives) return;
    throw new UsageError(`${called?.name} works on one archive, and --archive names several`, {
      advice: "Run it once for each archive.",
    });
  });
  try {
    if (called && !called.skipsEnvironmentFile) await loadEnvironmentFile();
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof OutputClosed) process.exit();
    if (!(error instanceof CommanderError)) printError(error);
    // Exit immediately, instead of waiting for requests whose results nothing will use.
    process.exit(exitStatusOf(error, called?.statuses));
  }
}
