/**
 * Fields with one meaning have one name in every format. This table gives the other names that programs use for each,
 * be they JSON keys, logfmt keys, columns of a header or variables of a `log_format`.
 */
import { escapeRegex } from "../../base/text.ts";
import { quantityOf, withoutUnitError } from "./quantities.ts";
import { addressOf, pathOfUrl, pathWithoutQuery, REQUEST_LINE, routePatternOf } from "./request.ts";
import { type Fields, numberOf, type Value } from "./values.ts";

/** Gives undefined for a value that does not have the common name's meaning. `fields` are those of the same line. */
export type Conversion = (value: Value, fields: Fields) => Value | undefined;

/** A field that may give a common name its value. */
export interface Alias {
  readonly name: string;
  readonly convert: Conversion;
}

/** By common name. The first alias that gives a value wins. */
export type Aliases = Readonly<Record<string, readonly Alias[]>>;

const plainValue: Conversion = (value) => (typeof value === "object" ? undefined : value);
const ofText =
  (convert: (text: string) => Value | undefined): Conversion =>
  (value) =>
    typeof value === "string" ? convert(value) : undefined;

/** `names` has spaces between the names. */
export function aliases(names: string, convert: Conversion = plainValue): Alias[] {
  return names
    .trim()
    .split(/\s+/)
    .map((name) => ({ name, convert }));
}

/** For a length of time in a unit of so many milliseconds. Load balancers write -1 for a time that they did not take. */
export function inMs(unitMs: number): Conversion {
  return (value) => (numberOf(value) >= 0 ? withoutUnitError(numberOf(value) * unitMs) : undefined);
}

export const asAddress: Conversion = ofText(addressOf);
const asPath: Conversion = ofText(pathOfUrl);
const withOwnUnit = ofText((text) => {
  const quantity = quantityOf(text);
  return quantity?.dimension === "time" ? withoutUnitError(quantity.amount) : undefined;
});
const partOfRequest = (group: number): Conversion => ofText((text) => REQUEST_LINE.exec(text)?.[group]);
const pathOfRequest = ofText((text) => {
  const target = REQUEST_LINE.exec(text)?.[2];
  return target && pathOfUrl(target);
});
const withQueryString: Conversion = (stem, fields) => {
  const query = fields.get("cs-uri-query") ?? "-";
  return query === "-" ? stem : `${stem}?${query}`;
};

const COMMON_NAMES: Aliases = {
  ip: aliases(
    `remote_addr remoteAddr remote_address remoteAddress remote_ip remoteIp client_ip clientIp clientIP clientip
    client_addr client.ip client.address source.ip src_ip req.remoteAddress request.client_ip request.remote_ip
    httpRequest.remoteIp httpRequest.clientIp c-ip src-ip srcaddr id.orig_h sourceIPAddress`,
    asAddress,
  ),
  user: aliases("remote_user username user_name userName user.name cs-username"),
  method: [
    ...aliases(`request_method requestMethod http_method httpMethod http.method http.request.method req.method
      request.method httpRequest.requestMethod httpRequest.httpMethod cs-method`),
    ...aliases("request", partOfRequest(1)),
  ],
  path: [
    ...aliases("request", pathOfRequest),
    ...aliases("cs-uri-stem", withQueryString),
    ...aliases(
      `request_uri requestUri request_path url.path http.path http.target req.url request.uri httpRequest.requestUrl
      httpRequest.uri cs-uri uri`,
      asPath,
    ),
    ...aliases("url http.url", (value, fields) => (fields.get("method") ? asPath(value, fields) : undefined)),
  ],
  status: aliases(`status_code statusCode StatusCode http_status response_code response_status http.status
    http.status_code http.response.status_code res.statusCode response.status httpRequest.status sc-status`),
  bytes: aliases("body_bytes_sent bytes_sent http.response.body.bytes httpRequest.responseSize sc-bytes"),
  duration_ms: [
    ...aliases("durationMs latency_ms elapsed_ms took_ms response_time_ms responseTime", inMs(1)),
    ...aliases("request_time duration_s duration_seconds", inMs(1000)),
    ...aliases("duration_us", inMs(1e-3)),
    ...aliases("duration_ns event.duration", inMs(1e-6)),
    ...aliases("duration latency elapsed took httpRequest.latency", withOwnUnit),
  ],
  protocol: [...aliases("server_protocol cs-version cs-protocol-version"), ...aliases("request", partOfRequest(3))],
  referrer: aliases("http_referer http_referrer referer cs(Referer)"),
  agent: aliases("http_user_agent user_agent userAgent user_agent.original httpRequest.userAgent cs(User-Agent)"),
  vhost: aliases("http_host x-host-header cs-host"),
  upstream: aliases("upstream_addr upstream_host"),
  forwarded_for: aliases("http_x_forwarded_for x_forwarded_for x-forwarded-for"),
  logger: aliases("logger_name loggerName log.logger SourceContext"),
  thread: aliases("thread_name threadName process.thread.name"),
  pid: aliases("process_id processId process.pid"),
  message: aliases("msg @m @message"),
};

