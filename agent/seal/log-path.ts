/** What a rotated file's name says of where the file came from. */
import { withoutCompression } from "./compressed-formats.ts";

const SET_ASIDE = /-\d{10}(?:-\d+)?\.(?:held|backup)$/;
/** The temporary endings that a compressor uses while it writes a file, before it gives the file its final name. */
const UNFINISHED = /(?<=[^/])\.(?:tmp|temp|part)$/;
const DATE = /(?<=[^/])[-._](?:19|20)\d\d[-._]?[01]\d[-._]?[0-3]\d(?:[-._T]?\d[\d:.-]*)?(?=(\.log)?$)/;
/** A number that follows a number is part of a name, as in a log for each IP address. */
const NUMBER = /(?<=[^/])(?<!\.\d+)\.\d{1,4}$/;

/** The path of the file that a compressor made this one from: `x.gz`, `x.tmp` and `x.gz.tmp` all give `x`. */
export function uncompressedPathOf(path: string): string {
  return withoutCompression(path.replace(SET_ASIDE, "").replace(UNFINISHED, ""));
}

/** The log that a rotated file came from: `access.log.2.gz` and `access.log-20260301` are `access.log`. */
export function logPathOf(path: string): string {
  const plain = uncompressedPathOf(path);
  const log = plain.replace(DATE.test(plain) ? DATE : NUMBER, "");
  // Without a date or number before it, an ending such as .tmp is part of the log's own name.
  return (log === plain ? withoutCompression(path.replace(SET_ASIDE, "")) : log) || path;
}

/** The digits of the date, and of any time or number after it, in a file's own name. */
export function dateInName(path: string): string | undefined {
  const name = uncompressedPathOf(path).replace(/.*\//s, "");
  return /(?<!\d)(?:19|20)\d\d[-._]?[01]\d[-._]?[0-3]\d(?:[-._T:]?\d+)*/.exec(name)?.[0].replace(/\D/g, "");
}

const YEAR = String.raw`((?:19|20)\d\d)`;
const MONTH = "(0[1-9]|1[0-2])";
const DAY = String.raw`(0[1-9]|[12]\d|3[01])`;
/**
 * A date in the file's own name counts first, and then a date that the names of the nearest folders spell out, as in
 * `2026/03/`.
 */
const PATH_DATES = [
  String.raw`(?<!\d)${YEAR}[-._]?${MONTH}[-._]?${DAY}(?:\d\d){0,3}(?!\d)[^/]*$`,
  String.raw`(?<!\d)${YEAR}[-._]${MONTH}(?!\d)[^/]*$`,
  `^.*/${YEAR}[-._/]?${MONTH}(?:[-._/]?${DAY})?/`,
].map((pattern) => new RegExp(pattern, "s"));

/** The day or the month that a path names: `2026-03-01` for `messages-20260301`, and `2026-03` for `2026/03/auth.log`. */
export function dateInPath(path: string): string | undefined {
  const match = PATH_DATES.map((pattern) => pattern.exec(path)).find(Boolean);
  return match?.slice(1).filter(Boolean).join("-");
}
