import type { Command } from "commander";
import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { layoutOfTimeFormat } from "../../core/lines/timestamps/time-format.ts";
import type { TimeCorrection } from "../../core/storage/catalog/corrections.ts";
import { selectArchives } from "../../core/storage/catalog/select.ts";
import { FrozenError } from "../../core/storage/store/store.ts";
import { type Redated, redate } from "../../core/upkeep/indexing/redate.ts";
import { addExamples } from "../common-options.ts";
import { addIdentityOption, readIdentities } from "../identity-option.ts";
import { printError, printJson, printMessage, printWarning } from "../output.ts";
import { addFilterOptions, filterFromFlags } from "../read/filters.ts";
import { timeZoneOption } from "../time-zone-option.ts";
import { openExistingArchive } from "./existing-archive.ts";

interface Flags {
  readonly timezone?: string;
  readonly timeFormat?: string;
  readonly reset?: boolean;
  readonly json?: boolean;
}

function correctionOf({ timezone, timeFormat, reset = false }: Flags): TimeCorrection | "reset" {
  if (reset === (timezone !== undefined || timeFormat !== undefined)) {
    throw new UsageError("give --timezone or --time-format, or else --reset");
  }
  const timeZone = timeZoneOption(timezone);
  if (timeFormat !== undefined && !layoutOfTimeFormat(timeFormat)) {
    throw new UsageError(`${JSON.stringify(timeFormat)} is not a time format`, {
      advice: "Use strftime's directives, with a day and a month, as in '%d/%m/%Y %H:%M:%S'.",
    });
  }
  return reset ? "reset" : { timeZone, timeFormat };
}

function report({ key, entry, error }: Redated, { json, timeFormat }: Flags): void {
  if (error) {
    const thaw = 'The correction is saved. Run "cordwood restore", then this command again.';
    const advice = error instanceof FrozenError ? thaw : error.advice;
    printError(new CordwoodError(`cannot date ${key} again: ${error.message}`, { advice }));
    process.exitCode = 1;
    return;
  }
  if (json) printJson({ key, from: entry.from, to: entry.to, timeSource: entry.timeSource });
  if (timeFormat !== undefined && !entry.stampFormat?.startsWith("custom")) {
    printWarning(`no line of ${key} fits the time format`, 'Compare the format with the output of "cordwood cat".');
  }
}

async function run(flags: Flags, command: Command): Promise<void> {
  const correction = correctionOf(flags);
  const filter = filterFromFlags(command);
  if (!filter.streams && !filter.hosts) {
    throw new UsageError("no archives are named", { advice: "Give --stream or --from-host; --stream '*' is all." });
  }
  const store = await openExistingArchive(command);
  // The selection is finished before any archive's times change, because the filter may go by those times.
  const keys: string[] = [];
  for await (const archive of selectArchives(store, filter, { onlyLikely: true, onWarning: printWarning }))
    keys.push(archive.key);
  if (keys.length === 0) {
    throw new CordwoodError("no archive matches", { advice: 'Check the filters with "cordwood ls".' });
  }
  const results = await redate(store, keys, correction, await readIdentities(command));
  for (const result of results) report(result, flags);
  if (!flags.json) printMessage(`Dated ${plural(results.filter(({ entry }) => entry).length, "archive")} again.`);
}

export function define(command: Command): void {
  addFilterOptions(command)
    .option("--timezone <zone>", "the zone of timestamps that name none")
    .option("--time-format <format>", "how the timestamps are written, as in the time_format setting")
    .option("--reset", "go back to the zone and the format that the archives were sealed with")
    .option("--json", "print a JSON line with each archive's new times")
    .action(run);
  addIdentityOption(command);
  addExamples(
    command,
    "cordwood redate --stream billing --from-host db1 --timezone Europe/Berlin",
    "cordwood redate --stream billing --time-format '%d/%m/%Y %H:%M:%S'",
  );
}
