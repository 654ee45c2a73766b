import { type Command, InvalidArgumentError } from "commander";
import { handOverPidOne } from "../../agent/jobs/watch/init.ts";
import type { ProbeAddress } from "../../agent/jobs/watch/probe.ts";
import { watch } from "../../agent/jobs/watch/watch.ts";
import { DEFAULT_CONFIG, DEFAULT_MAIL_COMMAND } from "../../agent/logrotate/defaults.ts";
import { MINUTE_MS } from "../../core/base/units.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { consoleReporter } from "../reporter.ts";
import { durationMs } from "./duration.ts";

interface Flags {
  readonly interval?: number;
  readonly poll?: number;
  readonly shutdown?: boolean;
  readonly probe?: ProbeAddress;
}

const PASSED_ON = ["--state", "--mail", "--verbose", "--settings", "--archive", "--data-dir", "--host"];

function probeAddress(text: string): ProbeAddress {
  const [, host, port] = /^(?:\[?(.*?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  if (Number(port) >= 1 && Number(port) <= 65_535) return { host: host || undefined, port: Number(port) };
  throw new InvalidArgumentError("Give a port, such as 8080, or an address and a port, such as 127.0.0.1:8080.");
}

function runArguments(command: Command): string[] {
  return command.options.flatMap((option) => {
    const value = command.getOptionValue(option.attributeName());
    if (!option.long || !PASSED_ON.includes(option.long) || value === undefined) return [];
    return value === true ? option.long : `${option.long}=${value}`;
  });
}

function run(configs: string[], flags: Flags, command: Command): Promise<void> {
  handOverPidOne(consoleReporter);
  return watch({
    reporter: consoleReporter,
    intervalMs: flags.interval ?? 5 * MINUTE_MS,
    pollMs: flags.poll ?? 1000,
    shutsDown: flags.shutdown === true,
    runArgs: runArguments(command),
    configs,
    probe: flags.probe,
    loadContext: () => contextOf(command),
  });
}

export function define(command: Command): void {
  command
    .description("Stays in the foreground and does what `run` does. SIGHUP reloads; SIGTERM lets a run finish.")
    .argument("[configfile...]", `logrotate configs; default: those in the settings, or ${DEFAULT_CONFIG}`)
    .option("--interval <time>", "the longest time between runs; default 5m", durationMs)
    .option("--poll <time>", "how often to look at the logs that have a size limit; default 1s", durationMs)
    .option("--shutdown", "when stopped, rotate and ship every log, and report that the host is going down")
    .option("--probe <[address:]port>", "answer liveness and readiness probes over HTTP there", probeAddress)
    .option("-m, --mail <command>", `the program that sends mail; default ${DEFAULT_MAIL_COMMAND}`)
    .option("-s, --state <file>", "the state file; default logrotate's own")
    .option("-v, --verbose", "print each step")
    .action(run);
  addExamples(
    command,
    "cordwood watch --archive s3://acme-logs /config/app.conf",
    "cordwood watch --interval 1m --shutdown",
  );
}
