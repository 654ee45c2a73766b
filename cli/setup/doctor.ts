import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { DEFAULT_CONFIG } from "../../agent/logrotate/defaults.ts";
import { type DoctorRow, diagnose } from "../../agent/setup/doctor/doctor.ts";
import { escapeControlCharacters } from "../../core/base/text.ts";
import { parseSize } from "../../core/base/units.ts";
import { addExamples, watchedContextOf } from "../common-options.ts";
import { print, printJson } from "../output.ts";

interface Flags {
  readonly state?: string;
  readonly scan?: string[];
  readonly large?: number;
  readonly json?: boolean;
}

const LOG_FOLDERS = ["/var/log", "/var/lib/docker/containers"];

function sizeBytes(text: string): number {
  const bytes = parseSize(text);
  if (bytes === undefined) throw new InvalidArgumentError("Give a size such as 50MB.");
  return bytes;
}

function printRow({ status, check, message, fix }: DoctorRow): void {
  print(`${status.padEnd(8)} ${check.padEnd(12)} ${escapeControlCharacters(message)}\n`);
  if (fix) print(`${"fix:".padStart(21)} ${escapeControlCharacters(fix)}\n`);
}

async function run(configs: string[], flags: Flags, command: Command): Promise<void> {
  const logFolders = (flags.scan ?? LOG_FOLDERS).map((folder) => resolve(folder));
  const options = { configs, stateFile: flags.state, logFolders, largeBytes: flags.large ?? 100_000_000 };
  for await (const row of diagnose(() => watchedContextOf(command), options)) {
    (flags.json ? printJson : printRow)(row);
    if (row.status === "error") process.exitCode = 1;
  }
}

export function define(command: Command): void {
  const another = (folder: string, others: string[] = []): string[] => [...others, folder];
  command
    .description("Checks this host's set-up, and gives the fix for each finding. Exits with 1 if any is an error.")
    .argument("[configfile...]", `logrotate configs; default: those in the settings, or ${DEFAULT_CONFIG}`)
    .option("-s, --state <file>", "the state file; default logrotate's own")
    .option("--scan <dir>", `where to look for logs that no rule covers; default ${LOG_FOLDERS.join(" and ")}`, another)
    .option("--large <size>", "the size from which such a log is reported; default 100MB", sizeBytes)
    .option("--json", "print a JSON line for each finding")
    .action(run);
  addExamples(command, "cordwood doctor", "cordwood doctor --scan /srv --scan /var/log --large 10MB");
}
