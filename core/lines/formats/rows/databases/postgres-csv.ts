/** PostgreSQL's `csvlog`. Newer versions add columns at the end, and a quoted column may go on in the next line. */
import { CapturedFields, type Captures } from "../../../fields/captured.ts";
import { LayeredFields, LazyFields } from "../../../fields/layered.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { postgresDetails } from "../postgres-message.ts";
import { detailsOf, IP, wordings } from "../wordings.ts";
import { POSTGRES_TIME } from "./postgres.ts";

const raw = String.raw;
const COLUMNS = `log_time user database pid connection_from session_id session_line_num command_tag session_start_time
  virtual_transaction_id transaction_id error_severity sql_state_code message detail hint internal_query
  internal_query_pos context statement query_pos location application_name backend_type leader_pid query_id`.split(
  /\s+/,
);
const SHORT_TEXT = '(?:"[^"]{0,300}")?';
const START = new RegExp(raw`^${POSTGRES_TIME},${SHORT_TEXT},${SHORT_TEXT},\d+,${SHORT_TEXT},[\da-f]+\.[\da-f]+,`);
const COLUMN = /(?:"([^"]*(?:""[^"]*)*)"?|([^,]*))(?:,|$)/y;
const CLIENT = wordings(raw`(?<ip>${IP}):(?<port>\d+)$`, `(?<ip>${IP})$`);

function columnsOf(text: string): Fields {
  const captures: Captures = {};
  COLUMN.lastIndex = 0;
  for (const name of COLUMNS) {
    const column = COLUMN.exec(text);
    if (!column) break;
    captures[name] = (column[1]?.replaceAll('""', '"') ?? column[2]) || undefined;
  }
  const client = detailsOf(CLIENT, captures.connection_from);
  return new LayeredFields(new CapturedFields(captures), client, postgresDetails(captures.message));
}

export const POSTGRES_CSV: TextFormat = {
  name: "postgres-csv",
  samples: [
    '2026-03-01 10:00:00.123 UTC,"ann","shop",4410,"192.0.2.9:50112",69a40e20.113a,3,"SELECT",2026-03-01 09:59:58 UTC,3/7,0,ERROR,42P01,"relation ""cart"" does not exist",,,,,,"TABLE cart",7,,"psql","client backend",,0',
  ],
  firstCharacter: /\d/,
  read: (text) => (START.test(text) ? new LazyFields(() => columnsOf(text)) : undefined),
};
