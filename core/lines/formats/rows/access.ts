/** The fields of the Common and Combined Log Formats, as Apache and nginx write them and as sites vary them. */
import { SPACE } from "../../../base/ascii.ts";
import { pathWithoutQuery, REQUEST_LINE, routePatternOf } from "../../fields/request.ts";
import { type Fields, typedValue, type Value } from "../../fields/values.ts";
import type { TextFormat } from "../format.ts";
import { type Client, clientOf } from "./http/access-client.ts";
import { ingressNginxTail, tailFields, traefikTail } from "./http/access-tails.ts";
import { QUOTED } from "./http/common.ts";

const raw = String.raw;
/** Some sites write a duration in the place of the size. */
const RESULT = raw`" (?:\d{3}|-) (?:\d+(?:\.\d+)?|-)`;
/** The 23 characters after the day are spelled out, as V8 runs a counted loop much more slowly. */
const USUAL_LINE = new RegExp(raw`[^ ]+ - [^ ]+ \[\d\d\/${raw`[^\]]`.repeat(23)}\] "${QUOTED}${RESULT}`, "y");
const USUAL_TIME_LENGTH = " [01/Mar/2026:10:00:00 +0000".length;
const USUAL_IP = /[\d.]+(?= - [^ ]+ \[\d)/y;
const TIME = raw`(?:\[(?:\d\d?[/-]|\d{4}[/-]|[A-Z][a-z]{2},? )[^\]]{8,40}\]|\d{4}-\d\d-\d\dT[^ ]{8,30})`;
/** From the time to the request's opening quote. The group is a virtual host. */
const BEFORE_REQUEST = new RegExp(raw` ${TIME} {1,2}(?:"?([\w.:-]{1,260})"? )?(?:[^ "]{1,260} )?"`);
/** Some servers do not escape a quote in the request. */
const REQUEST_AND_RESULT = new RegExp(`(?:${QUOTED}|.*?)${RESULT}`, "y");
const BROWSER = new RegExp(` "(${QUOTED})" "(${QUOTED})"`, "y");

const READERS = new Map<string, (line: AccessFields) => Value | undefined>([
  ["ip", (line) => line.ip()],
  ["user", (line) => line.user()],
  ["method", (line) => line.requestPart(1)],
  ["path", (line) => line.requestPart(2)],
  ["status", (line) => line.status()],
  ["bytes", (line) => line.bytes()],
  ["referrer", (line) => line.browserPart(1)],
  ["agent", (line) => line.browserPart(2)],
  ["route", (line) => line.ofPath(pathWithoutQuery)],
  ["route_pattern", (line) => line.ofPath(routePatternOf)],
  ["protocol", (line) => line.requestPart(3)],
  ["vhost", (line) => line.vhost()],
  ["forwarded_for", (line) => line.client()?.forwardedFor],
  ["remote_addr", (line) => line.client()?.peer],
]);

/** The start of the word that ends at `end`. For a short word, this loop is faster than `lastIndexOf`. */
function wordStart(text: string, end: number): number {
  let start = end;
  while (start > 0 && text.charCodeAt(start - 1) !== SPACE) start--;
  return start;
}

/** Most queries ask for one field, so each part of the line is looked for only when a field needs it. */
class AccessFields implements Fields {
  readonly #text: string;
  /** The offset after the status and the size. */
  readonly #resultEnd: number;
  /** The match of BEFORE_REQUEST. Undefined in a usual line, whose parts are found faster without it. */
  readonly #time: RegExpExecArray | undefined;
  #tailFields: Fields | undefined;

  constructor(text: string, resultEnd: number, time?: RegExpExecArray) {
    this.#text = text;
    this.#resultEnd = resultEnd;
    this.#time = time;
  }

  get(name: string): Value | undefined {
    return READERS.get(name)?.(this) ?? this.#added()?.get(name);
  }

  names(): string[] {
    const own = [...READERS].flatMap(([name, read]) => (read(this) === undefined ? [] : name));
    return [...new Set([...own, ...(this.#added()?.names() ?? [])])];
  }

  status(): Value {
    const end = wordStart(this.#text, this.#resultEnd) - 1;
    return typedValue(this.#text.slice(wordStart(this.#text, end), end));
  }

  bytes(): Value | undefined {
    const word = this.#text.slice(wordStart(this.#text, this.#resultEnd), this.#resultEnd);
    return word.includes(".") ? undefined : typedValue(word);
  }

  ip(): string | undefined {
    USUAL_IP.lastIndex = 0;
    return USUAL_IP.test(this.#text) ? this.#text.slice(0, USUAL_IP.lastIndex) : this.client()?.ip;
  }

  user(): string | undefined {
    if (this.#time) return this.client()?.user;
    const start = this.#text.indexOf(" ") + " - ".length;
    return this.#text.slice(start, this.#text.indexOf(" ", start));
  }

  client(): Client | undefined {
    const text = this.#text;
    return clientOf(text.slice(0, this.#time?.index ?? text.indexOf('] "') - USUAL_TIME_LENGTH));
  }

  vhost(): string | undefined {
    const afterTime = this.#time?.[1];
    return this.#time && (this.client()?.vhost ?? (afterTime && /[a-z]/.test(afterTime) ? afterTime : undefined));
  }

  requestPart(group: number): string | undefined {
    const text = this.#text;
    const time = this.#time;
    const start = time ? time.index + time[0].length : text.indexOf('] "') + '] "'.length;
    const statusStart = wordStart(text, wordStart(text, this.#resultEnd) - 1);
    return REQUEST_LINE.exec(text.slice(start, statusStart - '" '.length))?.[group];
  }

  ofPath(convert: (path: string) => string): string | undefined {
    const path = this.requestPart(2);
    return path && convert(path);
  }

  browserPart(group: number): string | undefined {
    BROWSER.lastIndex = this.#resultEnd;
    return BROWSER.exec(this.#text)?.[group]?.replaceAll('\\"', '"');
  }

  /** What follows the standard columns. */
  tail(): string {
    BROWSER.lastIndex = this.#resultEnd;
    // Letters straight after the size are its unit, and no column.
    return this.#text.slice(BROWSER.test(this.#text) ? BROWSER.lastIndex : this.#resultEnd).replace(/^\w+/, "");
  }

  #added(): Fields | undefined {
    const tail = this.#tailFields ? "" : this.tail();
    if (tail) this.#tailFields = tailFields(tail);
    return this.#tailFields;
  }
}

/** Undefined unless the line is in the Common or Combined Log Format exactly. */
export function usualAccessFields(text: string): AccessFields | undefined {
  USUAL_LINE.lastIndex = 0;
  return USUAL_LINE.test(text) ? new AccessFields(text, USUAL_LINE.lastIndex) : undefined;
}

function accessFields(text: string): AccessFields | undefined {
  const usual = usualAccessFields(text);
  if (usual) return usual;
  const time = text.includes('" ') ? BEFORE_REQUEST.exec(text) : null;
  if (!time) return undefined;
  REQUEST_AND_RESULT.lastIndex = time.index + time[0].length;
  const isAccess = REQUEST_AND_RESULT.test(text) && clientOf(text.slice(0, time.index)) !== undefined;
  return isAccess ? new AccessFields(text, REQUEST_AND_RESULT.lastIndex, time) : undefined;
}

const COMBINED = '192.0.2.9 - ann [01/Mar/2026:10:00:00 +0000] "GET /orders/41?full=1 HTTP/1.1" 200 512 "-" "curl/8.5"';

/** A program that adds columns of its own. */
function withTail(name: string, sampleTail: string, readTail: (tail: string) => Fields | undefined): TextFormat {
  const read = (text: string): Fields | undefined => {
    const fields = accessFields(text);
    return fields && readTail(fields.tail()) && fields;
  };
  return { name, samples: [`${COMBINED} ${sampleTail}`], firstCharacter: /[^ ]/, read };
}

export const ACCESS: TextFormat = {
  name: "access",
  samples: [
    COMBINED,
    `${COMBINED} "198.51.100.7, 10.0.0.1" 0.012 cache=HIT`,
    'shop.example:443 "198.51.100.7, 10.0.0.1" 10.0.0.2 - Ann Lee [2026-03-01T10:00:00+00:00] "GET / HTTP/2.0" 200 -',
  ],
  firstCharacter: /[^ ]/,
  read: accessFields,
  pairs: "none",
  variants: [
    withTail(
      "ingress-nginx",
      "84 0.012 [shop-cart-80] [] 10.0.0.5:80, 10.0.0.6:80 0, 512 0.001, 0.011 502, 200 5f1c0de2",
      ingressNginxTail,
    ),
    withTail("traefik", '17 "cart@docker" "http://10.0.0.5:80" 12ms', traefikTail),
  ],
};
