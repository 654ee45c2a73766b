import { type Command, Option } from "commander";
import { UsageError } from "../../../core/base/errors.ts";
import { withLimit } from "../../../core/reading/query/pipes/limit.ts";
import { PIPES } from "../../../core/reading/query/pipes/table.ts";
import { DEFAULT_MAX_GROUPS } from "../../../core/reading/query/run/options.ts";
import { addExamples, contextOf } from "../../common-options.ts";
import { addIdentityOption } from "../../identity-option.ts";
import { addFilterOptions, zoneOf } from "../filters.ts";
import { addFollowOptions, DEFAULT_LATEST_LINES, DEFAULT_POLL_MS, type FollowFlags } from "../follow-options.ts";
import { formatOption, formatterOf } from "../format-option.ts";
import { addContextOptions, contextLinesOf } from "../line-options.ts";
import { lengthOfTime, parseWholeNumber } from "../option-values.ts";
import { EXIT_STATUS_HELP } from "../unread-report.ts";
import { answer, type FollowChoices } from "./answer.ts";
import { askedQuery } from "./asked-query.ts";
import { acceptLeadingDash } from "./leading-dash.ts";
import { type ViewFlags, viewFor } from "./views.ts";

/** With --follow and --since, the lines so far are held in memory to be put in order. */
const MAX_LINES_SINCE = 100_000;

const ENGINE_HELP = "read the columns with athena, athena:NAME, or Trino at https://USER@HOST/CATALOG/SCHEMA";

const PIPE_HELP = PIPES.flatMap(({ syntax }) => (syntax ? `  ${syntax.help[0].padEnd(43)}  ${syntax.help[1]}` : []));

const LANGUAGE = `
Filters:
  timeout "connection refused" /time.?out/     words, phrases and patterns, in any case
  status:500 path:/api* user:* status:>=500    a field's whole value, its start, any value, a comparison
  version:"1.10" user:==Bob took:>1.5s         a value as text, exactly this value, a length of time
  ip:10.1.0.0/16  a OR b  -a  NOT a  (a b)  *  a range of addresses, logic, and every line
  id:in(_level:error | fields id)              a value that another query gives
  Every line has _time, _host, _stream, _level and _line, and its labels as _label.NAME.
  _archive tells several archives apart. "cordwood fields" lists the other fields.

Pipes:
${PIPE_HELP.join("\n")}
  The functions of stats are count, distinct, rate, sum, avg, min, max, p0 to p100, first, last and values.
  Each can take a filter, as in count() if (status:>=500).`;

interface Flags extends ViewFlags, FollowFlags {
  readonly saved?: string;
  readonly since?: string;
  readonly reverse?: boolean;
  readonly entries?: boolean;
  readonly baseline?: number;
  readonly limit?: number;
  readonly maxGroups?: number;
  readonly scan?: boolean;
  readonly engine?: string;
}

function followingOf({ follow, lines, poll, since }: Flags): FollowChoices | undefined {
  if (!follow && (lines ?? poll) !== undefined)
    throw new UsageError("--lines and --poll need --follow", {
      advice: "For the latest rows, use --reverse --limit N.",
    });
  if (!follow) return undefined;
  const wantsAll = since !== undefined && lines === undefined;
  return {
    latestCount: lines ?? (wantsAll ? MAX_LINES_SINCE : DEFAULT_LATEST_LINES),
    pollMs: poll ?? DEFAULT_POLL_MS,
    wantsAll,
  };
}

async function run(args: string[], flags: Flags, command: Command): Promise<void> {
  if (args.length === 0 && flags.saved === undefined && !flags.follow)
    command.error("error: missing required argument 'query'");
  const { query: asked, text } = await askedQuery(command, args.join(" "));
  const query = withLimit(asked, flags.limit);
  if (flags.follow && flags.csv && query.hasEveryField)
    throw new UsageError("CSV needs its columns first, so fields * cannot follow new lines", { advice: "Use --json." });
  const view = (await formatterOf(command)) ?? viewFor(query, flags, zoneOf(command));
  const { settings } = await contextOf(command);
  await answer(command, query, view, {
    text,
    order: flags.reverse ? "newest-first" : "oldest-first",
    context: contextLinesOf(flags),
    wholeEntries: flags.entries,
    baselineMs: flags.baseline,
    maxGroups: flags.maxGroups,
    ignoresColumns: flags.scan || settings.columns?.enabled === false,
    sql:
      flags.engine === undefined
        ? undefined
        : await (await import("./sql-engine.ts")).sqlOptionsFor(flags.engine, settings),
    following: followingOf(flags),
  });
}

export function define(command: Command): void {
  acceptLeadingDash(command.argument("[query...]", "FILTER | PIPE | ..., in single quotes"));
  addFilterOptions(command).option("--saved <name>", "run a query of the settings' queries; a typed filter narrows it");
  const linesHelp = `with --follow, how many of the latest lines come first; default ${DEFAULT_LATEST_LINES}, or all since --since`;
  addContextOptions(addFollowOptions(command, linesHelp))
    .addOption(new Option("--reverse", "newest lines first").conflicts("follow"))
    .option("--entries", "take a line and the lines that continue it, such as a stack trace, as one")
    .option("--baseline <duration>", "with patterns, compare with the same range this much earlier", lengthOfTime)
    .option("--limit <rows>", "print at most this many rows", parseWholeNumber)
    .option(
      "--max-groups <count>",
      `the most groups that stats may hold; default ${DEFAULT_MAX_GROUPS}`,
      parseWholeNumber,
    )
    .option("--scan", "read the archives also where their columns could answer")
    .addOption(new Option("--engine <engine>", ENGINE_HELP).conflicts(["scan", "follow"]))
    .option("-H, --with-origin", "put host and stream before each line in a pipe too")
    .option("--json", "print one JSON object for each row")
    .addOption(new Option("--csv", "print CSV with a heading row").conflicts("json"))
    .addOption(formatOption("row", "json", "csv", "withOrigin"))
    .option("--stats", "end with a JSON line on standard error that says how much was read")
    .addHelpText("after", `${LANGUAGE}\n${EXIT_STATUS_HELP}`)
    .action(run);
  addIdentityOption(command);
  addExamples(
    command,
    "cordwood query '_level:error | stats count() by _host' --since 1h",
    "cordwood query 'status:>=500 | top ip' --stream 'nginx.*'",
    "cordwood query '* | stats p95(duration_ms) as p95 by path | sort -p95 | limit 10' --stream api",
    "cordwood query -f -A 2 'status:>=500' --stream api",
    "cordwood query '* | patterns' --since 1h --baseline 1d",
  );
}
