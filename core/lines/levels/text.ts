/**
 * Finds the level in a line of text. Programs state the level among the fields before the message: the time, a process
 * id, a thread, a logger's name. So the search passes over such fields, and ends where prose or a request begins.
 */
import { QUOTED } from "./json.ts";
import { LEVEL_WORDS } from "./names.ts";

const raw = String.raw;
const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
/** These are levels only where a pattern below names them: `FAIL` is a test's result, and `log:` a label. */
const AMBIGUOUS = new Set(["fail", "log", "fine", "silly", "deprecated", "system", "success", "config"]);
const WORDS = LEVEL_WORDS.filter((word) => !AMBIGUOUS.has(word));
const UPPER = [...WORDS, "log", "fine"].join("|").toUpperCase();
const LOWER = [...WORDS, ...WORDS.map(capitalized)].join("|");
export const LEVEL_WORD: string = `${UPPER}|${LOWER}`;
export const FACILITY: string = raw`kern|user|mail|daemon|auth|authpriv|syslog|cron|local\d`;

/** The ways to state a level. Each has one group, which captures the level's spelling. */
const STATEMENTS = [
  // `ERROR`, `ERROR:root:`, `ERRO[0000]`, `*ERROR*`, `-ERROR-`; not "got ERROR from", nor Nagios's `SERVICE ALERT`
  raw`[*-]?(${UPPER})(?:-(?= )|(?![\w/.=-]))(?<![a-z] [A-Z]+(?= (?:from|in|on|for|at|to|while|state)\b)|(?:SERVICE|HOST|FLAPPING|DOWNTIME) ALERT)`,
  // `error: `, or a column of its own
  raw`(${LOWER})(?=:\s|\t| *\||  | - | [A-Z[{]| [\w-]+\[\d+\]|(?<=[,;]\w+)[,;])`,
  // `[error]`, `<warn>`, `[core:error]`, `[main/ERROR]`
  raw`(?<![\w=])[[<(] *(?:[\w-]*:|\w[\w #-]{0,60}\/(?=[A-Z]{4}))?(${LEVEL_WORD}) *[\]>)]`,
  // `[14:05:09 ERR]`, `[2026-03-01 14:05:09,123: ERROR/MainProcess]`, `[ERROR 14:05:09]`
  raw`(?<![\w=])\[(?:\d[\d\sTZ:.,/+-]{5,40} )?(${UPPER})[\]/ |]`,
  // cloud-init's `util.py[DEBUG]:`, MySQL's `[System]`, Loguru's `| SUCCESS |`, and Tomcat's `CONFIG [main]`
  raw`\[(${UPPER}|System(?=\] \[MY-))\](?=:| \[MY-)`,
  raw`(SUCCESS(?=  \|)|CONFIG(?<=\d CONFIG)(?= \[))`,
  // Colons alone separate the fields, as in Certbot's and Jetty's `14:05:09,123:ERROR:`
  raw`\d\d(?:\d|:\d\d:\d\d(?:\.\d\d\d)?):(?:[a-z][\w.]*:)?(${UPPER}):`,
  // Icinga's `warning/Checker:`
  raw`(debug|notice|information|warning|critical)\/(?<=\d\] \w+.)\w+:`,
  // logfmt and LTSV
  raw`(?:(?:[Ll]og[._]?)?(?:[Ll]evel|LEVEL|lvl|[Ss]everity)(?:_?[Nn]ame|_?[Tt]ext)?(?:=|: ?)|at=)"?(${LEVEL_WORD}|[1-6]0(?<==..))\b`,
  // Monolog's `production.ERROR:`, and syslog's `daemon.err`
  raw`[\w-]+\.(${UPPER}):`,
  raw`(?:${FACILITY})\.(${LOWER})\b`,
  // A quoted column of CSV
  raw`(?<=^|[,;\t])"(${LEVEL_WORD})"(?=[,;\t])`,
  // klog's `E0301 14:05`, Android's `E/Tag(`, Telegraf's `E!`, Ruby's `E, [`, CUPS's `E [01/`, Tornado's `[E 260301`, and `[E]`
  raw`([VDIWEF])(?:(?:\d\d){2,4} \d\d:|\/[\w.-]+ *[(:]|! |, \[| \[\d\d\/)`,
  raw`(?<![\w=])\[([TDIWEFC])(?:\]| \d)`,
  // A letter in a column after the time or a process id, as Android and older MongoDB write it
  raw`([VDIWEF])(?<=\d[Z\]]?[ |\t]{1,3}.)(?=[|\t]| +(?:[A-Z[|]|- +\[|[\w.-]+ *:))`,
  // WebSphere's letter follows a thread's id and a logger's name.
  raw`([IWEF])(?<=\] [\da-f]{8} \S{1,40} {1,13}.) `,
  // Cisco's `%LINK-3-UPDOWN:`, with syslog's severity
  raw`%[A-Z][\w-]{1,40}?-([0-7])-\w+:`,
  "PHP (?:Parse |Recoverable fatal )?(Fatal|error|Warning|Notice|Deprecated)(?: error)?:",
  // Erlang's reports, and npm
  "=([A-Z]+) REPORT====",
  "npm (ERR|WARN|error|warn|notice)[! ]",
  // .NET's console logger
  raw`(fail): [\w.]+\[\d+\]`,
  // Redis
  raw`([.*#-]) (?<=^(?:\d+:[MSCX] |\[\d+\] )?\d\d \w{3} (?:\d{4} )?[\d:.]{8,12} . )`,
  // A JSON object after a prefix, which the caller reads
  raw`(\{)(?= ?")`,
];

