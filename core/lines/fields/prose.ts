/**
 * The common fields that a sentence states, as in `login of user 'ann' from 192.0.2.9 took 12 ms`. They are for the
 * lines of programs that no built-in format recognises. A wrong value is worse than none, so each pattern needs words
 * that leave little doubt.
 */
import { quantityOf, withoutUnitError } from "./quantities.ts";
import { REDACTED_ADDRESS } from "./request.ts";
import { type Fields, typedValue, type Value } from "./values.ts";

const raw = String.raw;
const IPV4 = raw`\d{1,3}(?:\.\d{1,3}){3}`;
/** The look ahead tells an address from a time of day and from a hardware address. */
const IPV6 = raw`(?=[\da-f:]{0,30}::|(?:[\da-f]{1,4}:){7})[\da-f:]{2,39}(?<!:)(?:\.\d{1,3}){0,3}`;
const ADDRESS = raw`(${IPV4}|${IPV6}|${REDACTED_ADDRESS})(?!\.?\w)`;
const CLIENT_WORD = raw`\b(?:from|client|peer|remote(?: host)?)(?: (?:ip|address))?:? `;
/** The end of a time or of a header, where the message starts. */
const MESSAGE_START = raw`(?:^|:\d\d(?:[.,]\d{1,9})?Z? |\] )`;
const CLIENT = new RegExp(
  [
    raw`${CLIENT_WORD}[[('"/]{0,2}(?:AF_INET6?\]|ipv[46]:)?${ADDRESS}`,
    raw`${MESSAGE_START}\[?${ADDRESS}\]?:\d{1,5} `,
    raw`[ (]\[?${ADDRESS}\]?:\d{1,5} -> `,
  ].join("|"),
  "i",
);

const NAME = raw`[^\s'"[\]]{1,100}`;
const USER = new RegExp(raw`\buser(?:name)?:? (?:'(${NAME})'|"(${NAME})"|(?:\[[\w.-]{0,60}\]\\)?\[(${NAME})\])`, "i");

const UNIT = "ns|us|µs|ms|s|secs?|seconds?|milliseconds?";
const LENGTH = raw`(\d{1,15}(?:\.\d{1,20})?) ?(${UNIT})(?![\w/])`;
/** `in 5s` is how long something took only after a word that says that it has ended. */
const ENDED = raw`\b(?:completed?|finished|done|succeeded|started|loaded|processed|executed|served|handled|OK|read)\b`;
const DURATION = new RegExp(raw`(?:\b(?:took|elapsed|duration):? |${ENDED}[^;]{0,200}? in )${LENGTH}`, "i");
const FUTURE = /\b(?:retry|retrying|again|next|will|expires?)\b/i;

const firstGroup = (pattern: RegExp, text: string): string | undefined =>
  pattern.exec(text)?.find((group, at) => at > 0 && group !== undefined);

function durationIn(text: string): number | undefined {
  const [phrase = "", amount, unit = ""] = DURATION.exec(text) ?? [];
  const quantity = amount === undefined || FUTURE.test(phrase) ? undefined : quantityOf(amount + unit.toLowerCase());
  return quantity && withoutUnitError(quantity.amount);
}

function userIn(text: string): Value | undefined {
  const user = firstGroup(USER, text);
  return user && typedValue(user);
}

const READERS = new Map<string, (text: string) => Value | undefined>([
  ["ip", (text) => firstGroup(CLIENT, text)],
  ["user", userIn],
  ["duration_ms", durationIn],
]);

export class ProseFields implements Fields {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  get(name: string): Value | undefined {
    return READERS.get(name)?.(this.#text);
  }

  names(): string[] {
    return [...READERS.keys()].filter((name) => this.get(name) !== undefined);
  }
}
