import { type Command, Option } from "commander";
import { configsOf, DEFAULT_CONFIG } from "../../logrotate/defaults.ts";
import { runJob } from "../../run.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { addLogrotateFlags, type LogrotateFlags, messagesFor, rotateOptions } from "./logrotate-flags.ts";

async function run(configs: string[], flags: LogrotateFlags & { shutdown?: boolean }, command: Command): Promise<void> {
  const snapshot = command.opts().fromWatch ? (await import("../../watch/snapshot.ts")).receiveSnapshot() : undefined;
  const context = await contextOf(command, snapshot?.settings);
  const options = {
    ...rotateOptions(command, context, configsOf(context, configs)),
    blocks: snapshot?.blocks,
    sealsOnly: context.settings.archive_only,
    isShutdown: flags.shutdown,
  };
  process.exitCode = await runJob(context, { ...options, archives: true }, await messagesFor(flags));
}

export function define(command: Command): void {
  command.argument("[configfile...]", `logrotate configs; default: those in the settings, or ${DEFAULT_CONFIG}`);
  addLogrotateFlags(command)
    .option("--shutdown", "the host is going down: report that, so that its silence raises no alert")
    .addOption(new Option("--from-watch", "take the settings and configs from standard input").hideHelp())
    .action(run);
  addExamples(
    command,
    "cordwood run --archive s3://acme-logs",
    "cordwood run --force --archive /srv/archive /etc/logrotate.d/nginx",
    "cordwood run --debug",
  );
}
