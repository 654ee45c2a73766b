import type { Command } from "commander";
import { EVERY_LINE, linesMatching } from "../../core/reading/query/language/syntax.ts";
import type { QueryOptions } from "../../core/reading/query/run/options.ts";
import { runQuery } from "../../core/reading/query/run-query.ts";
import { catArchives } from "../../core/reading/search/cat.ts";
import type { Reader } from "../../core/reading/search/unread.ts";
import type { Filter } from "../../core/storage/catalog/select.ts";
import type { Stores } from "../../core/storage/store/several.ts";
import { addExamples } from "../common-options.ts";
import { addIdentityOption, readIdentities } from "../identity-option.ts";
import { explainEmptyAnswer } from "./empty-answer.ts";
import { addFilterOptions, filterFromFlags, zoneOf } from "./filters.ts";
import { formatOption, formatterOf } from "./format-option.ts";
import { printLogBytes } from "./line-format.ts";
import { addLineOptions, type LineFlags, orderOf } from "./line-options.ts";
import { openArchives } from "./open-archive.ts";
import { UnreadReport } from "./unread-report.ts";
import { bytesView, type TerminalView } from "./views.ts";

/** Gives false if there is no line. */
async function printLines(stores: Stores, filter: Filter, options: QueryOptions, view: TerminalView): Promise<boolean> {
  let hasLines = false;
  for await (const rows of runQuery(stores, filter, linesMatching(EVERY_LINE), { ...options, keepsSplitLines: true })) {
    view.show(rows);
    hasLines = true;
  }
  view.finish?.();
  return hasLines;
}

/** Copies the content without splitting it into lines. Gives false if there is none. */
async function printContent(stores: Stores, filter: Filter, reader: Reader): Promise<boolean> {
  let hasLines = false;
  for await (const bytes of catArchives(stores, filter, reader)) {
    printLogBytes(bytes);
    hasLines = true;
  }
  return hasLines;
}

async function run(flags: LineFlags, command: Command): Promise<void> {
  const filter = filterFromFlags(command);
  const report = new UnreadReport();
  const stores = await openArchives(command, report);
  const reader = { ...report.listeners, identities: await readIdentities(command) };
  const order = orderOf({ ...flags, merge: flags.merge || flags.withOrigin });
  const view = (await formatterOf(command)) ?? (order !== "stored" && bytesView(flags.withOrigin, printLogBytes));
  const hasLines = view
    ? await printLines(stores, filter, { ...reader, order, needsTimes: true, timeZone: zoneOf(command) }, view)
    : await printContent(stores, filter, reader);
  if (!hasLines && report.count === 0) await explainEmptyAnswer(command, stores, filter);
  report.finish();
  process.exitCode = report.plainStatus;
}

export function define(command: Command): void {
  addLineOptions(addFilterOptions(command)).addOption(formatOption("line", "withOrigin")).action(run);
  addIdentityOption(command);
  addExamples(
    command,
    "cordwood cat --stream nginx.access --from-host web1 > access.log",
    "cordwood cat --stream syslog --since 2026-03-01T14:00 --until 2026-03-01T14:10",
    "cordwood cat --around 'Mar  1 14:05:09' --merge -H",
  );
}
