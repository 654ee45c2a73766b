/** What PostgreSQL writes after its `log_line_prefix`: a label such as `LOG:`, two spaces, and the message. */
import { CapturedFields } from "../../fields/captured.ts";
import { LayeredFields } from "../../fields/layered.ts";
import type { Fields } from "../../fields/values.ts";
import { detailsOf, IP, wordings } from "./wordings.ts";

const raw = String.raw;
/** The labels of the lines that add to a message, with the field that each one gives. */
const FIELD_OF_LABEL: Readonly<Record<string, string>> = {
  DETAIL: "detail",
  HINT: "hint",
  QUERY: "internal_query",
  CONTEXT: "context",
  LOCATION: "location",
  STATEMENT: "statement",
  BACKTRACE: "backtrace",
};
export const ADDED_LABEL: string = Object.keys(FIELD_OF_LABEL).join("|");
export const SEVERITY: string = "LOG|ERROR|FATAL|PANIC|WARNING|NOTICE|INFO|DEBUG[1-5]?";
/** With `log_error_verbosity = verbose`, the SQLSTATE code comes before the message. */
const LABELLED = new RegExp(raw`^(?:(${SEVERITY}):  (?:((?=.{0,4}\d)[\dA-Z]{5}): )?|(${ADDED_LABEL}):  )(.*)`, "s");

const HOST = raw`host=(?:(?<ip>${IP})|\S+)(?: port=(?<port>\d+)\b)?`;
const SESSION = raw`user=(?<user>\S+)(?: database=(?<database>\S+))?`;
const STATEMENT = "(?<step>statement|execute|parse|bind)(?: [^:]{1,200})?: (?<statement>.*)";
const DETAILS = wordings(
  raw`duration: (?<duration_ms>[\d.]+) ms(?:  ${STATEMENT})?`,
  `(?=statement: |execute )${STATEMENT}`,
  `connection received: ${HOST}`,
  raw`(?:replication )?connection authorized: ${SESSION}(?: application_name=(?<application_name>.{1,200}?)(?= SSL | GSS |$))?`,
  raw`connection authenticated: (?:identity|user)="(?<user>[^"]*)" method=(?<auth_method>\S+)`,
  raw`disconnection: session time: (?<session_time>\S+) ${SESSION} ${HOST}`,
  raw`(?<auth_method>\w+) authentication failed for user "(?<user>.*)"`,
  `(?:no pg_hba.conf entry|pg_hba.conf rejects connection) for host "(?:(?<ip>${IP})|[^"]*)", user "(?<user>[^"]*)", database "(?<database>[^"]*)"`,
  raw`temporary file: path "[^"]*", size (?<bytes>\d+)\b`,
  `automatic (?:aggressive )?(?:vacuum|analyze) (?:to prevent wraparound )?of table "(?<table>[^"]*)"`,
);

/** The fields in the wording of a message, such as a statement and its duration. */
export const postgresDetails = (message: string | undefined): Fields => detailsOf(DETAILS, message);

/** Reads a text such as `LOG:  duration: 1.5 ms`. Undefined if it does not start with one of PostgreSQL's labels. */
export function postgresMessageFields(text: string): Fields | undefined {
  const match = LABELLED.exec(text);
  if (!match) return undefined;
  const [, severity, code, label, message] = match;
  if (label) return new CapturedFields({ [FIELD_OF_LABEL[label] ?? label]: message, message });
  const own = new CapturedFields({ error_severity: severity, sql_state_code: code, message });
  return new LayeredFields(own, postgresDetails(message));
}
