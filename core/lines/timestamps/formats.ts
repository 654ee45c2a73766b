/** The table of common stamps, which is tried before the general finder. None has a day and a month that could be swapped. */
import { jsonKeys, keyedReader, logfmtKeys, type TimeKeys } from "./keyed.ts";
import { DECIMAL_COMMA, layoutReaders, type StampContext, type StampReader } from "./layout.ts";

export interface StampFormat {
  /** Catalog entries store the name, so it must never change. */
  readonly name: string;
  reader(context: StampContext): StampReader;
}

const raw = String.raw;
const CLOCK = "%H:%M:%S(?:[.,]%f)?";
const HALF_DAY = raw`(?: (?=(?:[AP]M|[ap]m)(?![\w-]))%p)`;
const ISO = raw`%Y[-/.]%m[-/.]%d(?:[Tt_:-]|,? {1,2}| - |\t)%H:%M(?::%S(?:(?:[.:]|${DECIMAL_COMMA})%f)?)?${HALF_DAY}?%z?`;
const ISO_BASIC = raw`(?=\d{8}[T -]\d{6})%Y%m%d[T -]%H%M%S(?:[.,]%f)?%z?`;
const DAY_FIRST = `(?:%a, )?%d[-/ ]%b[-/ ]%Y[: ]${CLOCK}%z?`;
const CTIME = `%a %b {1,2}%d ${CLOCK}%z?(?: [A-Z]{3,5})? %Y`;
const PRIORITY = raw`(?:<\d{1,3}>)?`;
const OPENING = raw`(?:\x1b\[[\d;]{0,12}m){0,3}[[("]?`;
const LEVEL = "(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|CRITICAL|FATAL|[DIWEF],)";
const RAILS_REQUEST = raw`(?:\[[^\]]{0,200}\] ){0,8}(?:Started [A-Z]{3,9}|Finished) "\S{1,4000} (?:\[\S{1,20}\] )?for \S{1,64} at `;

/** The first line of an entry of Rails or of MySQL's slow log. The entry's other lines quote SQL, with its dates. */
export const ENTRY_HEADING: RegExp = new RegExp(raw`^(?:# Time: \d{4}|${RAILS_REQUEST})`);

const words = (text: string): Set<string> => new Set(text.split(" "));
const TIME_KEYS: TimeKeys = {
  usual: words("time timestamp @timestamp ts @t _time time_local time_iso8601 asctime timemillis instant"),
  rare: words("t datetime date eventtime event_time logtime log_time timestamp_ms time_ms epoch startutc start_time"),
};
const JOURNAL_KEYS: TimeKeys = { usual: words("__realtime_timestamp"), rare: new Set() };
const OTLP_KEYS: TimeKeys = {
  usual: words("timeunixnano time_unix_nano"),
  rare: words("observedtimeunixnano observed_time_unix_nano"),
};
const KEY_WALKS = new Map([
  ["json", jsonKeys],
  ["logfmt", logfmtKeys],
]);
/** MongoDB and log4j wrap the time in an object. */
const VALUES = [ISO, raw`%s(?![\w.:-])`, DAY_FIRST, ISO_BASIC, CTIME].map((value) =>
  layoutReaders(raw`(?:\{ ?"(?:\$date|epochSecond)" ?: ?)?"?\[?${value}`),
);

export function layoutFormat(name: string, layout: string): StampFormat {
  return { name, reader: layoutReaders(layout) };
}

function keyed(name: string, walk: typeof jsonKeys, keys: TimeKeys): StampFormat {
  return {
    name,
    reader: (context) =>
      keyedReader(
        walk,
        keys,
        VALUES.map((readerFor) => readerFor(context)),
      ),
  };
}

/** The JSON or logfmt format that reads only one key. Undefined when `name` is another format. */
export function keyedFormat(name: string, key: string): StampFormat | undefined {
  const walk = KEY_WALKS.get(name);
  return walk && keyed(name, walk, { usual: new Set([key]), rare: new Set() });
}

/**
 * The names of times among the lines' keys, in the order in which they appear. The usual names come before the
 * rare ones. Undefined when `name` is a format without keys.
 */
