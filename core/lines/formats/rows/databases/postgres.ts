/** PostgreSQL's log to standard error or syslog, with any of the usual values of `log_line_prefix`. */
import { CapturedFields } from "../../../fields/captured.ts";
import { freeTextFields } from "../../../fields/free-text.ts";
import { LayeredFields, LazyFields } from "../../../fields/layered.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { ADDED_LABEL, postgresMessageFields, SEVERITY } from "../postgres-message.ts";
import { IP } from "../wordings.ts";

const raw = String.raw;
const MAX_PREFIX_LENGTH = 400;
const LABEL_AT_END = new RegExp(raw`\b(?:${SEVERITY}|(${ADDED_LABEL}))$`);
/** `%t` and `%m` always end in a zone. */
export const POSTGRES_TIME: string = raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d{3})? (?:[A-Z][A-Za-z]{1,5}|[-+]\d{2,4})\b`;
const TIME = new RegExp(POSTGRES_TIME);
/** For syslog, PostgreSQL numbers its messages and the fragments of each. */
const SYSLOG_NUMBERS = /^\[\d+-(\d+)\] /;
/** A prefix with a level in it is another program's, which quotes a message of PostgreSQL's. */
const OTHER_LEVEL = /(?<![\w=@])(?:ERROR|WARN|WARNING|INFO|DEBUG|FATAL)(?![\w@])/;
/** Without a prefix, the two spaces after these labels may be another program's padding. */
const PADDED_LABEL = /^(?:WARNING|INFO|DEBUG|NOTICE)|^\w+: {3}/;

const NAME = raw`\[unknown\]|[^\s:,@[\]<>()]+`;
const pair = (keys: string, value: string): RegExp => new RegExp(raw`\b(?:${keys})=(${value})`);
/** Each field has the first group of the first of its patterns that matches the prefix. */
const IN_PREFIX = Object.entries({
  pid: [/\[(\d+)(?:-\d+)?\]/, pair("pid|proc", raw`\d+\b`), /^[\s:]*(\d+)(?![\w.:/-])/],
  user: [pair("user|usr|u", raw`[^\s,]*`), new RegExp(`(?<![^ :,<>[(])((?:${NAME})(?:@(?:${NAME}))?)@(?:${NAME})`)],
  database: [pair("db|database|d", raw`[^\s,]*`), new RegExp(`@(${NAME})(?![^ :,>\\])])`)],
  application_name: [pair("app|appname|application|application_name", raw`[^,=]*?(?=,| \w+=| *$)`)],
  ip: [
    new RegExp(`^:(${IP})\\(`),
    new RegExp(raw`(?<![\w.:])(?=:{0,2}[\da-f])(${IP})(?![.:@])`),
    /:(\d{1,3}(?:\.\d{1,3}){3})\b/,
  ],
  port: [/\w\((\d+)\)/],
});

function prefixFields(prefix: string): Fields {
  const text = prefix.replace(SYSLOG_NUMBERS, "").replace(TIME, "");
  const captures = IN_PREFIX.map(([name, patterns]) => {
    const value = patterns.map((pattern) => pattern.exec(text)?.[1]).find((found) => found !== undefined);
    return [name, value === "" || value === "[unknown]" ? undefined : value];
  });
  return new CapturedFields(Object.fromEntries(captures));
}

/** The match of the label that ends the prefix. Undefined for a line of another program. */
function labelOf(text: string, program: string | undefined): RegExpExecArray | undefined {
  const end = text.indexOf(":  ");
  const label = end > 0 && end < MAX_PREFIX_LENGTH ? LABEL_AT_END.exec(text.slice(0, end)) : null;
  if (!label) return undefined;
  if (program?.startsWith("postgres")) return label;
  const prefix = text.slice(0, label.index);
  if (prefix === "") return PADDED_LABEL.test(text) ? undefined : label;
  return (TIME.test(prefix) || SYSLOG_NUMBERS.test(prefix)) && !OTHER_LEVEL.test(prefix) ? label : undefined;
}

function read(text: string, program: string | undefined): Fields | undefined {
  const start = labelOf(text, program)?.index;
  if (start === undefined) return undefined;
  const ofPrefix = new LazyFields(() => prefixFields(text.slice(0, start)));
  // Pairs that commas join would be read as one pair, so the prefix's pairs are parted first.
  const pairs = new LazyFields(() => {
    const prefix = text.slice(0, start).replace(/\b\w+=(?:\[unknown\])?(?![^\s,])|,/g, " ");
    return freeTextFields(prefix + text.slice(start));
  });
  return new LayeredFields(ofPrefix, postgresMessageFields(text.slice(start)), pairs);
}

export const POSTGRES: TextFormat = {
  name: "postgres",
  samples: [
    "2026-03-01 10:00:00.123 UTC [4410] ann@shop LOG:  duration: 1532.211 ms  statement: SELECT * FROM carts",
    '2026-03-01 10:00:00 UTC:192.0.2.9(50112):ann@shop:[4410]:ERROR:  relation "cart" does not exist',
    "2026-03-01 10:00:00 +03 [4410]: [3-1] user=ann,db=shop,app=psql,client=192.0.2.9 STATEMENT:  TABLE cart",
    "Mar  1 10:00:00 db1 postgres[4410]: [7-1] LOG:  connection received: host=192.0.2.9 port=50112",
  ],
  firstCharacter: /[\d[<A-Zu]/,
  read,
  pairs: "none",
  continuesEntry(text) {
    const isLaterFragment = Number(SYSLOG_NUMBERS.exec(text)?.[1]) > 1;
    return isLaterFragment || labelOf(text, undefined)?.[1] ? true : undefined;
  },
};
