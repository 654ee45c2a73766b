/** The slow query log of MySQL, MariaDB and Percona Server: lines of header that start with `#`, and then SQL. */
import { CapturedFields } from "../../../fields/captured.ts";
import { type Aliases, aliases, CommonlyNamedFields, inMs } from "../../../fields/common-names.ts";
import { LayeredFields, LazyFields } from "../../../fields/layered.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { fieldsByWording, IP, wordings } from "../wordings.ts";

const raw = String.raw;
const HEADER =
  /^# +(?:Time: \d|User@Host: |(?:Query_time|Thread_id|Schema|Rows_affected|Bytes_sent|Tmp_tables|QC_[Hh]it|Full_scan|Filesort|Pages_\w+|InnoDB_\w+|Log_slow_\w+|Stored_routine|explain|administrator command): )/;
/** The account's name comes first, and may be empty. The name that the client gave is in brackets. */
const ACCOUNT = wordings(
  raw`# User@Host: [^[]*\[(?<user>[^\]]+)?\] @ +(?<client>[^\s[]+)? ?\[(?<ip>${IP})?\](?: +Id: +(?<Id>\d+)\b)?`,
);
/** A value may be empty, as that of `Schema` is before a database is chosen. */
const PAIR = /(?<= )([A-Z]\w*): (?![A-Z]\w*: )(\S+)/g;
const SESSION = /^(?:use `?(?<database>[^\s;`]+)`?|SET (?:\w+=\d+,)*timestamp=[\d.]+);\r?$/;
const BANNER = /^\S+, Version: \S+ .* started with:/;
/** A record of CloudWatch's holds a whole entry. Its statement starts within this many lines. */
const MAX_HEADER_LINES = 50;

const NAMES: Aliases = {
  duration_ms: aliases("Query_time", inMs(1000)),
  database: aliases("Schema"),
  thread: aliases("Thread_id Id"),
  bytes: aliases("Bytes_sent"),
};

function headerFields(line: string): Fields | undefined {
  if (!line.startsWith("#")) return new CapturedFields(SESSION.exec(line)?.groups ?? {});
  if (/^# (?:Time|explain):/.test(line)) return undefined;
  if (line.startsWith("# User@Host:")) return fieldsByWording(ACCOUNT, line);
  return new CapturedFields(Object.fromEntries(Array.from(line.matchAll(PAIR), ([, name, value]) => [name, value])));
}

function entryFields(text: string): Fields {
  const lines = text.split("\n", MAX_HEADER_LINES);
  const end = lines.findIndex((line) => !line.startsWith("#") && !SESSION.test(line));
  const header = end < 0 ? lines : lines.slice(0, end);
  const statement = end < 0 ? undefined : text.slice(header.join("\n").length + 1);
  return new CommonlyNamedFields(
    new LayeredFields(...header.map(headerFields), new CapturedFields({ statement })),
    NAMES,
  );
}

const isBeforeStatement = (line: string): boolean => HEADER.test(line) || SESSION.test(line);

function continuesEntry(text: string, previous: string): boolean | undefined {
  if (text.startsWith("# Time: ") || BANNER.test(text)) return false;
  // MariaDB leaves out the line with the time while the second stays the same.
  if (text.startsWith("# User@Host: ")) return previous.startsWith("# Time: ");
  const isSession = SESSION.test(text) && previous.startsWith("#");
  // In a log of one header to a record, as CloudWatch has, what follows a header is the next entry.
  return isSession || (isBeforeStatement(previous) && !previous.includes("\n")) ? true : undefined;
}

export const MYSQL_SLOW: TextFormat = {
  name: "mysql-slow",
  samples: [
    "# User@Host: ann[ann] @ web1 [192.0.2.9]  Id:    31",
    "# Thread_id: 31  Schema: shop  QC_hit: No",
    "# Query_time: 4.071491  Lock_time: 0.000212 Rows_sent: 3  Rows_examined: 77123",
    "use shop;",
  ],
  firstCharacter: /[#uS]/,
  read: (text) => (isBeforeStatement(text) ? new LazyFields(() => entryFields(text)) : undefined),
  continuesEntry,
};

const SQL_START =
  /^(?:select\s|(?:insert|replace)\s+(?:ignore\s+)?into\s|update\s+\S+\s+set\s|delete\s+from\s|(?:create|alter|drop|truncate|optimize|analyze)\s+(?:table|index)\s|call\s+[\w.]+\(|commit;|show\s.*;$)/i;

/** A statement on a line of its own, as in a slow query log. A verb in lower case may start prose, which has no `;`. */
export const SQL: TextFormat = {
  name: "sql",
  samples: ["SELECT * FROM carts WHERE total > 100;"],
  firstCharacter: /[SIRUDCATO]/i,
  read(text) {
    const isSql =
      SQL_START.test(text) && (/^[A-Z]{2}/.test(text) || text.endsWith(";") || /^select .* from /.test(text));
    return isSql ? new CapturedFields({ statement: text }) : undefined;
  },
};
