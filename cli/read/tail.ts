import type { Command } from "commander";
import { followQuery } from "../../core/reading/query/follow/follow-query.ts";
import { linesMatching } from "../../core/reading/query/language/syntax.ts";
import { onceForEachProblem } from "../../core/reading/search/merge.ts";
import { addExamples } from "../common-options.ts";
import { addIdentityOption, readIdentities } from "../identity-option.ts";
import { printWarning } from "../output.ts";
import { explainEmptyAnswer, printNote } from "./empty-answer.ts";
import { chooseTailFilter } from "./field-terms.ts";
import { addFilterOptions, filterFromFlags, zoneOf } from "./filters.ts";
import { addFollowOptions, DEFAULT_LATEST_LINES, DEFAULT_POLL_MS, type FollowFlags } from "./follow-options.ts";
import { formatOption, formatterOf } from "./format-option.ts";
import { openArchives, refusePlaceAboveStores } from "./open-archive.ts";
import { addTermOptions } from "./terms.ts";
import { UnreadReport } from "./unread-report.ts";
import { jsonView, linesView } from "./views.ts";

interface Flags extends FollowFlags {
  readonly json?: boolean;
}

/** `tail -5` and `tail /var/log/syslog` are how coreutils' tail is called, and here they are searches. */
function explainCoreutilsHabit(terms: readonly string[]): void {
  const term = terms.find((each) => /^-\d+$|\/|\.log$/.test(each));
  if (term === undefined) return;
  printNote(`${term} was taken for a term to look for`, "Choose a log with --stream, and the number of lines with -n.");
}

async function run(terms: string[], flags: Flags, command: Command): Promise<void> {
  const selection = filterFromFlags(command);
  const formatter = await formatterOf(command);
  const report = new UnreadReport();
  const stores = await openArchives(command, flags.follow ? undefined : report);
  const reader = { ...onceForEachProblem(report.listeners), identities: await readIdentities(command) };
  const filter = await chooseTailFilter(command, terms, { stores, selection, reader });
  const view = formatter ?? (flags.json ? jsonView() : linesView(filter, true));
  const { lines: latestCount = DEFAULT_LATEST_LINES, poll = DEFAULT_POLL_MS } = flags;
  const found = followQuery(stores, selection, linesMatching(filter), {
    ...reader,
    // Each outage is worth its own warning.
    onWarning: printWarning,
    timeZone: zoneOf(command),
    keepsSplitLines: true,
    latestCount,
    pollMs: flags.follow ? poll : undefined,
    async onCaughtUp({ matches, hasRecentArchives }) {
      formatter?.finish();
      if (latestCount === 0 && !hasRecentArchives) await refusePlaceAboveStores(command, stores);
      if (latestCount === 0 || matches > 0 || report.count > 0) return;
      explainCoreutilsHabit(terms);
      await explainEmptyAnswer(command, stores, selection, hasRecentArchives);
    },
  });
  for await (const rows of found) view.show(rows);
  report.finish();
  process.exitCode = report.plainStatus;
}

export function define(command: Command): void {
  command.argument("[term...]", "only lines that have every term, as in `search`");
  addFollowOptions(
    addFilterOptions(addTermOptions(command)),
    `how many of the latest lines to print; default ${DEFAULT_LATEST_LINES}`,
  )
    .option("--json", "print one JSON object for each line")
    .addOption(formatOption("line", "json"))
    .action(run);
  addIdentityOption(command);
  addExamples(command, "cordwood tail -n 100 --from-host web1", "cordwood tail -f --stream 'nginx.*' 502");
}
