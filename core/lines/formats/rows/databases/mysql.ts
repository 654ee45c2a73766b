/** The error log and the general query log of MySQL and MariaDB. */
import { CapturedFields } from "../../../fields/captured.ts";
import { LayeredFields } from "../../../fields/layered.ts";
import type { TextFormat } from "../../format.ts";
import { detailsOf, fieldsByWording, IP, wordings } from "../wordings.ts";

const raw = String.raw;
const ISO_TIME = raw`\d{4}-\d\d-\d\dT[\d:]{8}\.\d{6}(?:Z|[-+][\d:]{5})`;
const CLOCK = raw` [ \d]\d:\d\d:\d\d`;
const SHORT_TIME = raw`\d{6}${CLOCK}`;
/** MySQL 5.5 and older write a year of two digits and no thread. */
const START = raw`(?:${ISO_TIME}|\d{4}-\d\d-\d\d${CLOCK}) +(?<thread>(?:0x)?[\da-f]+) +|${SHORT_TIME} +`;
const LABEL = raw`\[(?<label>Note|Warning|ERROR|System)\] |(?=InnoDB: |mysqld_safe )`;
const CODE = raw`\[(?<err_code>MY-\d+)\] \[(?<subsystem>\w+)\] `;
const LINE = new RegExp(`^(?:${START})(?:${LABEL})(?:${CODE})?(?<message>.*)`, "s");
const HOST = `'(?<client>(?<ip>${IP})|[^']*)'`;
const DETAILS = wordings(
  `Access denied for user '(?<user>.*)'@${HOST}(?: to database '(?<database>[^']*)')?`,
  raw`Aborted connection \d+ to db: '(?:unconnected|(?<database>[^']*))' user: '(?<user>.*)' host: ${HOST}(?: \((?<reason>[^()]*)\))?`,
  `IP address ${HOST}`,
  "(?<subsystem>InnoDB|WSREP|Aria|RocksDB|Event Scheduler|Slave SQL|Slave I/O): ",
);

export const MYSQL: TextFormat = {
  name: "mysql",
  samples: [
    "2026-03-01T10:00:00.123456Z 0 [ERROR] [MY-010119] [Server] Aborting",
    "2026-03-01  9:00:00 31 [Warning] Access denied for user 'ann'@'192.0.2.9' (using password: YES)",
    "260301 10:00:00 [Note] InnoDB: Shutdown completed",
  ],
  firstCharacter: /\d/,
  read(text) {
    const groups = LINE.exec(text)?.groups;
    return groups && new LayeredFields(new CapturedFields(groups), detailsOf(DETAILS, groups.message));
  },
};

/** MariaDB and old versions of MySQL write the time only when the second changes. */
const COMMAND = raw`(?:(?:${ISO_TIME}|${SHORT_TIME})\t|\t\t) *(?<thread>\d+) (?<command>[A-Z][A-Za-z ]{2,20})\t`;
const ARGUMENT = raw`(?<=(?:Query|Prepare|Execute)\t)(?<statement>.*)|(?<=DB\t)(?<schema>.*)|(?<user>[^\s@]+)@(?<client>(?<ip>${IP})|\S+) (?:as \S+ )?on (?<database>\S+)?`;
const GENERAL_LINE = wordings(`${COMMAND}(?:${ARGUMENT})?`);

export const MYSQL_GENERAL: TextFormat = {
  name: "mysql-general",
  samples: [
    "2026-03-01T10:00:00.123456Z\t   31 Query\tSELECT * FROM carts",
    "260301 10:00:00\t    31 Connect\tann@192.0.2.9 on shop using TCP/IP",
  ],
  firstCharacter: /[\d\t]/,
  read: (text) => fieldsByWording(GENERAL_LINE, text),
  continuesEntry: (text) => (text.startsWith("\t\t") && fieldsByWording(GENERAL_LINE, text) ? false : undefined),
};
