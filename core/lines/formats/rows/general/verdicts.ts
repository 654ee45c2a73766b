/** Judges whether a part that follows the time and the level is still header, or the start of the message. */
import {
  ABOUT_A_NAME,
  CODE_LIKE,
  ERLANG_PID,
  IDENTIFIER,
  mayStartMessage,
  NOT_A_LOGGER,
  NUMBER,
  QUALIFIED,
  REQUEST_ID,
  SOURCE,
  SOURCE_FILE,
  THREAD_AND_SOURCE,
  THREAD_LIKE,
} from "./names.ts";
import type { PrefixPart } from "./parts.ts";

/** In Rust's tracing, the names of spans come before a module's path. */
const RUST_MODULE = /^\w+(?:::\w+)+: /;
const COLUMN_SEPARATOR = /[|\t]|-|^ +:|[>»]/;

const hasLetterLevel = (parts: readonly PrefixPart[]): boolean =>
  parts.some(({ kind, text }) => kind === "level" && text.length === 1);

/** `unsure` is header only if a `header` follows it. */
type PartRole = "header" | "unsure" | "message";

/** Whether a part names a logger beyond doubt. */
export const isLogger = ({ text }: PrefixPart): boolean => QUALIFIED.test(text) && !NOT_A_LOGGER.test(text);

const isSource = (text: string): boolean => {
  const [, name = "", method] = SOURCE.exec(text) ?? [];
  return method !== undefined || SOURCE_FILE.test(name) || /^(?:[\w$]+\.)*[A-Z]\w*[a-z][\w$]*$/.test(name);
};

const isPlainName = ({ kind, text }: PrefixPart): boolean =>
  kind === "word" && IDENTIFIER.test(text) && !THREAD_LIKE.test(text);

export function judgeGroup(part: PrefixPart, before: readonly PrefixPart[]): PartRole {
  const { text, bracket, separator } = part;
  if (THREAD_AND_SOURCE.test(text) || isSource(text) || (bracket === "<" && ERLANG_PID.test(text))) return "header";
  if (closesHeader(before)) return "message";
  if (COLUMN_SEPARATOR.test(separator) || REQUEST_ID.test(text)) return "header";
  const previous = before.at(-1);
  // Android's `E/Tag( 577):`
  if (NUMBER.test(text) && separator.startsWith(":")) return "header";
  if (previous?.kind === "word" && !isLogger(previous) && !/^[A-Z_\d]+$/.test(previous.text)) return "unsure";
  if (THREAD_LIKE.test(text) || isLogger(part)) return "header";
  // After a logger there is room for one more name, such as that of a node.
  const isFull = before.slice(0, -1).some(isLogger);
  return bracket === "[" && !isFull && /^[\w.$@:-]*$/.test(text) ? "header" : "unsure";
}

/** `Word: text` is how many messages start, so a plain word before a colon needs more to speak for it. */
function isNameBeforeColon({ text }: PrefixPart, before: readonly PrefixPart[]): boolean {
  // Every line of Android's has a tag, and every line of Spark's, whose year has two digits, has a class.
  if (hasLetterLevel(before) || /^\d\d\/\d\d\/\d\d /.test(before[0]?.text ?? "")) return true;
  if (mayStartMessage(text) || NOT_A_LOGGER.test(text)) return false;
  const hasThread = before.some((part) => part.kind === "group" && THREAD_LIKE.test(part.text));
  // In `[api] payment: declined`, the group names the logger already.
  const hasName = before.some(({ kind, text }) => kind === "group" && IDENTIFIER.test(text) && !THREAD_LIKE.test(text));
  if (hasName) return !hasThread && CODE_LIKE.test(text);
  return hasThread || CODE_LIKE.test(text) || /^[a-z][\w-]*$|^[A-Z][a-z]+[eo]r$/.test(text);
}

/** `rest` is the start of the text after the part. */
export function judgeWord(part: PrefixPart, before: readonly PrefixPart[], rest: string): PartRole {
  const { text, separator } = part;
  const isColumn = COLUMN_SEPARATOR.test(separator);
  const isSetOff = isColumn || separator.includes(":") || separator.length > 1;
  if (text.includes("::") && separator === ": " && isLogger(part) && !before.some(isLogger)) return "header";
  if (separator === ": " && !isLogger(part) && RUST_MODULE.test(rest) && !closesHeader(before)) return "unsure";
  if (closesHeader(before) && !(isSetOff && (isSource(text) || THREAD_LIKE.test(text)))) return "message";
  const previous = before.at(-1);
  if (previous?.kind === "level" && previous.separator.includes(":") && !isLogger(part) && !isSource(text))
    return "message";
  if (separator.includes("]") || (isSource(text) && separator !== "")) return "header";
  // A message of one word is followed by its data, or by nothing.
  if (rest.startsWith('{"') && !isLogger(part)) return "message";
  const isBetweenColumns = isColumn && (separator.includes("---") || COLUMN_SEPARATOR.test(previous?.separator ?? ""));
  if (NUMBER.test(text)) return isBetweenColumns ? "header" : "unsure";
  if (REQUEST_ID.test(text)) return isColumn ? "header" : "unsure";
  if (text.includes("=")) return "unsure";
  const hasLogger = before.some((other) => other.kind === "word" && (isLogger(other) || isSource(other.text)));
  if (isLogger(part) && !hasLogger) {
    const isClass = /[.\\][A-Z]\w*[a-z]|::/.test(text);
    const endsPhrase = SOURCE_FILE.test(text) ? /^[[(]/.test(rest) : /^[A-Z[(]/.test(rest);
    const isLong = text.split(".").length > 2 && !ABOUT_A_NAME.test(rest);
    return isClass || isSetOff || endsPhrase || isLong ? "header" : "message";
  }
  if (!IDENTIFIER.test(text) || rest === "") return "message";
  if (THREAD_LIKE.test(text) && (isColumn || /\d\)?$|^main$|Thread$/.test(text))) return isColumn ? "header" : "unsure";
  if (hasLogger || before.some((other) => isLogger(other) || isPlainName(other))) return "message";
  if (isColumn) return mayStartMessage(text) && /^ +- /.test(separator) ? "message" : "header";
  if (separator.startsWith(":")) return isNameBeforeColon(part, before) ? "header" : "message";
  if (mayStartMessage(text) && !hasLetterLevel(before)) return "message";
  // A name in a padded column.
  if (separator.length > 1 && /^[A-Z_]+$|[a-z][A-Z]/.test(text)) return "header";
  // In `Upload (3 files) - done`, a plain word and its brackets are prose.
  const isProse = separator === " " && /^[A-Z]?[a-z]+$/.test(text) && !/^.\w+\.\w+:/.test(rest);
  return /^[[(]/.test(rest) && !isProse ? "unsure" : "message";
}

/** Whether the separator after a name is the last of the header, as in `Orders: text` and `Orders - text`. */
function closesHeader(parts: readonly PrefixPart[]): boolean {
  const last = parts.at(-1);
  if (!last || last.kind === "time") return false;
  const isName =
    last.kind !== "level" && !NUMBER.test(last.text) && !THREAD_LIKE.test(last.text) && !last.text.includes("=");
  return isName && /:|(?<!-)- /.test(last.separator);
}
