import type { Command } from "commander";
import type { ArchiveMode } from "../../agent/inputs/rotate/archiving.ts";
import { rotate } from "../../agent/inputs/rotate/rotate.ts";
import { addExamples, choicesOf } from "../common-options.ts";
import { consoleReporter } from "../reporter.ts";
import {
  addLogrotateFlags,
  contextOrSettingsError,
  type LogrotateFlags,
  messagesFor,
  rotateOptions,
} from "./logrotate-flags.ts";

async function run(configs: string[], flags: LogrotateFlags, command: Command): Promise<void> {
  const loaded = await contextOrSettingsError(command);
  const messages = await messagesFor(flags);
  let context = loaded instanceof Error ? undefined : loaded;
  let archiveMode: ArchiveMode = context?.archiveNamedBy === "default" ? "off" : "seal";
  if (!context) {
    messages.fail(loaded);
    const fallback = await (await import("../../agent/jobs/broken-settings.ts")).fallbackFor(
      choicesOf(command),
      consoleReporter,
    );
    context = fallback.context;
    archiveMode = fallback.mayNameArchive ? "keep" : "off";
  }
  const options = { ...rotateOptions(command, context, configs), archiveMode, mayAskBucket: false };
  process.exitCode = (await rotate(context, options, messages)).status;
}

export function define(command: Command): void {
  command.description(
    "Rotates logs as logrotate does, and uses no network. When an archive is named, it also seals what it rotates into the spool.",
  );
  addLogrotateFlags(command.argument("<configfile...>", "logrotate configs, or folders of them")).action(run);
  addExamples(command, "cordwood rotate -d /etc/logrotate.conf", "cordwood-logrotate -f -s /tmp/app.status app.conf");
}
