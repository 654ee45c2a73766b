/** Rewrites a line of JSON or logfmt for a list: its message first, and then its other fields. */
import { JsonFields, parseObject } from "../../../core/lines/fields/json.ts";
import { LogfmtFields } from "../../../core/lines/fields/logfmt.ts";
import { type Fields, textOf, type Value } from "../../../core/lines/fields/values.ts";
import { isJsonObject, unwrap, withoutDecoration } from "../../../core/lines/formats/envelopes/unwrap.ts";

const MESSAGE_NAMES = ["message", "msg", "@m", "@message", "MESSAGE", "Message", "event", "@mt", "log"];
/** The list has a column for the time. */
const TIME_NAMES = ["time", "timestamp", "@timestamp", "ts", "@t", "t"];
const STAMP = /^(?:\d{4}-\d\d-\d\d[T ]\d\d:|\d{10})/;
const LEADING_STAMP = /^\d{4}-\d\d-\d\d[T ]\d\d:\S+ +/;
const PAIR = /([\p{L}_@][\p{L}\p{N}_@./-]*)=(?:"[^"\\]*(?:\\.[^"\\]*)*"|[^\s"']*)(?: +|$)/guy;

/** Undefined unless the fields hold all of the text, so that a digest hides nothing that the line says. */
function fieldsOfWhole(text: string): Fields | undefined {
  if (isJsonObject(text)) return parseObject(text) && new JsonFields(text);
  const rest = text.replace(LEADING_STAMP, "");
  const pairs = [...rest.matchAll(PAIR)];
  const isWhole = pairs.reduce((length, [pair]) => length + pair.length, 0) === rest.length;
  const hasRepeats = new Set(pairs.map(([, name]) => name)).size < pairs.length;
  return pairs.length > 1 && isWhole && !hasRepeats ? new LogfmtFields(rest) : undefined;
}

const onOneLine = (text: string): string => text.trimEnd().replace(/\r?\n/g, "\\n");

function pairOf([name, value]: readonly [string, Value]): string {
  const needsQuotes = typeof value === "string" && /^$|[\s"]/.test(value);
  return `${onOneLine(name)}=${needsQuotes ? JSON.stringify(value) : textOf(value)}`;
}

/** Undefined for a line that is not JSON or logfmt. `shownElsewhere` are the fields to leave out. */
export function digestOf(
  line: string,
  shownElsewhere: readonly string[],
): { text: string; messageLength: number } | undefined {
  const { own, program } = unwrap(line);
  const fields = fieldsOfWhole(own) ?? fieldsOfWhole(withoutDecoration(line));
  if (!fields) return undefined;
  const messageName = MESSAGE_NAMES.find((name) => typeof fields.get(name) === "string");
  const timeName = TIME_NAMES.find((name) => STAMP.test(textOf(fields.get(name) ?? "")));
  const others = fields.names().flatMap((name) => {
    const value = fields.get(name);
    const isShown = name === messageName || name === timeName || shownElsewhere.includes(name);
    return value === undefined || isShown ? [] : [pairOf([name, value])];
  });
  const said = messageName === undefined ? "" : onOneLine(textOf(fields.get(messageName) ?? ""));
  const message = program && said ? `${program}: ${said}` : said;
  const text = [message, others.join(" ")].filter(Boolean).join("  ");
  return text ? { text, messageLength: message.length } : undefined;
}
