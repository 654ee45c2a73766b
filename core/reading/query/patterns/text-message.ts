/** Finds and masks the message of a line of text, which is what follows the line's header. */
import type { Fields } from "../../../lines/fields/values.ts";
import { fieldsOf } from "../../../lines/formats/fields-of.ts";
import { withoutHeader } from "./header.ts";
import { masked, maskedStart } from "./mask.ts";
import { remembered } from "./remembered.ts";

/** A line's start, up to the end of its timestamp. */
const THROUGH_STAMP =
  /^(?:.{0,80}?(?:\d:\d\d?:\d|\b1\d{9})[\w.,:+-]{0,30}(?: [-+]?\d[\d:./-]{0,10}\b){0,2}|[\d\W]{0,40}\b)/;
const ISO_STAMP = /\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d/;
const MESSAGE_PAIR = /\b(?:msg|message)=/;

export interface MaskedMessage {
  readonly text: string;
  /** True if a format found the message, so that the text lacks the line's level. */
  readonly lacksLevel: boolean;
}

export function maskedMessage(own: string, fields: Fields): MaskedMessage {
  const message = fields.get("message");
  // An envelope calls the whole line the message. A pair such as `msg=hello` among other words is not the message either.
  const isFound =
    typeof message === "string" && message.length < own.length && MESSAGE_PAIR.test(own) === MESSAGE_PAIR.test(message);
  return { text: masked(isFound ? message : withoutHeader(own)), lacksLevel: isFound };
}

const messageOfTypicalLine = remembered((key) => {
  const program = key.slice(0, key.indexOf("\n"));
  const line = key.slice(key.indexOf("\n") + 1);
  // Formats expect a year of this century, and a letter at the start of each part of a logger's name.
  const typical = line
    .replace(/\b1111\b/g, "2021")
    .replace(/\b\w+(?:\.\w+)+/g, (name) => (/[a-z]{2}/.test(name) ? name.replace(/\b0\b/g, "a0") : name));
  return maskedMessage(typical, fieldsOf(typical, { depth: 1, program: program || undefined }));
});

/**
 * Finds the message in a stand-in for `own`, which has the same words but always the same numbers. So no value can
 * change where the header is taken to end, and a log's many lines need only a few different stand-ins to be read.
 */
export function maskedMessageByFormats(own: string, program: string | undefined): MaskedMessage {
  const start = THROUGH_STAMP.exec(own)?.[0] ?? "";
  // The usual spelling is replaced whole, which is quicker than digit by digit.
  const withOnes = start.replace(ISO_STAMP, "1111-11-11$0111:11:11").replace(/[02-9]/g, "1");
  return messageOfTypicalLine(`${program ?? ""}\n${withOnes}${maskedStart(own.slice(start.length))}`);
}
