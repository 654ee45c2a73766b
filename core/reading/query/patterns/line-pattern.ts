/** The field `_pattern`: what a line says, without its envelopes, its header and its values. */
import { type Fields, textOf } from "../../../lines/fields/values.ts";
import { unwrap } from "../../../lines/formats/envelopes/unwrap.ts";
import { levelOf } from "../../../lines/formats/level-of.ts";
import { masked } from "./mask.ts";
import { type MaskedMessage, maskedMessage, maskedMessageByFormats } from "./text-message.ts";

export const PATTERN_FIELD = "_pattern";
const MAX_ROUTE_LENGTH = 300;
const MAX_ENTRY_PARTS = 4;
const STRUCTURED = /^(?:\{|[\w.@-]+=)/;
/** Where JSON and logfmt have the message, if not under `message` or one of its other names. */
const OTHER_MESSAGE_FIELDS = ["event", "@mt"];
/** A quick test, so that lines without a method are not searched for a request's fields. */
const METHOD = /\b(?:GET|POST|PUT|HEAD|DELETE|PATCH|OPTIONS|CONNECT)\b|HTTP\/\d/;
/** A message such as `audit(<*>):` says nothing, so the line's other fields make its pattern. */
const ONLY_AN_ID = /^\w*\(?<\*>\)?:?$/;
/** A frame of a stack trace, or the rest of a statement. */
const INDENTED = /^(?:\s|#011|$)/;

function requestOf(text: string, fields: Fields): string | undefined {
  const status = METHOD.test(text) ? fields.get("status") : undefined;
  const route = status === undefined ? undefined : fields.get("route_pattern");
  if (status === undefined || route === undefined) return undefined;
  const shown = textOf(route).length > MAX_ROUTE_LENGTH ? masked(textOf(route)) : textOf(route);
  return `${fields.get("method")} ${shown} ${textOf(status)}`;
}

/** The message of JSON or logfmt. */
function structuredMessage(own: string, fields: Fields): MaskedMessage | undefined {
  const named = fields.get("message");
  // An envelope gives the whole line as the message of a line that has none.
  const message =
    named !== undefined && named !== own
      ? named
      : OTHER_MESSAGE_FIELDS.map((name) => fields.get(name)).find((value) => value !== undefined);
  const text = message === undefined ? undefined : masked(textOf(message));
  return text === undefined || ONLY_AN_ID.test(text) ? undefined : { text, lacksLevel: true };
}

/** `hasLayout` says that a parser or a header of columns supplied some of the `fields`. */
export function linePattern(line: string, fields: Fields, hasLayout: boolean): string {
  const { own, program } = unwrap(line);
  const request = requestOf(own, fields);
  const isStructured = STRUCTURED.test(own);
  const stated = isStructured ? structuredMessage(own, fields) : undefined;
  if (request !== undefined && !stated) return request;
  // A format of CSV is recognised by the values in its cells, and so needs the line as it is.
  const needsOwnFields = hasLayout || isStructured || own.includes(",,");
  const { text, lacksLevel } =
    stated ?? (needsOwnFields ? maskedMessage(own, fields) : maskedMessageByFormats(own, program));
  const level = lacksLevel ? levelOf(line) : undefined;
  const said = level ? `${level.toUpperCase()} ${text}` : text;
  const whole = request === undefined ? said : `${said} ${request}`;
  return program === undefined ? whole : `${masked(program)}: ${whole}`;
}

/** The pattern of an entry's first line, and those of the next lines that are not indented, such as its exception. */
export function entryPattern(lines: ReadonlyArray<Fields & { readonly text: string }>): string {
  const telling = lines.filter(({ text }, at) => at === 0 || !INDENTED.test(unwrap(text).own));
  return telling
    .slice(0, MAX_ENTRY_PARTS)
    .map((line) => line.get(PATTERN_FIELD))
    .join(" ");
}
