import { type Command, InvalidArgumentError, Option } from "commander";
import { install } from "../../agent/setup/install/install.ts";
import { liveInterval } from "../../core/settings/host.ts";
import { addExamples, choicesOf } from "../common-options.ts";
import { consoleReporter } from "../reporter.ts";
import { addTreeOptions, treeOf } from "./tree-option.ts";
import { runUninstall } from "./uninstall.ts";

type Switch = "dryRun" | "uninstall" | "archiveOnly" | "takeOver" | "watch" | "cron" | "shutdown" | "maintainer";
type Flags = Readonly<Partial<Record<Switch, boolean>> & { live?: string }>;

function liveSetting(text: string): string {
  const problem = liveInterval.safeParse(text).error?.issues[0]?.message;
  if (problem) throw new InvalidArgumentError(`It ${problem}.`);
  return text.trim();
}

function run(flags: Flags, command: Command): Promise<void> {
  if (flags.uninstall) return runUninstall(flags, command);
  return install(
    treeOf(command),
    {
      role: flags.maintainer ? "maintainer" : "host",
      choices: choicesOf(command),
      scheduler: flags.watch ? "watch" : flags.cron ? "cron" : undefined,
      atShutdown: flags.shutdown === true,
      isArchiveOnly: flags.takeOver ? false : flags.archiveOnly,
      live: flags.live,
      isDryRun: flags.dryRun === true,
    },
    consoleReporter,
  );
}

export function define(command: Command): void {
  const forHosts = ["archiveOnly", "takeOver", "live", "watch", "shutdown"];
  addTreeOptions(command)
    .description("Writes the settings and the systemd units, and takes over from logrotate's timer and cron job.")
    .option("--archive-only", "leave logrotate in charge, and only archive what it rotates")
    .addOption(new Option("--take-over", "end --archive-only").conflicts("archiveOnly"))
    .option("--live <time>", "also ship new lines this often, such as 5m; false ends that", liveSetting)
    .option("--watch", "use a service that runs `cordwood watch` in place of the timer")
    .addOption(new Option("--cron", "use a cron job, as is done on a host without systemd").conflicts("watch"))
    .option("--shutdown", "also rotate and ship every log at shutdown")
    .addOption(
      new Option(
        "--maintainer",
        "instead, set up timers for `maintain` and `verify`, for a bucket without the stack",
      ).conflicts(forHosts),
    )
    .addOption(new Option("--uninstall", "the same as `cordwood uninstall`").conflicts([...forHosts, "cron"]))
    .action(run);
  addExamples(
    command,
    "cordwood install --archive s3://acme-logs --dry-run",
    "cordwood install --archive s3://acme-logs --live 5m",
    "cordwood install --archive s3://acme-logs --archive-only",
    "cordwood install --archive s3://acme-logs --maintainer",
  );
}
