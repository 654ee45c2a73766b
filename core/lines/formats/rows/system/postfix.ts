/** Postfix, through syslog. Its pairs `from` and `to` keep their angle brackets; `sender` and `recipient` have none. */
import { type Aliases, aliases, CommonlyNamedFields, type Conversion, inMs } from "../../../fields/common-names.ts";
import { LayeredFields } from "../../../fields/layered.ts";
import { LogfmtFields } from "../../../fields/logfmt.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { detailsOf, IP, wordings } from "../wordings.ts";

const raw = String.raw;
/** A short queue id is hexadecimal. A long one has letters of both cases, and no vowels. */
const QUEUE_ID = raw`(?:NOQUEUE|(?<queue_id>[\dA-F]{6,14}|[\dB-DF-HJ-NP-TV-Zb-df-hj-np-tv-z]{12,20})): `;
const PEER = raw`(?<client_name>[^\s[\]]*)\[(?<ip>${IP})\](?::(?<port>\d+)\b)?`;
const QUEUED = wordings(QUEUE_ID);
const MESSAGES = wordings(
  `(?<action>connect|disconnect) from ${PEER}`,
  raw`(?<action>lost connection|timeout|too many errors|improper command pipelining) after (?<stage>[\w-]+)(?: \([^()]*\))? from ${PEER}`,
  `(?:${QUEUE_ID})(?:client=|(?<action>[a-z_-]+): (?<stage>[A-Z-]+) from )${PEER}(?:: (?<reply>(?:(?<reply_code>\\d{3}) )?[^;]*))?`,
  raw`${QUEUE_ID}to=.{1,1000}? status=\w+ \((?<reply>.*)\)$`,
  `${QUEUE_ID}(?<action>removed)$`,
  raw`warning: ${PEER}: (?<reason>SASL \S+ authentication failed|[^:]*)`,
  raw`(?<action>[A-Z]{4,10}(?: NEW| OLD)?) (?:[\w. ]{1,40} )?\[(?<ip>${IP})\]:(?<port>\d+)\b`,
  raw`(?:warning: )?[\w -]{1,60} (?:from|in) ${PEER}`,
);

const part =
  (pattern: RegExp): Conversion =>
  (value) =>
    pattern.exec(String(value))?.[1];
const inAngleBrackets = part(/^<(.*)>$/);
const NAMES: Aliases = {
  sender: aliases("from", inAngleBrackets),
  recipient: aliases("to", inAngleBrackets),
  message_id: aliases("message-id", inAngleBrackets),
  relay_name: aliases("relay", part(/^([^[]+)/)),
  relay_ip: aliases("relay", part(new RegExp(raw`^[^[]*\[(${IP})\]`))),
  user: aliases("sasl_username"),
  bytes: aliases("size"),
  duration_ms: aliases("delay", inMs(1000)),
};

function read(text: string, program: string | undefined): Fields | undefined {
  if (!program?.startsWith("postfix")) return undefined;
  const pairs = new CommonlyNamedFields(new LogfmtFields(text), NAMES);
  return new LayeredFields(detailsOf(QUEUED, text), detailsOf(MESSAGES, text), pairs);
}

export const POSTFIX: TextFormat = {
  name: "postfix",
  samples: [
    "Mar  1 10:00:00 mx1 postfix/smtp[577]: 4F2A81C0D3: to=<ann@example.com>, relay=mx.example.com[192.0.2.9]:25, delay=1.2, dsn=2.0.0, status=sent (250 2.0.0 Ok)",
    "Mar  1 10:00:00 mx1 postfix/smtpd[577]: NOQUEUE: reject: RCPT from unknown[192.0.2.9]: 554 5.7.1 Relay access denied; from=<a@example.org> to=<b@example.net> proto=ESMTP",
  ],
  firstCharacter: /\w/,
  read,
  pairs: "none",
};
