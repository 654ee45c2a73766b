/** Reduces a text to the words that stay the same each time that its program writes it. */
import { PLACEHOLDER } from "../../../lines/fields/route-ids.ts";
import { monthNumber } from "../../../lines/timestamps/month-names.ts";
import { remembered } from "./remembered.ts";

const raw = String.raw;
const MAX_LENGTH = 1000;

/** Any word with a digit: a number, an id, an address, a time. It becomes `0`, which stands for every value below. */
const WITH_DIGIT = /\b[A-Za-z_]*\d\w*(?:[.:,]\d\w*|-[a-f]*\d\w*|-[a-f]{4}\b(?=-))*/g;
const VALUE = "0";
/** A character of a name or a path. */
const INNER = raw`[^\s"'\x60,;:=|()[\]{}<>]`;
const START = `(?<!${INNER})`;
/** The punctuation at the end of a name belongs to the sentence. */
const NOT_AFTER_STOP = "(?<![.:,;?!])";
const SIZE_UNIT = "[kmgtp]i?b(?:ps|it)?|b|(?:kilo|mega|giga|[kmg])?(?:bytes?|bits?)|[kmg]";
/** The Greek mu is escaped, because one character beyond Latin-1 doubles the memory that the bundle's text takes. */
const TIME_UNIT = raw`[nuµ\u03bcm]?s|(?:nano|micro|milli|[num])?sec(?:ond)?s?|millis|min(?:ute)?s?|h|h(?:ou)?rs?|days?|weeks?`;
const MONTH =
  "Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sept?|Oct(?:ober)?|Nov|Dec|(?:Sept|Nov|Dec)ember";
const ANY_NAME = "[A-Za-zÀ-ÿа-яś-ź]{3,12}";
const WEEKDAY = "(?:Mon|Tues?|Wed(?:nes)?|Thu(?:rs?)?|Fri|Sat(?:ur)?|Sun)(?:day)?";
/** Weekdays as other languages abbreviate them before a date. */
const FOREIGN_WEEKDAY = `(?:Mo|Di|Mi|Do|Fr|Sa|So|lun|mar|mer|jeu|ven|sam|dim|mié|jue|vie|sáb|dom|gio|sab)[.,]`;
const ZONE = "UTC|GMT|Z|[AP]M|[ap]m|MSK|(?:[CEMPAHJKIBNS]|AK|NZ|A[CEW]|SA)[SD]T|[CEWM]ES?T";
const HEX_GROUP = "(?:0|[a-f]{2}|[a-f]{4})";
const DOMAIN = "com|net|org|edu|gov|io|dev|cloud|local|localdomain|internal|lan|corp|svc|arpa|example|test";

type Replacement = string | ((match: string) => string);

const asMonth = (name: string): string => (monthNumber(Buffer.from(name).toString("latin1")) > 0 ? VALUE : name);

const step = (source: string, replacement: Replacement = VALUE, flags = ""): [RegExp, Replacement] => [
  new RegExp(source, `g${flags}`),
  replacement,
];

/** Applied in order, to a text whose words with digits are `0`. */
const STEPS = [
  step(raw`[ \t\r\n]{2,}|[\t\r\n]`, " "),
  // A URL, a path of Windows or Unix, an e-mail address, a host's name
  step(raw`${START}[a-zA-Z0][\w+.-]*:\/\/[^\s"'<>|)\]]*${NOT_AFTER_STOP}`),
  step(raw`(?:\b[A-Za-z]:|\\)\\(?:${INNER}|(?:(?: [A-Z]\w*){1,2}(?: \(0\))?(?=\\)))*${NOT_AFTER_STOP}`),
  step(raw`${START}(?:\.{0,2}|~)\/(?:${INNER}*\?[^\s"']*|${INNER}+)${NOT_AFTER_STOP}`),
  step(raw`${START}[\w.-]+\/(?:[\w.-]+\/${INNER}*|[\w-]+\.\w${INNER}*)${NOT_AFTER_STOP}`),
  step(raw`${START}[\w.+-]+@[\w-]+(?:\.[\w-]+)+`),
  step(raw`${START}(?:[a-z0-]+\.)+(?:${DOMAIN}|[a-z0-]+\.(?!id|ms|ok)[a-z]{2})(?![\w(-]|\.\w| ?=)`),
  step(raw`\b(?:[a-f]{8,}|[A-F]{8,}|localhost)\b`),
  // A hardware address or an IPv6 address, some of whose groups may have no digit
  step(raw`(?:\b${HEX_GROUP}|(?<![\w:]):)(?:::?${HEX_GROUP})+\b|\b0::(?!\w)`, VALUE, "i"),
  // A month's name. In other languages it may be an English word, such as "out", so it needs a whole date around it.
  step(raw`\b(?:${MONTH})\.?(?= 0)|(?<=0 (?:of )?)(?:${MONTH})\b`),
  step(raw`(?<![A-Za-z])${ANY_NAME}\.?(?= 0,? 0)`, asMonth),
  step(raw`(?<=0\.? (?:de )?)${ANY_NAME}\.?(?=,? (?:de )?0)`, asMonth),
  // A name with a value in it, and its sign: `worker-0`, `blk_-0`, `+0`, `<0`
  step(raw`(?:(?<![\w>])[<>](?=0(?!>)))?${START}${INNER}*0${INNER}*${NOT_AFTER_STOP}`),
  step("0(?::+0)+"),
  step(raw`\b(?:${WEEKDAY}|${FOREIGN_WEEKDAY}),? (?:0 )?(?=0)`, ""),
  step(raw`0(?: (?:${ZONE}|${WEEKDAY})(?![\w=/-])| \((?:${ZONE})\))+`),
  // A size or a length of time, also with a second spelling in brackets
  step(
    raw`0 (?:${SIZE_UNIT}|${TIME_UNIT})(?:\/s(?:ec)?|\(s\))?(?![\w=/-])(?: \(0 (?:${SIZE_UNIT}|${TIME_UNIT})\))?`,
    VALUE,
    "i",
  ),
  // A value that is empty
  step(raw`(?<=\w=)(?=[ ,;)]|$)`),
  // A list is cut to a length at which it still shows that it is one.
  step(raw`(0(?:,? ?0){3})(?:,? ?0)+`, "$1"),
];

function maskedOutline(outline: string): string {
  let text = outline;
  // A test is several times faster than a replacement that finds nothing.
  for (const [pattern, replacement] of STEPS)
    if (pattern.test(text)) text = text.replace(pattern, replacement as string);
  return text.trim().replaceAll(VALUE, PLACEHOLDER);
}

/** Most lines of a log differ only in words with digits, so the result of the other steps is remembered and reused. */
const maskedByOutline = remembered(maskedOutline);

/** The start of a text, with `0` for each word that has a digit. */
export function maskedStart(text: string): string {
  const start = text.length > MAX_LENGTH ? text.slice(0, MAX_LENGTH).replace(/\b\w+$/, VALUE) : text;
  return start.replace(WITH_DIGIT, VALUE);
}

/** Puts `<*>` in the place of each value. A word that remains between spaces is a whole word of the text. */
export const masked = (text: string): string => maskedByOutline(maskedStart(text));
