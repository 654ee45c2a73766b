/** What the first lines of a file say about its stamps: their zone, or their column. */

/** Logs that are in UTC and do not say so. The lines count too, because an archive may lack the header. */
const UTC_LOGS = [
  // The header of a W3C extended log.
  /^#Fields:.*[ \t]time(?!\S)/m,
  // IIS.
  /^\d{4}-\d\d-\d\d [\d:]{8} (?:W3SVC\d+ |[\da-f.:%]+ [A-Z]{3,8} \/\S* \S+ \d{2,5} \S+ [\da-f.:%]+ )/m,
  // CloudFront, as columns and as JSON.
  /^\d{4}-\d\d-\d\d\t[\d:]{8}\t[A-Z]{3}\d+\S*\t\d+\t|^\{.*"x-edge-(?:location|result-type|request-id)":/m,
  // A Network Load Balancer.
  /^tls \d\.\d \S+ net\//m,
];
/** Windows Firewall borrows the W3C header, and says when it keeps local time. */
const LOCAL_TIME = /^#Time Format: Local/m;

const COLUMN_NAME = /^[a-z_@][\w .()/-]*$/i;
const TIME_COLUMN = /^[@_]?(?:ts|(?:date|event|log)?[ _-]?time(?:stamp)?)$/i;

export function isUtcLog(head: string): boolean {
  return UTC_LOGS.some((pattern) => pattern.test(head)) && !LOCAL_TIME.test(head);
}

export interface TimeColumn {
  readonly delimiter: string;
  readonly column: number;
}

/** The column that the first line names as the time, in CSV and its kin, or as the start, in a VPC flow log. */
export function timeColumnOf(head: string): TimeColumn | undefined {
  const header = head.replace(/^\xef\xbb\xbf|\r?\n.*/gs, "");
  const delimiter = [..."\t,;|"].find((character) => header.includes(character)) ?? " ";
  const names = header.split(delimiter).map((name) => name.replaceAll('"', "").trim());
  if (!names.every((name) => COLUMN_NAME.test(name))) return undefined;
  const column = names.findIndex((name) => (delimiter === " " ? name === "start" : TIME_COLUMN.test(name)));
  return column < 0 ? undefined : { delimiter, column };
}
