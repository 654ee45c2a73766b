/** The default stream of a file that its program names by date or number, so that all the files of one log share it. */
import { basename, dirname, join } from "node:path";
import { defaultStream } from "../../core/storage/archive/keys.ts";
import { withoutCompression } from "./compressed-formats.ts";
import { logPathOf } from "./log-path.ts";

const YEAR = "(?:19|20)\\d\\d";
const MONTH = "(?:0[1-9]|1[0-2])";
const DAY = "(?:0[1-9]|[12]\\d|3[01])";
/** A time of day, a counter or both, after a date. */
const AFTER_DATE = "(?:[-._T:]?\\d+)*Z?";
/** What may follow a counter: the name's end, or one extension. */
const AT_END = "(?=(?:\\.[A-Za-z]+)?$)";

/**
 * The parts of a name that change from one file of a log to the next. Each pattern also matches the separator before
 * that part.
 */
const CHANGING_PARTS = [
  `(?<!\\d)${YEAR}[-._]?${MONTH}[-._]?${DAY}${AFTER_DATE}`, // access.2025-12-01.txt, log20251201_001.txt
  `(?<!\\d)${DAY}[-._]${DAY}[-._]${YEAR}${AFTER_DATE}`, // app-12-01-2025-1.log
  `(?<!\\d)${YEAR}[-._]?${MONTH}${AT_END}`, // app-2025-12.log
  "(?<=^u_[a-z]{2}|^ex)\\d{6}(?:\\d\\d)?(?!\\d)", // IIS: u_ex251201.log
  `(?<=[-._])1\\d{9}(?:\\d{3})?${AT_END}`, // rotatelogs: error_log.1764550001
  `(?<=[-._])(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)${AT_END}`, // postgresql-Mon.log
  `(?<=[-._])0\\d{4,}${AT_END}`, // mysql-slow.000012
  "^@[0-9a-f]{24}\\.[su]$", // svlogd and multilog
  // A number that follows a number is part of a name, as in an address or a version.
  `(?<=[^\\d.]\\.)\\d{1,4}${AT_END}`, // shop.1.log
].map((part) => new RegExp(`[-._]?${part}`));
/**
 * A counter that is removed only from a compressed file's name: `web-1.log` may be a log of its own, but in
 * `web-1.log.gz` the number counts rotations.
 */
const COUNTER_OF_COMPRESSED = /[-_]\d{1,3}(?=\.[A-Za-z]+$)/;
const DATED_FOLDERS = new RegExp(`/${YEAR}[-._/]?${MONTH}(?:[-._/]?${DAY})?(?=/|$)`, "g");

/** The path without any date or number of rotation: `/logs/2025-12/shop.1.log.gz` gives `/logs/shop.log`. */
export function undatedPathOf(path: string): string {
  let log = logPathOf(path);
  const isOnlyCompressed = log !== path && log === withoutCompression(path);
  // A wildcard in a logrotate config rotates rotated files again, to names such as `app.log.1.gz.1.gz`.
  while (withoutCompression(log) !== log && logPathOf(log) !== log) log = logPathOf(log);
  const parts = isOnlyCompressed ? [...CHANGING_PARTS, COUNTER_OF_COMPRESSED] : CHANGING_PARTS;
  const name = parts.reduce((rest, part) => rest.replace(part, ""), basename(log));
  const folder = dirname(log).replace(DATED_FOLDERS, "") || "/";
  if (name === basename(log)) return join(folder, name);
  // If the name was only a date, such as `2025-12-01.log`, the log is named after its folder.
  return join(folder, name.replace(/^\.log$|^[-._]+/, ""));
}

/**
 * The default stream of a file. Earlier releases removed fewer parts of a name, so if the host already has a stream
 * with the name that those releases gave, that name is kept.
 */
export function defaultStreamOf(path: string, hasStream: (stream: string) => boolean): string {
  const earlier = defaultStream(logPathOf(path));
  const shared = defaultStream(undatedPathOf(path));
  return !shared || (shared !== earlier && hasStream(earlier)) ? earlier : shared;
}
