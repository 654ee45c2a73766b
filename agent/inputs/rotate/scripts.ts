import { CordwoodError } from "../../../core/base/errors.ts";
import type { LogSet, ScriptName } from "../../logrotate/options.ts";
import { invalidateListings } from "../../system/files/listing.ts";
import { runProgram } from "../../system/programs.ts";
import type { Uses } from "./services.ts";

const TITLES: Readonly<Partial<Record<ScriptName, string>>> = {
  firstaction: "first action",
  lastaction: "last action",
};

export const titleOf = (name: ScriptName): string => TITLES[name] ?? name;

function failureLine(set: LogSet, name: ScriptName, path: string | undefined): string {
  const pattern = set.pattern.replace(/\s+/g, " ");
  if (name in TITLES) return `error running ${titleOf(name)} script for ${pattern}`;
  if (name === "preremove")
    return `error running preremove script for ${path} of '${pattern}'. Not removing this file.`;
  return set.options.sharedScripts
    ? `error running shared ${name} script for '${pattern}'`
    : `error running non-shared ${name} script for ${path} of '${pattern}'`;
}

/** Runs a block's script, if it has one of that name, as the invoking user. File names reach it only as arguments. */
export async function runScript(
  { messages, isDryRun }: Uses<"messages" | "isDryRun">,
  set: LogSet,
  name: ScriptName,
  args: readonly string[],
): Promise<void> {
  const script = set.options.scripts[name];
  if (script === undefined) return;
  messages.debug(`running ${titleOf(name)} script`);
  if (isDryRun) {
    messages.debug(...`running script with args ${args.join(" ")}: "${script}"`.split("\n"));
    return;
  }
  const { failure } = await runProgram("/bin/sh", ["-c", script, "logrotate_script", ...args], {
    stdio: ["inherit", "inherit", "inherit", ...(messages.logFd === undefined ? [] : [messages.logFd])],
  });
  invalidateListings();
  if (failure) {
    throw new CordwoodError(failureLine(set, name, args[0]), {
      advice: `The script at ${set.place} failed: ${failure}.`,
    });
  }
}
