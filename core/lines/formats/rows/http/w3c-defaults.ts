/** Lines of IIS and CloudFront whose `#Fields` header is not at hand. The columns have the names that it would give. */
import { aliases, inMs } from "../../../fields/common-names.ts";
import type { TextFormat } from "../../format.ts";
import { ADDRESS, byColumns } from "./common.ts";

const raw = String.raw;
const WORD = "([^ ]+)";
/** IIS keeps its columns in one order, and a site chooses among them. These are the usual choices. */
const IIS_LINE = new RegExp(
  raw`^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d (?:(W3SVC\d+) (?:${WORD} )??)?(?:(${ADDRESS}) )?([A-Z_-]+) ([/*][^ ]*) ${WORD} (\d+) ` +
    raw`${WORD} (${ADDRESS}) (?:(HTTP\/[\d.]+) )?${WORD} (?:|${WORD} |${WORD} ${WORD} ${WORD} |[^ ]+ [^ ]+ )` +
    raw`(\d{3}) (\d+) (\d+)(?: (\d+) (\d+))?(?: (\d+))?(?: |$)`,
);

export const IIS: TextFormat = {
  name: "iis",
  samples: [
    "2026-03-01 10:00:00 10.0.0.5 GET /cart a=1 443 SHOP\\ann 192.0.2.9 curl/8.5 - 503 0 64 41",
    "2026-03-01 10:00:00 W3SVC1 WEB1 10.0.0.5 GET /cart - 80 - 192.0.2.9 HTTP/1.1 curl/8.5 - - shop.example 200 0 0 512 98 41",
  ],
  firstCharacter: /\d/,
  read: byColumns(
    (text) => IIS_LINE.exec(text)?.slice(1),
    `s-sitename s-computername s-ip cs-method cs-uri-stem cs-uri-query s-port cs-username c-ip cs-version cs(User-Agent)
    cs(Referer) cs(Cookie) cs(Referer) cs-host sc-status sc-substatus sc-win32-status sc-bytes cs-bytes time-taken`,
    { duration_ms: aliases("time-taken", inMs(1)) },
  ),
};

const CLOUDFRONT_START = /^\d{4}-\d\d-\d\d\t[\d:]{8}\t[A-Z]{3}[\w-]*\t\d+\t[^\t]+\t[A-Z]+\t/;

export const CLOUDFRONT: TextFormat = {
  name: "cloudfront",
  samples: [
    "2026-03-01 10:00:00 FRA56-P1 512 192.0.2.9 GET d1.cloudfront.example /cart 502 - curl/8.5 a=1 - Error abc== shop.example https 98 0.041 - TLSv1.3 TLS_AES_128_GCM_SHA256 Error HTTP/2.0".replaceAll(
      " ",
      "\t",
    ),
  ],
  firstCharacter: /\d/,
  read: byColumns(
    (text, count) => (CLOUDFRONT_START.test(text) ? text.split("\t", count) : undefined),
    `_ _ x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer) cs(User-Agent) cs-uri-query
    cs(Cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol cs-bytes time-taken x-forwarded-for
    ssl-protocol ssl-cipher x-edge-response-result-type cs-protocol-version fle-status fle-encrypted-fields c-port
    time-to-first-byte x-edge-detailed-result-type sc-content-type sc-content-len sc-range-start sc-range-end`,
    { duration_ms: aliases("time-taken", inMs(1000)) },
  ),
};
