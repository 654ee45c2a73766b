import { type Command, Option } from "commander";
import { formatSize, plural } from "../../core/base/units.ts";
import { isContainerLog } from "../../core/intake/policy/container-logs.ts";
import { maintenanceHint } from "../../core/monitoring/fleet/maintenance.ts";
import { counted } from "../../core/reading/query/derived.ts";
import { LogLine } from "../../core/reading/query/fields/log-line.ts";
import { withPipe } from "../../core/reading/query/language/parse.ts";
import { linesMatching, type ParsedQuery, type QueryCondition } from "../../core/reading/query/language/syntax.ts";
import { HISTOGRAM } from "../../core/reading/query/pipes/histogram.ts";
import { withLimit } from "../../core/reading/query/pipes/limit.ts";
import type { QueryOptions } from "../../core/reading/query/run/options.ts";
import { runQuery } from "../../core/reading/query/run-query.ts";
import { withUsageCounted } from "../../core/reading/search/store-usage.ts";
import type { Archive } from "../../core/storage/catalog/archive.ts";
import { storesOf } from "../../core/storage/store/several.ts";
import { addExamples } from "../common-options.ts";
import { addIdentityOption, readIdentities } from "../identity-option.ts";
import { isTerminal, printMessage, printWarning } from "../output.ts";
import { withStatus } from "../progress.ts";
import { explainEmptyAnswer } from "./empty-answer.ts";
import { hintAtFieldTest } from "./field-terms.ts";
import { addFilterOptions, filterFromFlags, zoneOf } from "./filters.ts";
import { formatOption, formatterOf } from "./format-option.ts";
import { addGrepOptions, grepFilterOf, nearMissFilterOf } from "./grep-options.ts";
import {
  addContextOptions,
  addLineOptions,
  type ContextFlags,
  contextLinesOf,
  type LineFlags,
  orderOf,
} from "./line-options.ts";
import { openArchives, refusePlaceAboveStores } from "./open-archive.ts";
import { parseWholeNumber } from "./option-values.ts";
import { recordHint } from "./record-hint.ts";
import { addTermOptions } from "./terms.ts";
import { EXIT_STATUS_HELP, UnreadReport } from "./unread-report.ts";
import { countView, histogramView, jsonView, linesView, originsView, type TerminalView } from "./views.ts";

const WHOLE_WORD_HINT =
  "hint: no line has the terms as whole words. Add --substring to match inside a word, after an escape or beside punctuation.";

interface Flags extends LineFlags, ContextFlags {
  readonly filesWithMatches?: boolean;
  readonly maxCount?: number;
  readonly count?: boolean;
  readonly histogram?: boolean;
  readonly json?: boolean;
  readonly stats?: boolean;
  readonly limit?: number;
}

function queryFor({ limit, maxCount, count, histogram }: Flags, filter: QueryCondition): ParsedQuery {
  const lines = withLimit(linesMatching(filter), limit ?? maxCount);
  return count ? counted(lines) : histogram ? withPipe(lines, { kind: HISTOGRAM.kind }) : lines;
}

function viewFor(flags: Flags, filter: QueryCondition): TerminalView {
  const { json = false } = flags;
  if (flags.filesWithMatches) return originsView(json);
  if (flags.count) return countView(json);
  if (flags.histogram) return histogramView(json);
  return json ? jsonView() : linesView(filter, flags.withOrigin);
}

type SearchStats = Record<"matches" | "archives" | "candidates" | "bytesStored" | "bytesRead" | "requests", number>;

/** The figures of --stats, and the listeners that gather those about archives. */
function statsGatherer(): { stats: SearchStats; listeners: Pick<QueryOptions, "onRuledOut" | "onArchive"> } {
  const stats = { matches: 0, archives: 0, candidates: 0, bytesStored: 0, bytesRead: 0, requests: 0 };
  // A merge meets an archive once in each time window.
  const wasCandidate = new WeakMap<Archive, boolean>();
  const onRuledOut = (storedBytes: number): void => {
    stats.archives++;
    stats.bytesStored += storedBytes;
  };
  const onArchive = (archive: Archive, isCandidate: boolean): void => {
    if (!wasCandidate.has(archive)) onRuledOut(archive.object?.sizeBytes ?? 0);
    if (wasCandidate.get(archive)) return;
    stats.candidates += Number(isCandidate);
    wasCandidate.set(archive, isCandidate);
  };
  return { stats, listeners: { onRuledOut, onArchive } };
}

