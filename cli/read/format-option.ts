/** `--format`, which prints each line or row of a reading command through a template. */
import { type Command, Option } from "commander";
import { UsageError } from "../../core/base/errors.ts";
import type { TemplateScope } from "../../core/lines/template/bound.ts";
import { contextOf } from "../common-options.ts";
import type { RowFormatter } from "./row-formatter.ts";

/** `conflicts` are the command's other options that choose how the result is printed. */
export function formatOption(what: string, ...conflicts: string[]): Option {
  return new Option("--format <template>", `print each ${what} through a template, such as '$HOST $STREAM'`).conflicts(
    conflicts,
  );
}

/** The settings' functions. The settings are read only if `text` calls a function. */
export async function templateScopeOf(command: Command, text: string): Promise<TemplateScope> {
  if (!text.includes("$(")) return {};
  const { readingScope } = await import("../../core/settings/bind-templates.ts");
  return readingScope((await contextOf(command)).settings);
}

/** Undefined without `--format`. With `knownNames`, any other name is a mistake. Throws UsageError. */
export async function formatterOf(command: Command, knownNames?: readonly string[]): Promise<RowFormatter | undefined> {
  const { format } = command.opts<{ format?: string }>();
  if (format === undefined) return undefined;
  if (!format.includes("$")) {
    throw new UsageError("--format takes a template, and this one names no value", {
      advice: "Write it in single quotes, such as '$HOST $STREAM'. For JSON, use --json.",
    });
  }
  return (await import("./row-formatter.ts")).rowFormatter(format, await templateScopeOf(command, format), knownNames);
}
