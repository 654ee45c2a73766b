/** Runs a query for `query` and `fields`: progress, notes, what could not be read, and the exit status. */

import type { Command } from "commander";
import type { ProgressMeter } from "../../../agent/system/reporter.ts";
import { boundBacktracking } from "../../../agent/system/v8-tuning.ts";
import { escapeControlCharacters } from "../../../core/base/text.ts";
import { formatSize, plural } from "../../../core/base/units.ts";
import type { Fields } from "../../../core/lines/fields/values.ts";
import { type ColumnUse, noColumnUse, reasonsForScan } from "../../../core/reading/query/columns/use.ts";
import { type FollowOptions, followQuery } from "../../../core/reading/query/follow/follow-query.ts";
import { PipeWatch } from "../../../core/reading/query/hints.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { isAggregate, queryRunsPattern } from "../../../core/reading/query/pipes/table.ts";
import type { QueryOptions, QueryProgress } from "../../../core/reading/query/run/options.ts";
import { runQuery } from "../../../core/reading/query/run-query.ts";
import { withUsageCounted } from "../../../core/reading/search/store-usage.ts";
import { readIdentities } from "../../identity-option.ts";
import { printMessage, printWarning } from "../../output.ts";
import { withProgress } from "../../progress.ts";
import { explainEmptyAnswer } from "../empty-answer.ts";
import { filterFromFlags, zoneOf } from "../filters.ts";
import { openArchives, refusePlaceAboveStores } from "../open-archive.ts";
import { UnreadReport } from "../unread-report.ts";
import type { TerminalView } from "../views.ts";
import { printFilterHint, printMistake } from "./filter-hint.ts";

const LONG_SCAN_BYTES = 10e9;
const COSTLY_SCAN_BYTES = 1e9;

export interface FollowChoices {
  readonly latestCount: number;
  readonly pollMs: number;
  /** True if the user expects every earlier match, so that `latestCount` is only a limit. */
  readonly wantsAll: boolean;
}

interface AnswerChoices
  extends Pick<
    QueryOptions,
    "order" | "context" | "wholeEntries" | "baselineMs" | "maxGroups" | "ignoresColumns" | "sql"
  > {
  /** The query as it was written, for hints. */
  readonly text: string;
  readonly following?: FollowChoices | undefined;
}

function announceLargeScan({ archives, totalBytes, chargedBytes }: QueryProgress, { lackingFields }: ColumnUse): void {
  if (totalBytes < LONG_SCAN_BYTES && chargedBytes < COSTLY_SCAN_BYTES) return;
  const charged = chargedBytes > 0 ? `, of which ${formatSize(chargedBytes)} as stored has a retrieval fee` : "";
  printMessage(
    `note: this query may read up to ${formatSize(totalBytes)} of logs in ${plural(archives, "archive")}${charged}`,
  );
  if (lackingFields.size > 0)
    printMessage(
      escapeControlCharacters(
        `  With ${[...lackingFields].join(" and ")} in the setting columns.fields, columns could answer.`,
      ),
    );
  printMessage("  A rare word in the filter, --since or --stream makes it read less.");
}

function warnOfMissingField(name: string, nearestNames: readonly string[]): void {
  const advice =
    nearestNames.length > 0
      ? `Did you mean ${nearestNames.map(escapeControlCharacters).join(" or ")}?`
      : `Run "cordwood fields" to see the fields. To search for text with a colon, put it in quotes.`;
  printWarning(`no line that was read has the field ${name}`, advice);
}