async function run(terms: string[], flags: Flags, command: Command): Promise<void> {
  const selection = filterFromFlags(command);
  const filter = grepFilterOf(command, terms);
  const timeZone = zoneOf(command);
  const { stats, listeners } = statsGatherer();
  const formatter = await formatterOf(command);
  const view = formatter ?? viewFor(flags, filter);
  const report = new UnreadReport();
  const showsLines = !flags.count && !flags.histogram && !flags.filesWithMatches;
  const nearMiss = nearMissFilterOf(command, terms);
  // Only a scan could tell whether a term occurs inside a longer word, so a person gets the hint after every empty
  // result. A script, whose standard error may be mailed to someone, gets it only when --substring is known to match.
  let mayHint = isTerminal(2) && nearMiss !== undefined;
  const onFound = (): void => {
    mayHint = true;
  };
  const uncounted = await openArchives(command, report);
  const identities = await readIdentities(command);
  const stores = withUsageCounted(uncounted, stats);
  const maintenance = Promise.all(storesOf(stores).map(maintenanceHint));
  let foundSoFar = 0;
  let hasRecords = false;
  const found = runQuery(stores, selection, queryFor(flags, filter), {
    ...report.listeners,
    ...listeners,
    onArchive: (archive, isCandidate) => {
      hasRecords ||= isCandidate && isContainerLog(archive.stream);
      listeners.onArchive?.(archive, isCandidate);
    },
    identities,
    timeZone,
    order: orderOf(flags),
    keepsSplitLines: true,
    context: showsLines ? contextLinesOf(flags) : undefined,
    needsTimes: (flags.json && showsLines) || formatter !== undefined,
    onProgress: ({ matchedLines }) => {
      foundSoFar = matchedLines;
    },
    nearMiss: nearMiss && { filter: nearMiss, onFound },
  });
  const describeProgress = (): string =>
    `Searching: ${plural(stats.archives, "archive")}, ${formatSize(stats.bytesRead)} read, ${foundSoFar} found`;
  await withStatus(describeProgress, async () => {
    for await (const rows of found) {
      for (const row of rows) stats.matches += Number(row instanceof LogLine ? row.isMatch : row.get("count"));
      if (rows.length > 0 && stats.archives + stats.matches === 0) await refusePlaceAboveStores(command, uncounted);
      view.show(rows);
    }
  });
  view.finish?.();
  const hint = hasRecords && stats.matches === 0 ? recordHint(filter) : undefined;
  if (hint) printMessage(hint);
  else if (mayHint && stats.matches === 0 && stats.archives > 0) printMessage(WHOLE_WORD_HINT);
  if (isTerminal(2) && stats.matches === 0) hintAtFieldTest(terms);
  if (stats.matches === 0 && report.count === 0)
    await explainEmptyAnswer(command, uncounted, selection, stats.archives > 0);
  report.finish();
  for (const unmaintained of await maintenance)
    if (unmaintained) printWarning(unmaintained.message, unmaintained.advice);
  if (flags.stats)
    printMessage(JSON.stringify({ ...stats, unread: report.count, elapsedMs: Math.round(performance.now()) }));
  // Exit without waiting: after --limit, read-ahead requests may still be in flight.
  process.exit(report.exitStatus(stats.matches > 0));
}

export function define(command: Command): void {
  command.argument("[term...]", "text to find as whole words, as with grep -wF; a line must have every term");
  addLineOptions(addFilterOptions(addGrepOptions(addTermOptions(command)))).option(
    "-c, --count",
    "print only the number of matching lines",
  );
  addContextOptions(command)
    .option("--limit <lines>", "stop after this many matching lines", parseWholeNumber)
    .addOption(new Option("--histogram", "draw the number of matches over time").conflicts("count"))
    .option("--json", "print one JSON object for each line")
    .addOption(formatOption("line", "json", "count", "histogram", "filesWithMatches", "withOrigin"))
    .option("--stats", "end with a JSON line on standard error that says how much was read")
    .addHelpText("after", EXIT_STATUS_HELP)
    .action(run);
  addIdentityOption(command);
  addExamples(
    command,
    "cordwood search 203.0.113.7 --stream 'nginx.*' --since 7d",
    "cordwood search -i -C 3 'connection refused' postgres",
    "cordwood search --regex '\" 50[0-9] ' --since 2026-03-01 --until 2026-03-02 --histogram",
    "cordwood search -- --force",
  );
}
