/** Cuts the start of a line into the parts of a header: a time, a level, a group in brackets, or a word. */
import { LEVEL_WORD } from "../../../levels/text.ts";

const raw = String.raw;
const MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)";
const WEEKDAY = "(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?";
const DATE = [
  raw`\d{1,4}[-/.]\d\d?(?:[-/.]\d{1,4})?`,
  raw`\d{6}(?:\d\d)?`,
  raw`${WEEKDAY}(?:\d\d?[-/ ]${MONTH}(?:[-/ ]\d{2,4})?|(?:\d{4}[- ])?${MONTH}[- ] ?\d\d?(?:,? \d{4})?)`,
].join("|");
const CLOCK = raw`\d\d?:\d\d:\d\d(?:[.,:]\d{1,9})?(?: [AP]M)?`;
const ZONE = raw`(?:Z| ?[-+]\d\d:?\d\d| [-+]\d\d(?= ))?(?: (?:UTC|GMT|[A-Z]{1,3}[SDE]T))?`;
const EPOCH = raw`1\d{9}(?:\d{3}|\.\d{1,9})?|1\.\d{1,18}e\+09`;
const TIME = raw`(?:(?:(?:${DATE})(?:[T_:-]|,? {1,2}| - ))?${CLOCK}${ZONE}(?: 20\d\d(?=\]))?|\d{6}(?:\d\d)?[ T]\d{6}|${EPOCH})(?!\w)`;
const LEVEL = raw`(?:${LEVEL_WORD}|SUCCESS(?=  \|)|CONFIG(?= \[)|fail(?=: )|[VDIWEF](?=[ /!|\t\]]))(?![\w.=@']|-\w)`;

/** A bracket around the time or the level is only a separator, as more parts may share it. */
const OPENING = raw`(?<opening>\[ *(?=${TIME}|${LEVEL}[ \]/:|]|[\w-]{1,60} +(?:INFO|WARN|ERROR|DEBUG) )|[<(*](?=${LEVEL}[>)*]))?`;
const GROUP = raw`\[(?:[^[\]]|\[[^[\]]{0,80}\]){0,200}\]|\((?:[^()]|\([^()]{0,80}\)){0,200}\)|\{[^\s"{}]{0,100}\}|<[^\s<>]{1,100}>`;
const LETTER = raw`[^\s|,;:[\](){}"]`;
/** Inside a word may be a colon, Tomcat's `.[localhost]`, and the `ThreadId(01)` and `span{id=1}` of Rust's tracing. */
const INSIDE_WORD = raw`::?(?=[\w<])|:\/|(?<=\.)\[[^[\]\s]{0,80}\]|(?<=ThreadId)\(\d+\)|(?<=\w)\{\w+=[^{}]{0,400}\}`;
const WORD = `(?:${LETTER}|${INSIDE_WORD}){1,200}(?!${LETTER})`;
/** What follows a part: the end of a shared bracket, and then spaces and at most one separator. */
const SEPARATOR = raw` {0,80}(?:\]|(?<! )[>)*!])?(?:[ \t]{0,80}(?:\|{1,2}|(?:-{1,3}|::?|[>»]|->)(?!\S))|(?<! )[:,;/])?[ \t]{0,80}`;
const PART = new RegExp(
  ` {0,4}${OPENING}(?:(?<time>${TIME})|(?<level>${LEVEL})|(?<group>${GROUP})|(?<word>${WORD}))(?<separator>${SEPARATOR})`,
  "y",
);

export interface PrefixPart {
  readonly kind: "time" | "level" | "group" | "word";
  /** Without its brackets and padding. */
  readonly text: string;
  /** The bracket that comes first, or an empty string. */
  readonly bracket: string;
  /** The spaces and punctuation between this part and the next. */
  readonly separator: string;
  /** The offset of the next part. */
  readonly end: number;
}

export function partAt(line: string, start: number): PrefixPart | undefined {
  PART.lastIndex = start;
  const groups = PART.exec(line)?.groups;
  if (!groups) return undefined;
  const { opening = "", time, level, group, word, separator = "" } = groups;
  const kind = time ? "time" : level ? "level" : group ? "group" : "word";
  const text = time ?? level ?? word ?? group?.slice(1, -1).trim() ?? "";
  return { kind, text, bracket: (group ?? opening).charAt(0), separator, end: PART.lastIndex };
}
