import fs from "node:fs";
import { type Command, Option } from "commander";
import { type Context, type ContextChoices, createContext, DEFAULT_SETTINGS_FILE } from "../agent/system/context.ts";
import { SYSTEM_DATA_DIR } from "../agent/system/data-dir.ts";
import { realFolder } from "../agent/system/files/real-folder.ts";
import { withErrorContext } from "../core/base/errors.ts";
import type { Settings } from "../core/settings/schema.ts";
import { expandVariables } from "../core/settings/variables.ts";
import { capabilitiesOf } from "../core/storage/store/capabilities.ts";
import { formatLocation, parseLocation } from "../core/storage/store/location.ts";
import { consoleReporter } from "./reporter.ts";

const COMMON_OPTIONS: ReadonlyArray<readonly [string, string, string]> = [
  ["--settings <file>", "CORDWOOD_SETTINGS", `the settings file; default ${DEFAULT_SETTINGS_FILE}`],
  ["--archive <place>", "CORDWOOD_ARCHIVE", "a directory, s3://BUCKET[/PREFIX] or webhdfs://HOST:PORT/PATH"],
  ["--data-dir <dir>", "CORDWOOD_DATA_DIR", "where the spool is kept"],
  ["--host <name>", "CORDWOOD_HOST", "this host's name in the archive"],
];

export const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Adds the options that every command takes. A group such as `hold` takes them before or after its subcommand. */
export function addCommonOptions(command: Command): void {
  for (const [flags, variable, description] of COMMON_OPTIONS) {
    const option = new Option(flags, `${description} (or ${variable})`).helpGroup("Options of every command:");
    command.addOption(option.name() === "archive" ? option.argParser(repeatable) : option);
  }
  for (const subcommand of command.commands) addCommonOptions(subcommand);
}

/** The values of --archive, before and after a subcommand. Of several spellings of one archive, only the first is kept. */
export function namedArchivesOf(command: Command): string[] {
  const named: string[] = [command.parent?.opts().archive ?? [], command.opts().archive ?? []].flat();
  if (named.length < 2) return named;
  const places = named.map((text) => {
    const location = parseLocation(withErrorContext("the archive option", () => expandVariables(text)));
    const { localPath } = capabilitiesOf(location);
    return localPath === undefined ? formatLocation(location) : realFolder(localPath);
  });
  return named.filter((_, at) => places.indexOf(places[at] ?? "") === at);
}

/** With several archives, `archive` is the first. */
export function choicesOf(command: Command): ContextChoices {
  const flags = command.optsWithGlobals();
  const { env } = process;
  return {
    settings: flags.settings ?? (env.CORDWOOD_SETTINGS || undefined),
    archive: namedArchivesOf(command)[0] ?? (env.CORDWOOD_ARCHIVE || undefined),
    dataDir: flags.dataDir ?? (env.CORDWOOD_DATA_DIR || undefined),
    host: flags.host ?? (env.CORDWOOD_HOST || undefined),
  };
}

/** Builds a command's context. Options win over the environment, which wins over the settings file. */
export function contextOf(command: Command, loaded?: Settings): Promise<Context> {
  return createContext(choicesOf(command), consoleReporter, loaded);
}

/** For `status` and `doctor`. A user who has no data of their own, such as a monitoring user, is asking about root's. */
export async function watchedContextOf(command: Command): Promise<Context> {
  const context = await contextOf(command);
  const { choices, settings, settingsFile = DEFAULT_SETTINGS_FILE, dataDir } = context;
  const hasChosen =
    choices.dataDir !== undefined || settings.data_dir !== undefined || settingsFile !== DEFAULT_SETTINGS_FILE;
  if (hasChosen || fs.existsSync(dataDir) || !fs.existsSync(SYSTEM_DATA_DIR)) return context;
  return createContext({ ...choices, dataDir: SYSTEM_DATA_DIR }, consoleReporter, settings);
}

export function addExamples(command: Command, ...examples: string[]): Command {
  return command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);
}