export function timeKeysIn(name: string, lines: readonly string[]): string[] | undefined {
  const walk = KEY_WALKS.get(name);
  if (!walk) return undefined;
  const found = new Set<string>();
  const collect = (key: string): boolean => !found.add(key.toLowerCase());
  for (const line of lines) walk(line, line.startsWith("\xef\xbb\xbf") ? 3 : 0, collect);
  return [TIME_KEYS.usual, TIME_KEYS.rare].flatMap((names) => [...found].filter((key) => names.has(key)));
}

/** daemontools, runit and s6 count seconds from 2^62, on a clock that is 10 seconds ahead of UTC. */
const readTai64n: StampReader = (line, at) => {
  const [, seconds, nanoseconds] = /^@40000000([\da-f]{8})([\da-f]{8})\b/.exec(line.slice(at, at + 26)) ?? [];
  return (Number(`0x${seconds}`) - 10) * 1000 + Math.floor(Number(`0x${nanoseconds}`) / 1e6);
};

/** Every stamp has this in it: a clock, a long number, or a date with a year. */
export const ANY_STAMP: RegExp = /\d:\d|\d{6}|\de\+|(?:19|20)\d\d\D|\d[-./]\d\d[-.]\d/i;

/** Where two formats read the same lines, the earlier wins. */
export const FORMATS: readonly StampFormat[] = [
  // Also nginx's error log, log4j, PostgreSQL, MySQL, CRI and rsyslog's precise format.
  layoutFormat("iso8601", `${PRIORITY}(?:# Time: )?${OPENING}${ISO}`),
  layoutFormat("iso8601-basic", OPENING + ISO_BASIC),
  layoutFormat("level-first", raw`${OPENING}${LEVEL} {0,3}\]?[ :|-]{0,4}(?:\[[^\]]{1,80}\] )?\[?${ISO}`),
  layoutFormat("rfc5424", raw`(?:\d{1,6} )?<\d{1,3}>\d\d? ${ISO}`),
  layoutFormat("syslog", raw`${PRIORITY}\[?%b {1,2}%d (?:%Y )?${CLOCK}`),
  layoutFormat("month-first", raw`\[?%b %d, %Y ${CLOCK}${HALF_DAY}?`),
  layoutFormat("apache-error", raw`\[?${CTIME}`),
  layoutFormat("day-first", OPENING + DAY_FIRST),
  layoutFormat("redis", raw`(?:\d{1,10}:[A-Z]|\[\d{1,10}\]) %d %b (?:%Y )?${CLOCK}`),
  layoutFormat("redis-signal", raw`\d{1,10}:signal-handler \(%s\)`),
  layoutFormat("mysql", raw`(?:# Time: )?(?=\d{6} )%y%m%d {1,2}${CLOCK}`),
  layoutFormat("klog", raw`[IWEF](?=(?:\d{4}){1,2} )(?:%Y(?=\d{4}))?%m%d ${CLOCK}`),
  layoutFormat("auditd", raw`(?:node=\S{1,255} )?type=\S{1,64} msg=audit\(%s:`),
  layoutFormat("epoch", raw`(?:\[|(?=\d{10}\.\d{3}))%s[\]\s]`),
  { name: "tai64n", reader: () => readTai64n },
  keyed("journal", jsonKeys, JOURNAL_KEYS),
  // Also Docker's json-file.
  keyed("json", jsonKeys, TIME_KEYS),
  keyed("otlp", jsonKeys, OTLP_KEYS),
  keyed("logfmt", logfmtKeys, TIME_KEYS),
  // The line starts with an address, or has a request after the stamp.
  layoutFormat(
    "clf",
    raw`(?=[\da-f]{0,4}[.:]|\S{1,255} - |[^"]{1,600}\] ")(?:[^\s"]{1,255} ){1,8}?\[%d/%b/%Y:${CLOCK}%z?\]`,
  ),
  layoutFormat("rails", RAILS_REQUEST + ISO),
  // A flow's start and end are neighbours in most formats. A count of bytes before them can have ten digits too.
  layoutFormat(
    "vpc-flow",
    raw`(?=(?:\S{1,64} ){0,60}?(?:eni|tgw)-[\da-f]{8})(?:\S{1,64} ){0,60}?(?=\d{10} \d{10}(?! ?\d{10}|\S))%s`,
  ),
  // For a stretch of MySQL's slow log that has no `# Time:`.
  layoutFormat("mysql-statement", raw`SET (?:\w{1,20}=\d{1,20},){0,2}timestamp=%s;`),
];