const NOT_PROSE = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun|[ap]m";
/** A word and one space. A word before a column separator, or before a level and a new sentence, is a name instead. */
const PROSE = raw`(?!(?:${NOT_PROSE}) )[A-Za-z\x80-\uffff][a-z'\x80-\uffff]* (?![-|:] | |(?:${UPPER}) [A-Z[-])`;
const REQUEST = "(?:GET|POST|PUT|HEAD|DELETE|PATCH|OPTIONS) ";
const URL_START = raw`\/|https?:`;
const PLAIN = raw`[^\s,;|[("]`;
const GAP = raw`[\s,;|]*(?![\s,;|])`;
/** Each alternative starts differently and can end in one place only, so a line is never tried in many ways. */
const FIELD = [
  `(?!${PROSE}|${REQUEST}|${URL_START})${PLAIN}+(?!${PLAIN})`,
  raw`\[(?:[^[\]]|\[[^[\]]*\])*\]`,
  raw`\([^)]*\)`,
  QUOTED,
  raw`(?=${URL_START})\S+(?!\S)`,
].join("|");
/** The fields up to the next statement, if there is one, or else up to the first word of prose. */
const HEADER = new RegExp(
  `${GAP}(?:(?:${FIELD})${GAP}){0,40}?(?:${STATEMENTS.join("|")}|(?=${PROSE})(?!(?:an?|the|no|any|got|with|of) )([a-z]+ ))`,
  "y",
);
const NAME_GROUP = STATEMENTS.length + 1;

/** PostgreSQL's prefix may hold any text, but its level is the word before the first colon that has two spaces after it. */
const POSTGRES_LEVEL = /^[\d[<].{10,400}\b(LOG|ERROR|FATAL|PANIC|WARNING|NOTICE|INFO|DEBUG)$/;

function postgresStatement(line: string): LevelStatement | undefined {
  const end = line.indexOf(":  ");
  const spelling = end < 0 ? undefined : POSTGRES_LEVEL.exec(line.slice(0, end))?.[1];
  return spelling === undefined ? undefined : { spelling, end };
}

export interface LevelStatement {
  /** A level's name, letter or number, one of Redis's marks, or `{` where a JSON object starts. */
  readonly spelling: string;
  /** The offset after the statement. */
  readonly end: number;
}

/** The first statement of a level in the fields before a line's message. */
export function findStatement(line: string): LevelStatement | undefined {
  HEADER.lastIndex = 0;
  let found = HEADER.exec(line);
  // After other fields, one word in lower case may name a host, a thread or a logger. A second word is prose.
  if (found?.[NAME_GROUP] !== undefined && found[0].trimStart() !== found[NAME_GROUP]) found = HEADER.exec(line);
  if (!found || found[NAME_GROUP] !== undefined) return postgresStatement(line);
  let group = 1;
  while (found[group] === undefined) group++;
  return { spelling: found[group] ?? "", end: HEADER.lastIndex };
}
