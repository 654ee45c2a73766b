/** The request logs of application servers and frameworks. Gunicorn, Puma and Werkzeug write an access log instead. */
import { aliases, inMs } from "../../../fields/common-names.ts";
import { addressOf } from "../../../fields/request.ts";
import { textOf } from "../../../fields/values.ts";
import { byPattern, type TextFormat } from "../../format.ts";
import { ADDRESS } from "./common.ts";

const raw = String.raw;

const UWSGI: TextFormat = {
  name: "uwsgi",
  samples: [
    "[pid: 31|app: 0|req: 4/17] 192.0.2.9 (ann) {34 vars in 610 bytes} [Sun Mar  1 10:00:00 2026] GET /cart?a=1 => generated 512 bytes in 12 msecs (HTTP/1.1 200) 3 headers in 98 bytes (1 switches on core 0)",
  ],
  firstCharacter: /[[{]/,
  read: byPattern(
    /^(?:\{[^}]*\} ){0,2}\[pid: (?<pid>\d+)\|app: (?<app>-?\d+)\|req: [\d/-]+\] (?<ip>[^ ]*) \((?<user>[^)]+)?\) \{[^}]*\} \[[^\]]*\] (?<method>[^ ]*) (?<path>.*?) => generated (?<bytes>\d+) bytes in (?:(?<duration_ms>\d+) msecs|(?<duration_us>\d+) micros)[^(]{1,30}(?:\(\) )?\((?<protocol>[^ ()]*) (?<status>\d+)\)/,
  ),
};

const PHP_FPM: TextFormat = {
  name: "php-fpm-access",
  samples: [
    '192.0.2.9 -  01/Mar/2026:10:00:00 +0000 "GET /index.php" 200',
    '192.0.2.9 - ann 01/Mar/2026:10:00:00 +0000 "POST /index.php?a=1" 500 /srv/index.php 41.250 2048 48.50%',
  ],
  firstCharacter: /[\da-f:-]/,
  read: byPattern(
    /^(?<ip>[^ ]+) - (?<user>[^ ]+)? \d\d\/\w{3}\/[\d:]+ [+-]\d{4} "(?<request>[^"]*)" (?<status>\d{3})(?: (?<script>[^ ]+) (?<time_ms>[\d.]+) (?<memory_kb>\d+) (?<cpu>[\d.]+)%)?/,
    { duration_ms: aliases("time_ms", inMs(1)) },
  ),
};

const GIN: TextFormat = {
  name: "gin",
  samples: ['[GIN] 2026/03/01 - 10:00:00 | 200 |    1.2503ms |       192.0.2.9 | GET      "/cart?a=1"'],
  firstCharacter: /\[/,
  read: byPattern(
    /^\[GIN\] [\d/]+ - [\d:]+ \| +(?<status>\d{3}) +\| +(?<latency>[^ ]+) +\| +(?<ip>[^ |]+) +\| *(?<method>[A-Z]+) +"?(?<path>[^" ]+)/,
  ),
};

/** The formats `dev`, `tiny` and `short` of Express's logger. */
const MORGAN: TextFormat = {
  name: "morgan",
  samples: [
    "GET /cart 200 12.250 ms - 512",
    "POST /cart 201 512 - 12.250 ms",
    "::1 - GET /cart HTTP/1.1 304 - - 0.512 ms",
  ],
  firstCharacter: /[GPDHO\d:]/,
  read: byPattern(
    /^(?:(?<ip>[\d:][^ ]*) (?<user>[^ ]+) )?(?<method>GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS) (?<path>\/[^ ]*) (?:(?<protocol>HTTP\/[\d.]+) )?(?<status>\d{3}) (?:(?<length>\d+|-) - )?(?<time_ms>[\d.]+) ms(?: - (?<bytes>\d+|-))?$/,
    { duration_ms: aliases("time_ms", inMs(1)), bytes: aliases("length") },
  ),
};

/** The `ssl_request_log` of Apache's stock set-up for TLS. It has no status. */
const APACHE_SSL: TextFormat = {
  name: "apache-ssl-request",
  samples: ['[01/Mar/2026:10:00:00 +0000] 192.0.2.9 TLSv1.3 TLS_AES_256_GCM_SHA384 "GET /cart HTTP/1.1" 512'],
  firstCharacter: /\[/,
  read: byPattern(
    /^\[\d\d\/[^\]]+\] (?<ip>[^ ]+) (?<ssl_protocol>(?:TLS|SSL)v[\d.]+|-) (?<ssl_cipher>[\w-]+) "(?<request>.*)" (?<bytes>\d+|-)$/,
  ),
};

export const APP_SERVER_FORMATS: readonly TextFormat[] = [UWSGI, PHP_FPM, APACHE_SSL, GIN, MORGAN];

const CLIENT = raw`(?<![\w.])(?<client>${ADDRESS})(?:,[\d.,]{1,200})?(?: - [^ "]{1,100}| -)?(?: \[[^\]]{10,40}\])? `;
/** uvicorn writes no brackets around an IPv6 address. A client's port has five digits, and no group of an address does. */
const CLIENT_PORT = /:\d{5}$/;
const readRequest = byPattern(
  new RegExp(
    raw`(?:${CLIENT})?"(?<request>[A-Z]{3,10} [^ "]+ HTTP\/[\d.]+)" {1,2}(?:status: )?(?<status>\d{3})\b` +
      raw`(?: {1,2}(?:len: )?(?<bytes>\d+)\b(?: time: (?<request_time>[\d.]+)| "(?<referrer>[^"]*)" "(?<agent>[^"]*)")?)?`,
  ),
  { ip: aliases("client", (client) => addressOf(textOf(client).replace(CLIENT_PORT, ""))) },
);

/** A quoted request and its status, after whatever a logging library puts first: uvicorn, Django, aiohttp, eventlet. */
export const REQUEST_IN_MESSAGE: TextFormat = {
  name: "request",
  samples: [
    '[01/Mar/2026 10:00:00] "GET /cart HTTP/1.1" 200 512',
    'web-1  | 192.0.2.9 - - [01/Mar/2026:10:00:00 +0000] "GET /cart HTTP/1.1" 200 512 "-" "curl/8.5"',
  ],
  firstCharacter: /./,
  read: (text) => (text.includes(" HTTP/") ? readRequest(text) : undefined),
};
