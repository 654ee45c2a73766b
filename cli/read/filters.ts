import { type Command, Option } from "commander";
import { hostTimeZone } from "../../agent/system/host-time-zone.ts";
import { UsageError } from "../../core/base/errors.ts";
import { MINUTE_MS } from "../../core/base/units.ts";
import { parseMoment } from "../../core/lines/timestamps/moment.ts";
import type { Filter } from "../../core/storage/catalog/select.ts";
import { repeatable } from "../common-options.ts";
import { labelGlobsOf, labelOption } from "../label-option.ts";
import { printWarning } from "../output.ts";
import { timeZoneOption } from "../time-zone-option.ts";
import { lengthOfTime } from "./option-values.ts";

interface FilterFlags {
  readonly stream?: string[];
  readonly fromHost?: string[];
  readonly since?: string;
  readonly until?: string;
  readonly around?: string;
  readonly window?: number;
  readonly tz?: string;
  readonly includeUndated?: boolean;
}

const DEFAULT_WINDOW_MS = 5 * MINUTE_MS;

/** Adds the options that select by stream, host and time. */
export function addNameAndTimeOptions(command: Command): Command {
  return command
    .option("--stream <glob>", "only streams whose name matches; may be repeated", repeatable)
    .option("--from-host <glob>", "only hosts whose name matches; may be repeated", repeatable)
    .option("--since <time>", "from this time on: 2026-03-01, 'yesterday 14:00', 2h, or a timestamp from a log")
    .option("--until <time>", "up to this time, which is not included")
    .addOption(new Option("--around <time>", "the minutes before and after this time").conflicts(["since", "until"]))
    .option("--window <duration>", "how far --around reaches to each side; default 5m", lengthOfTime)
    .option("--tz <zone>", "the zone of times typed and printed: local, or a name such as Europe/Berlin; default UTC");
}

/** Adds the options that select stored archives. */
export function addFilterOptions(command: Command): Command {
  return addNameAndTimeOptions(command)
    .addOption(labelOption("only logs with this label, whose value may be a glob"))
    .option("--include-undated", "with --until, also take later archives that have no timestamps and no known start");
}

/** The zone that --tz names. Undefined for UTC. Throws UsageError. */
export function zoneOf(command: Command): string | undefined {
  const { tz } = command.opts<FilterFlags>();
  const zone = tz?.trim().toLowerCase() === "local" ? hostTimeZone() : timeZoneOption(tz);
  return zone === "UTC" ? undefined : zone;
}

function timeOption(
  flag: string,
  text: string | undefined,
  nowMs: number,
  zone: string | undefined,
): number | undefined {
  if (text === undefined) return undefined;
  const ms = parseMoment(text, nowMs, zone);
  if (ms !== undefined) return ms;
  throw new UsageError(`${flag} ${JSON.stringify(text)} is not a time`, {
    advice: "Give a date (2026-03-01), a time (2026-03-01T14:30:00Z), an age (90m, 2h, 7d) or a timestamp from a log.",
  });
}

/** Builds the filter from the options that `addFilterOptions` added. Throws UsageError. */
export function filterFromFlags(command: Command, nowMs: number = Date.now()): Filter {
  const { stream, fromHost, since, until, around, window, includeUndated } = command.opts<FilterFlags>();
  if (stream?.includes("") || fromHost?.includes("")) {
    throw new UsageError("a --stream or --from-host glob is empty", { advice: "Give a name, or '*' for all." });
  }
  if (window !== undefined && around === undefined) {
    throw new UsageError("--window needs --around", {
      advice: "Add --around TIME, or use --since for the latest lines.",
    });
  }
  const { host } = command.optsWithGlobals();
  if (host !== undefined && !fromHost) {
    printWarning(
      "--host names this host, and selects nothing",
      `To select a host's archives, use --from-host ${host}.`,
    );
  }
  const zone = zoneOf(command);
  const reachMs = window ?? DEFAULT_WINDOW_MS;
  const aroundMs = timeOption("--around", around, nowMs, zone);
  const [sinceMs, untilMs] =
    aroundMs === undefined
      ? [timeOption("--since", since, nowMs, zone), timeOption("--until", until, nowMs, zone)]
      : [aroundMs - reachMs, aroundMs + reachMs];
  if (sinceMs !== undefined && untilMs !== undefined && sinceMs > untilMs) {
    throw new UsageError(`--since ${since} is later than --until ${until}`, { advice: "Swap them." });
  }
  return { streams: stream, hosts: fromHost, labels: labelGlobsOf(command), sinceMs, untilMs, includeUndated };
}
