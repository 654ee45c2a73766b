/** The layout that most programs use: a time, a level, and a thread, a pid and a logger in some order, then the message. */
import { CapturedFields, type Captures } from "../../../fields/captured.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { REQUEST_IN_MESSAGE } from "../http/app-servers.ts";
import { leadingParts, THREAD_AND_LEVEL, wholeHeader } from "./header.ts";
import {
  ERLANG_PID,
  NO_NAME,
  NOT_A_LOGGER,
  NUMBER,
  REQUEST_ID,
  SOURCE,
  SOURCE_FILE,
  THREAD_AND_SOURCE,
  THREAD_LIKE,
} from "./names.ts";
import type { PrefixPart } from "./parts.ts";
import { isLogger } from "./verdicts.ts";

const LOGFMT_START = /^(?:\S+ ){0,2}(?:level|lvl|msg|time|ts)=/;
/** Kafka's layout has the logger after the message. */
const LOGGER_AT_END = / \(([a-z]\w*(?:\.[\w$]+){1,20})(?::\d+)?\)$/;
const MAX_LOGGER_LENGTH = 300;
/** zap writes its fields as JSON after the message. */
const DATA_AFTER_MESSAGE = '\t{"';

/** Takes what a part's shape alone tells. False if it is a name whose role depends on the other names. */
function takeByShape({ kind, text, bracket }: PrefixPart, captures: Captures): boolean {
  if (kind === "time" || kind === "level" || NO_NAME.test(text)) return true;
  const number = NUMBER.exec(text)?.[1];
  const both = THREAD_AND_SOURCE.exec(text);
  const source = SOURCE.exec(text);
  const thread = THREAD_AND_LEVEL.exec(text)?.[1];
  if (number !== undefined || (bracket === "<" && ERLANG_PID.test(text))) {
    if (number !== "0") captures[captures.pid === undefined ? "pid" : "thread"] ??= number ?? text;
  } else if (both) [, captures.thread, captures.logger, captures.line] = both;
  else if (thread) captures.thread = thread;
  else if (REQUEST_ID.test(text)) captures.request_id ??= REQUEST_ID.exec(text)?.[0];
  else if (source?.[1] && (source[2] || /[.A-Z]/.test(source[1])) && (kind === "word" || /\./.test(source[1]))) {
    captures[SOURCE_FILE.test(source[1]) ? "file" : "logger"] ??= source[1];
    captures.function = source[2] ?? source[4];
    captures.line = source[3];
  } else return text.includes("=") && !THREAD_LIKE.test(text);
  return true;
}

function namesIn(header: readonly PrefixPart[]): Captures {
  const captures: Captures = {};
  const names = header.filter((part) => !takeByShape(part, captures));
  const levelEnd = header.find(({ kind }) => kind === "level")?.end ?? 0;
  const take = (part: PrefixPart | undefined): string | undefined =>
    part && names.splice(names.indexOf(part), 1)[0]?.text;
  const isThread = ({ text }: PrefixPart): boolean => THREAD_LIKE.test(text);
  const isQualified = (part: PrefixPart): boolean => isLogger(part) && !/-\d+$/.test(part.text);
  captures.logger ??= take(
    names.findLast((part) => part.kind === "word" && isQualified(part)) ?? names.find(isQualified),
  );
  captures.thread ??= take(names.find((part) => part.kind === "group" && isThread(part)) ?? names.find(isThread));
  captures.logger ??= take(names.findLast(({ kind }) => kind === "word"));
  // If the logger is known, a group in brackets that no shape explains is taken for the thread. When the logger is
  // itself in a group, only a group in round brackets is.
  const isLoggerInGroup = header.some(({ kind, text }) => kind === "group" && text === captures.logger);
  const group = names.findLast(({ kind, bracket }) => kind === "group" && (!isLoggerInGroup || bracket === "("));
  if (captures.logger !== undefined) captures.thread ??= take(group);
  const words = names.filter(({ text }) => /^[A-Za-z_]\S*$/.test(text));
  captures.logger ??= take(words.find(({ end }) => end > levelEnd) ?? words[0]) ?? captures.file;
  captures.thread ??= take(names.find(({ text }) => text.includes(" ")));
  captures.context = names[0]?.text;
  // log4net and NLog number their threads, in the place where Java has a thread's name.
  const [, second, level] = header;
  const isNumbered =
    second?.kind === "group" &&
    level?.kind === "level" &&
    level.bracket === "" &&
    /^[A-Z]\w*\./.test(captures.logger ?? "");
  if (isNumbered && captures.thread === undefined) {
    captures.thread = captures.pid;
    captures.pid = undefined;
  }
  return captures;
}

function loggerAtEnd(line: string, leading: readonly PrefixPart[]): Captures | undefined {
  const found = leading.length === 2 && line.startsWith("[") && LOGGER_AT_END.exec(line.slice(-MAX_LOGGER_LENGTH));
  return found && !NOT_A_LOGGER.test(found[1] ?? "")
    ? { logger: found[1], message: line.slice(leading[1]?.end, -found[0].length) }
    : undefined;
}

function layoutFields(line: string): Fields | undefined {
  const leading = leadingParts(line);
  if (!leading) return undefined;
  const hasTime = leading.some(({ kind }) => kind === "time");
  const ofKafka = hasTime ? loggerAtEnd(line, leading) : undefined;
  if (ofKafka) return new CapturedFields(ofKafka);
  const header = wholeHeader(line, leading);
  // A line with no time has little to show that it has this layout, and its `message` stays that of its envelope.
  if (!hasTime) return header.some(isLogger) ? new CapturedFields(namesIn(header)) : undefined;
  const start = header.at(-1)?.end ?? 0;
  const end = line.indexOf(DATA_AFTER_MESSAGE, start);
  return new CapturedFields({ ...namesIn(header), message: line.slice(start, end < 0 ? undefined : end) || undefined });
}

export const GENERAL: TextFormat = {
  name: "general",
  samples: [
    "2026-03-01 10:00:00,001 ERROR [worker-1] com.example.Orders - checkout failed",
    "2026-03-01T10:00:00.123+01:00  INFO 4410 --- [           main] c.e.shop.Application     : Started in 2.1 seconds",
    "[2026-03-01T10:00:00,123][WARN ][o.e.c.r.Allocator] [node-a] disk is nearly full",
    "2026-03-01T10:00:00.123Z\tinfo\tcart\tshop/cart.go:41\titem added",
    "03-01 10:00:00.123  4410  4431 E CartView: image is missing",
    "[2026-03-01T10:00:00Z ERROR shop::cart] total is negative",
  ],
  firstCharacter: /[\dA-Z[(< ]/,
  read: (text) => (LOGFMT_START.test(text) ? undefined : layoutFields(text)),
  pairs: "win",
  variants: [REQUEST_IN_MESSAGE],
};
