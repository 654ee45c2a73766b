/** Turns a learnt spelling and place into a layout, so that learnt stamps are read as fast as the table's. */
import { DECIMAL_COMMA } from "./layout.ts";
import type { StampPlace } from "./recipe.ts";
import { layoutOfTimeFormat } from "./time-format.ts";

const raw = String.raw;

/** How far into a line a stamp is looked for. */
export const MAX_STAMP_OFFSET = 4000;

function literal(text: string): string {
  return Buffer.from(text, "latin1").toString("hex").replace(/../g, "\\x$&");
}

function placePattern(place: StampPlace): string {
  if ("after" in place) {
    // An indented line continues an entry, unless the place is a quoted key, as in JSON that is spread over lines.
    const start = place.after.startsWith('"') ? "" : raw`(?![ \t])`;
    return `${start}[^]{0,${MAX_STAMP_OFFSET}}?${/^\w/.test(place.after) ? raw`\b` : ""}${literal(place.after)}`;
  }
  const delimiter = literal(place.delimiter);
  const field = place.delimiter === " " ? "[^ ]* +(?! )" : `(?:(?:"[^"]*")+|(?!")[^${delimiter}]*)${delimiter} *(?! )`;
  const lead = /[a-z]/i.test(place.lead) ? "[A-Za-z]" : literal(place.lead);
  const padding = place.lead === "" && place.column === 0 ? "" : " {0,8}?";
  return `${padding}(?:${field}){${place.column}}${lead && `[^${delimiter}]{0,300}?${lead}`}`;
}

/** What may follow the clock on some lines of a log and not on others: a fraction, AM or PM, and a zone. */
function clockEnding(spelling: string): string {
  const fraction = spelling.includes("%M%S") ? "(?:[.,]?%f)?" : `(?:(?:[.:]|${DECIMAL_COMMA})%f)?`;
  const seconds = spelling.includes("%S") ? fraction : `(?::%S${fraction})?`;
  // After a syslog stamp, which has no year, comes a host name, and a host may be called PM or WEST.
  if (!/%y/i.test(spelling)) return raw`${seconds}(?:%z(?=[:\]]))?`;
  const zone = spelling.endsWith("%z") ? "" : raw`(?:%z| [A-Z]{2,5}(?= \d{4}))?`;
  const halfDay = spelling.includes("%p") ? "" : raw`(?:(?: |\xe2\x80\xaf)?%p(?![A-Za-z\d-]))?`;
  return seconds + halfDay + zone;
}

/** `spelling` is written with the directives of `time_format`. Undefined when it is not valid. */
export function learntLayout(spelling: string, place: StampPlace): string | undefined {
  if (spelling === "%s") return raw`${placePattern(place)}%s(?![\w-]|\.\d)`;
  const lastOfClock = spelling.includes("%S") ? "%S" : "%M";
  const layout = layoutOfTimeFormat(spelling)
    ?.replace(lastOfClock, () => lastOfClock + clockEnding(spelling))
    .replace("%d", "%d(?:st|nd|rd|th)?");
  // A day or an hour of one digit may be padded with a space.
  const padding = "after" in place || place.lead ? " ?" : "";
  return layout && raw`${placePattern(place)}${padding}(?<!\d)${layout}(?!\d)`;
}
