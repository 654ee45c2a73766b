/** Exim's main log, and Dovecot. Their common names are those of Postfix's row. */
import { type Aliases, aliases, CommonlyNamedFields } from "../../../fields/common-names.ts";
import { LayeredFields } from "../../../fields/layered.ts";
import { LogfmtFields } from "../../../fields/logfmt.ts";
import { textOf } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { detailsOf, fieldsByWording, IP, wordings } from "../wordings.ts";

const raw = String.raw;
const EXIM_TIME = raw`(?:\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d{3})? (?:[-+]\d{4} )?(?:\[(?<pid>\d+)\] )?)?`;
/** Exim 4.97 made the second and third parts longer. */
const EXIM_ID = raw`(?<queue_id>\w{6}-\w{6}(?:\w{5})?-\w\w(?:\w\w)?) (?=(?<message>.*))`;
const EXIM_HOST = raw`(?:(?<client_name>[\w.-]{1,255}) )?(?:\([^()]{0,255}\) )?\[(?<ip>${IP})\]`;
const EXIM_LINES = wordings(
  raw`${EXIM_TIME}${EXIM_ID}(?<flag><=) (?<sender>\S+)(?: (?:R=\S+ )?H=${EXIM_HOST})?`,
  raw`${EXIM_TIME}${EXIM_ID}(?<flag>=>|->|\*\*|==|\*>|>>) (?<recipient>[^\s:]+)`,
  raw`${EXIM_TIME}(?:${EXIM_ID})?H=${EXIM_HOST}(?:.{0,400}? F=<(?<sender>[^<>\s]+)>)?(?:.{0,400}? (?<action>rejected)\b)?`,
  raw`${EXIM_TIME}(?<authenticator>\w+) authenticator (?<action>failed) for (?:H=)?${EXIM_HOST}(?:.{0,200}?\(set_id=(?<user>[^()]+)\))?`,
  `${EXIM_TIME}${EXIM_ID}(?<action>Completed|Frozen)\\b`,
);
const MAY_BE_EXIM = /^.{0,44}?(?:\w-\w\w(?:\w\w)? | H=|authenticator )|^.{20,70}-\w{4} /;
const EXIM_NAMES: Aliases = { bytes: aliases("S") };

export const EXIM: TextFormat = {
  name: "exim",
  samples: [
    "2026-03-01 10:00:00 1vKq2a-000Xb4-7Q <= ann@example.com H=mx.example.com [192.0.2.9] P=esmtps S=2210",
    "2026-03-01 10:00:01 1vKq2a-00000000Xb4-07Qc ** bob@example.net R=dnslookup T=remote_smtp",
    "2026-03-01 10:00:02 H=(helo) [192.0.2.9] F=<a@example.org> rejected RCPT <b@example.net>: relay not permitted",
  ],
  firstCharacter: /\w/,
  read(text) {
    const fields = MAY_BE_EXIM.test(text) ? fieldsByWording(EXIM_LINES, text) : undefined;
    return fields && new LayeredFields(fields, new CommonlyNamedFields(new LogfmtFields(text), EXIM_NAMES));
  },
  pairs: "win",
};

const DOVECOT_SERVICE = wordings(raw`(?<logger>[a-z][\w-]*)(?:\((?:\d+|(?<user>[^()\s]+))\))?(?:<[^<>\s]*>){0,2}: `);
const DOVECOT_DETAILS = wordings(
  raw`\S+-login: .{0,300}?: user=<(?<user>[^<>]+)>`,
  raw`auth\S*: .{0,200}?[\w-]\((?<user>[^(),\s]+),(?<ip>${IP})[,)]`,
);
const DOVECOT_NAMES: Aliases = { ip: aliases("rip", textOf) };

export const DOVECOT: TextFormat = {
  name: "dovecot",
  samples: [
    "Mar  1 10:00:00 mx1 dovecot: imap-login: Login: user=<ann@example.com>, method=PLAIN, rip=192.0.2.9, lip=192.0.2.1, TLS",
    "Mar  1 10:00:00 mx1 dovecot: auth-worker(577): pam(ann,192.0.2.9): unknown user",
  ],
  firstCharacter: /[a-z]/,
  read(text, program) {
    const service = program === "dovecot" ? fieldsByWording(DOVECOT_SERVICE, text) : undefined;
    const details = service && detailsOf(DOVECOT_DETAILS, text);
    return (
      service && new LayeredFields(service, details, new CommonlyNamedFields(new LogfmtFields(text), DOVECOT_NAMES))
    );
  },
};
