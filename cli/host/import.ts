import type { Command } from "commander";
import type { ImportResult } from "../../agent/inputs/import/import.ts";
import type { ImportedFile } from "../../agent/inputs/import/import-file.ts";
import { importInputs } from "../../agent/inputs/import/inputs.ts";
import { maintain } from "../../agent/maintain/maintain.ts";
import { checkArchiveIsMounted, isStoreMissing } from "../../agent/spool/destinations/find-store.ts";
import type { Context } from "../../agent/system/context.ts";
import { UsageError } from "../../core/base/errors.ts";
import type { Labels } from "../../core/base/labels.ts";
import { formatSize, plural } from "../../core/base/units.ts";
import {
  bareVariableIn,
  isStreamTemplate,
  type NameOrTemplate,
  STREAM_TEMPLATE_NAMES,
} from "../../core/settings/template-names.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { givenLabelsOf, labelOption } from "../label-option.ts";
import { isTerminal, printJson, printMessage } from "../output.ts";
import { timeZoneOption } from "../time-zone-option.ts";

interface ImportFlags {
  readonly stream?: string;
  readonly timezone?: string;
  readonly hostFromFolder?: boolean;
  readonly json?: boolean;
}

function summary(files: readonly ImportedFile[], destination: string): string {
  const having = (outcome: ImportedFile["outcome"]): ImportedFile[] => files.filter((file) => file.outcome === outcome);
  const total = (field: "bytes" | "storedBytes"): string =>
    formatSize(files.reduce((sum, file) => sum + file[field], 0));
  const imported = plural(having("imported").length, "file");
  return [
    `Imported ${imported} (${total("bytes")}, stored as ${total("storedBytes")}) into ${destination}.`,
    having("known").length > 0 ? `Already there: ${having("known").length}.` : "",
    having("empty").length > 0 ? `Empty: ${having("empty").length}.` : "",
  ]
    .join(" ")
    .trim();
}

function warnOfBareVariables({ reporter }: Context, stream: string | undefined, host: string | undefined): void {
  const name = stream !== undefined && !isStreamTemplate(stream) && bareVariableIn(stream);
  if (name) reporter.warn(`--stream ${stream} is plain text, and no template`, `For the value, write \${${name}}.`);
  if (host !== undefined && bareVariableIn(host)) {
    const advice = "To name hosts after paths, use --host-from-folder, or host in a logs rule of the settings.";
    reporter.warn(`--host ${host} is plain text, and no template`, advice);
  }
}

async function streamOf({ stream }: ImportFlags, { settings }: Context): Promise<NameOrTemplate | undefined> {
  if (stream === undefined || !isStreamTemplate(stream)) return stream;
  const { bindName, surroundingsOf } = await import("../../core/settings/bind-templates.ts");
  try {
    return bindName(stream, STREAM_TEMPLATE_NAMES, [], surroundingsOf(settings, process.env));
  } catch (cause) {
    if (!(cause instanceof UsageError)) throw cause;
    throw new UsageError(`--stream: ${cause.message}`, { advice: cause.advice, cause });
  }
}

/** Indexes the archives, and deals with the zone and labels of those that were there already. False if that failed. */
async function finishInStore(
  context: Context,
  { files, shippedKeys, ok }: ImportResult,
  timeZone: string | undefined,
  labels: Labels | undefined,
): Promise<boolean> {
  const keys = [...new Set([...shippedKeys, ...files.flatMap((file) => file.keys)])];
  const isIndexed =
    !capabilitiesOf(context.archive).isMaintainedByRuns ||
    (!ok && shippedKeys.length === 0) ||
    (await maintain(context, { keys }));
  const isCorrected = !timeZone || (await (await import("./import-zone.ts")).correctZone(context, files, timeZone));
  if (labels) await (await import("./import-labels.ts")).warnOfKeptLabels(context, files, labels);
  return isIndexed && isCorrected;
}

async function run(paths: string[], options: ImportFlags, command: Command): Promise<void> {
  const timeZone = timeZoneOption(options.timezone);
  const labels = givenLabelsOf(command);
  if (options.stream?.trim() === "") throw new UsageError("--stream is empty", { advice: "Give the stream a name." });
  const { hostFromFolder } = options;
  const hasHostFlag = command.getOptionValueSourceWithGlobals("host") === "cli";
  if (hostFromFolder && hasHostFlag)
    throw new UsageError("--host and --host-from-folder both name the host", { advice: "Give only one of them." });
  const context = await contextOf(command);
  const host = hasHostFlag ? context.host : undefined;
  const stream = await streamOf(options, context);
  warnOfBareVariables(context, options.stream, host);
  const result = await importInputs(context, paths, {
    host,
    stream,
    labels,
    timeZone,
    hostFromFolder,
  });
  const isFinished = !isStoreMissing(context) && (await finishInStore(context, result, timeZone, labels));
  if (options.json) for (const file of result.files) printJson(file);
  else if (isTerminal(2)) printMessage(summary(result.files, formatLocation(context.archive)));
  // An import that has only known files ships nothing, and so has not yet reported a disk that is not mounted.
  if (result.ok) checkArchiveIsMounted(context);
  process.exitCode = result.ok && isFinished ? 0 : 1;
}

export function define(command: Command): void {
  command
    .argument(
      "<path...>",
      "files or folders (plain, compressed, zip or tar), s3://BUCKET/PREFIX, or - for standard input",
    )
    .option("--stream <name>", "the stream for all of them, or a template; default: named after each log's path")
    .addOption(labelOption("give all of them this label"))
    .option("--timezone <zone>", "the zone of timestamps that name none; default: this host's, or UTC for a bucket")
    .option("--host-from-folder", "take each log's host from the first folder below the path")
    .option("--json", "print a JSON line for each file")
    .action(run);
  addExamples(
    command,
    "cordwood import /var/log/nginx",
    "cordwood import --host-from-folder /var/log/remote",
    "cordwood import s3://acme-alb/AWSLogs/",
    "cordwood import --stream billing --host db1 --timezone Europe/Berlin /backup/db1/billing.log.*",
  );
}