/**
 * These fields are derived from `path`, in a line that has a `method` too. Elsewhere a `path` is likely that of a file.
 */
const OF_PATH = new Map([
  ["route", pathWithoutQuery],
  ["route_pattern", routePatternOf],
]);

const ALIASES = new Map(Object.entries(COMMON_NAMES));
export const COMMON_FIELDS: readonly string[] = [...ALIASES.keys(), ...OF_PATH.keys()];
/** A line's `msg` is not listed a second time as `message`. */
const LISTED_NAMES = COMMON_FIELDS.filter((name) => name !== "message");
const keyPatterns = new Map<string, RegExp>();

/** One pass over a line is far quicker than a look for each alias. False if the line has none of them as a key. */
function mayHaveAlias(text: string, name: string, all: readonly Alias[]): boolean {
  const lastKeys = (): string[] => all.map((alias) => escapeRegex(alias.name.replace(/^.*\./, "")));
  const pattern = keyPatterns.get(name) ?? new RegExp(`(?:${[...new Set(lastKeys())].join("|")})["=]`);
  keyPatterns.set(name, pattern);
  return pattern.test(text);
}

/** The common names whose values may be taken from one of these fields. */
export function commonNamesFrom(names: readonly string[]): string[] {
  const common = [...ALIASES].flatMap(([name, all]) => (all.some((alias) => names.includes(alias.name)) ? name : []));
  return [...common, ...names].includes("path") ? [...common, ...OF_PATH.keys()] : common;
}

/** Adds the common names to a line's own fields. A field that the line has under a common name stays as it is. */
export class CommonlyNamedFields implements Fields {
  readonly #own: Fields;
  readonly #ofFormat: Aliases | undefined;
  readonly #text: string | undefined;

  /**
   * `ofFormat` are aliases that hold only in this format. Pass `text` only if every field's name appears in that text.
   */
  constructor(own: Fields, ofFormat?: Aliases, text?: string) {
    this.#own = own;
    this.#ofFormat = ofFormat;
    this.#text = text;
  }

  get(name: string): Value | undefined {
    return this.#own.get(name) ?? this.byAlias(name);
  }

  byAlias(name: string): Value | undefined {
    const ofFormat = this.#ofFormat && Object.hasOwn(this.#ofFormat, name) ? this.#ofFormat[name] : undefined;
    const value = ofFormat && this.#firstOf(ofFormat);
    if (value !== undefined) return value;
    const all = ALIASES.get(name);
    if (all) return this.#text === undefined || mayHaveAlias(this.#text, name, all) ? this.#firstOf(all) : undefined;
    const ofPath = OF_PATH.get(name);
    const path = ofPath && this.get("path");
    return typeof path === "string" && this.get("method") !== undefined ? ofPath?.(path) : undefined;
  }

  names(): string[] {
    const common = [...Object.keys(this.#ofFormat ?? {}), ...LISTED_NAMES];
    return [...new Set([...this.#own.names(), ...common.filter((name) => this.byAlias(name) !== undefined)])];
  }

  #firstOf(all: readonly Alias[]): Value | undefined {
    for (const { name, convert } of all) {
      const own = this.#own.get(name);
      const value = own === undefined ? undefined : convert(own, this);
      if (value !== undefined) return value;
    }
    return undefined;
  }
}
