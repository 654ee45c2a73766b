import { type Command, Option } from "commander";
import { type HostRunOptions, runJob, shipAndReport, tryRotation } from "../../agent/jobs/run.ts";
import { configsOf, DEFAULT_CONFIG } from "../../agent/logrotate/defaults.ts";
import type { Messages } from "../../agent/system/messages.ts";
import type { CordwoodError } from "../../core/base/errors.ts";
import { addExamples, choicesOf } from "../common-options.ts";
import { consoleReporter } from "../reporter.ts";
import { durationMs } from "./duration.ts";
import {
  addLogrotateFlags,
  contextOrSettingsError,
  type LogrotateFlags,
  messagesFor,
  rotateOptions,
} from "./logrotate-flags.ts";

type RunFlags = LogrotateFlags & {
  readonly shutdown?: boolean;
  readonly fromWatch?: boolean;
  readonly shipFor?: number;
};

/** Rotates by those settings that are sound, seals nothing, and sends the report where the last one went. */
async function runWithBrokenSettings(
  error: CordwoodError,
  configs: string[],
  command: Command,
  messages: Messages,
): Promise<void> {
  messages.fail(error);
  const { context, knowsConfigs, reportContext } = await (
    await import("../../agent/jobs/broken-settings.ts")
  ).fallbackFor(choicesOf(command), consoleReporter);
  const rotates = (knowsConfigs || configs.length > 0) && !context.settings.archive_only;
  const options = rotates && rotateOptions(command, context, configsOf(context, configs));
  if (options)
    messages.warn(
      "the settings have a mistake, so logs are rotated but not archived",
      "No file is removed before it is archived.",
    );
  const { outcomes = [] } = options
    ? await tryRotation(context, { ...options, archiveMode: "keep", mayAskBucket: false }, messages)
    : {};
  if (reportContext && !command.opts().debug)
    await shipAndReport(reportContext, { outcomes, failures: messages.failures, isShutdown: false }, "one-off");
}

async function run(configs: string[], flags: RunFlags, command: Command): Promise<void> {
  const snapshot = flags.fromWatch ? (await import("../../agent/jobs/watch/snapshot.ts")).receiveSnapshot() : undefined;
  const loaded = await contextOrSettingsError(command, snapshot?.settings);
  if (loaded instanceof Error) {
    process.exitCode = 1;
    return runWithBrokenSettings(loaded, configs, command, await messagesFor(flags));
  }
  const context = { ...loaded, shipUntilMs: flags.shipFor };
  const options: HostRunOptions = {
    ...rotateOptions(command, context, configsOf(context, configs)),
    archiveMode: "seal",
    mayAskBucket: true,
    blocks: snapshot?.blocks,
    sealsOnly: context.settings.archive_only,
    isShutdown: flags.shutdown,
    isFromWatch: flags.fromWatch,
  };
  process.exitCode = await runJob(context, options, await messagesFor(flags));
}

export function define(command: Command): void {
  command.argument("[configfile...]", `logrotate configs; default: those in the settings, or ${DEFAULT_CONFIG}`);
  addLogrotateFlags(command)
    .option("--shutdown", "the host is going down: report that, so that its silence raises no alert")
    .option("--ship-for <time>", "start no upload once the run is this old; the next run sends the rest", durationMs)
    .addOption(new Option("--from-watch", "take the settings and configs from standard input").hideHelp())
    .action(run);
  addExamples(
    command,
    "cordwood run --archive s3://acme-logs",
    "cordwood run --force --archive /srv/archive /etc/logrotate.d/nginx",
    "cordwood run --debug",
  );
}