export async function answer(
  command: Command,
  query: ParsedQuery,
  view: TerminalView,
  choices: AnswerChoices,
): Promise<never> {
  const nowMs = Date.now();
  const filter = filterFromFlags(command, nowMs);
  const report = new UnreadReport();
  const usage = { bytesRead: 0, requests: 0 };
  const stores = await openArchives(command, choices.following ? undefined : report);
  const notes: string[] = [];
  const columnUse = noColumnUse();
  let last: QueryProgress = { archives: 0, totalBytes: 0, chargedBytes: 0, scannedBytes: 0, matchedLines: 0 };
  const result = new PipeWatch(query);
  // After any change of V8's flags, Node compiles its own modules anew in each thread.
  if (queryRunsPattern(query)) boundBacktracking();
  const { text, following, ...shaping } = choices;
  const options: QueryOptions = {
    ...shaping,
    ...report.listeners,
    identities: await readIdentities(command),
    timeZone: zoneOf(command),
    nowMs,
    columnUse,
    onMissingField(name, nearestNames) {
      if (columnUse.lackingFields.delete(name)) columnUse.reason ??= `no line has the field ${name}`;
      warnOfMissingField(name, nearestNames);
    },
    onApproximate: (note) => (following ? printMessage(`note: ${note}`) : notes.push(note)),
  };
  const showAll = async (batches: AsyncIterable<Fields[]>): Promise<void> => {
    for await (const rows of batches) {
      // A count has a row even when nothing was read.
      if (result.rowCount === 0 && rows.length > 0 && last.matchedLines + last.archives + columnUse.archives === 0)
        await refusePlaceAboveStores(command, stores);
      result.add(rows);
      view.show(rows);
    }
  };
  const explainNoMatch = async (hasSelected: boolean): Promise<void> => {
    if (report.count > 0) return;
    await printFilterHint(stores, filter, text, query.filter);
    await explainEmptyAnswer(command, stores, filter, hasSelected);
  };
  const counting = withUsageCounted(stores, usage);
  if (following) {
    const { latestCount, wantsAll } = following;
    const onCaughtUp: FollowOptions["onCaughtUp"] = async ({ matches, hasRecentArchives }) => {
      if (wantsAll && matches === latestCount)
        printMessage(
          `note: only the latest ${latestCount} of the earlier lines were shown. Leave out --follow for all.`,
        );
      if (matches === 0) await explainNoMatch(hasRecentArchives);
    };
    const onProgress = (progress: Readonly<QueryProgress>): void => {
      last = progress;
    };
    await showAll(followQuery(counting, filter, query, { ...options, ...following, onProgress, onCaughtUp }));
  } else {
    await withProgress("Reading", (bar: ProgressMeter) => {
      const onProgress = (progress: Readonly<QueryProgress>): void => {
        if (progress.totalBytes > last.totalBytes) announceLargeScan(progress, columnUse);
        bar.expect(progress.totalBytes - last.totalBytes);
        bar.advance(progress.scannedBytes - last.scannedBytes);
        last = { ...progress };
      };
      return showAll(runQuery(counting, filter, query, { ...options, onProgress }));
    });
  }
  view.finish?.();
  for (const note of notes) printMessage(`note: ${note}`);
  const mistakeInPipes = result.likelyMistake(text);
  if (last.matchedLines === 0 && !following) await explainNoMatch(last.scannedBytes > 0 || columnUse.archives > 0);
  else if (mistakeInPipes) printMistake(text, mistakeInPipes);
  report.finish();
  if (command.opts().stats) {
    const { matchedLines: matches, archives, scannedBytes: bytesScanned } = last;
    printMessage(
      JSON.stringify({
        matches,
        archives,
        bytesScanned,
        columns: { files: columnUse.files, archives: columnUse.archives, lines: columnUse.lines },
        scannedBecause:
          archives > 0 && !shaping.ignoresColumns && query.pipes.some(isAggregate)
            ? reasonsForScan(columnUse)
            : undefined,
        ...usage,
        unread: report.count,
        elapsedMs: Math.round(performance.now()),
      }),
    );
  }
  // Exit without waiting: after a limit, read-ahead requests may still be in flight.
  process.exit(report.exitStatus(last.matchedLines > 0 && result.rowCount > 0));
}
