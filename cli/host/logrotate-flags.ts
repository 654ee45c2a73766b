/** logrotate's flags, which `rotate` and `run` share. */

import fs from "node:fs";
import type { Command } from "commander";
import type { RotateOptions } from "../../agent/inputs/rotate/rotate.ts";
import { DEFAULT_MAIL_COMMAND, makeStateFolder, stateFileOf } from "../../agent/logrotate/defaults.ts";
import { type Context, SettingsError } from "../../agent/system/context.ts";
import { Messages } from "../../agent/system/messages.ts";
import { type CordwoodError, reason } from "../../core/base/errors.ts";
import type { Settings } from "../../core/settings/schema.ts";
import packageJson from "../../package.json" with { type: "json" };
import { contextOf } from "../common-options.ts";
import { print } from "../output.ts";
import { consoleReporter } from "../reporter.ts";

export interface LogrotateFlags {
  readonly debug?: boolean;
  readonly force?: boolean;
  readonly verbose?: boolean;
  readonly mail?: string;
  readonly state?: string;
  readonly log?: string;
  readonly skipStateLock?: boolean;
  readonly waitForStateLock?: boolean;
}

export function addLogrotateFlags(command: Command): Command {
  return command
    .option("-d, --debug", "change nothing, and print what would be done")
    .option("-f, --force", "rotate even the logs that are not due")
    .option("-m, --mail <command>", `the program that sends mail; default ${DEFAULT_MAIL_COMMAND}`)
    .option("-s, --state <file>", "the state file; default logrotate's own")
    .option("--skip-state-lock", "do not lock the state file")
    .option("--wait-for-state-lock", "wait for the state file's lock instead of exiting with 3")
    .option("-v, --verbose", "print each step")
    .option("-l, --log <file>", "write what -v prints to a file, or to syslog")
    .version(`logrotate 3.22.0 (cordwood ${packageJson.version})`, "--version", "print the version")
    .option("--usage", "print a short summary of the options")
    .option("-?", "the same as --help")
    .on("option:usage", () => {
      print(
        `Usage: logrotate ${command.options.map((option) => `[${option.flags.replace(", ", "|")}]`).join(" ")} <configfile>\n`,
      );
      process.exit(0);
    })
    .on("option:?", () => command.help());
}

export async function messagesFor(flags: LogrotateFlags): Promise<Messages> {
  const messages = new Messages(consoleReporter, flags.verbose === true || flags.debug === true);
  if (flags.log === "syslog") {
    messages.syslog = (await import("./syslog.ts")).openSyslog();
  } else if (flags.log !== undefined) {
    try {
      messages.logFd = fs.openSync(flags.log, "w");
    } catch (error) {
      messages.complain(`error opening log file ${flags.log}: ${reason(error)}`);
    }
  }
  if (flags.debug) {
    const instead = "Consider using verbose mode (-v) instead if this is not what you want.";
    messages.warn(`logrotate in debug mode does nothing except printing debug messages!  ${instead}`);
  }
  return messages;
}

/** A mistake in the settings file is given back and not thrown, as it must not stop rotation. */
export function contextOrSettingsError(command: Command, loaded?: Settings): Promise<Context | CordwoodError> {
  return contextOf(command, loaded).catch((error: unknown) => {
    if (error instanceof SettingsError) return error;
    throw error;
  });
}

export function rotateOptions(
  command: Command,
  context: Context,
  configs: readonly string[],
): Omit<RotateOptions, "archiveMode" | "mayAskBucket"> {
  const flags = command.opts<LogrotateFlags>();
  if (flags.skipStateLock && flags.waitForStateLock) {
    command.error("error: options --skip-state-lock and --wait-for-state-lock are mutually exclusive");
  }
  const stateFile = flags.state ?? stateFileOf(context);
  if (flags.state === undefined && !flags.debug) makeStateFolder(stateFile, context.dataDir);
  return {
    configs,
    stateFile,
    mailCommand: flags.mail ?? DEFAULT_MAIL_COMMAND,
    isForced: flags.force === true,
    isDryRun: flags.debug === true,
    lockMode: flags.skipStateLock ? "skip" : flags.waitForStateLock ? "wait" : "try",
  };
}
