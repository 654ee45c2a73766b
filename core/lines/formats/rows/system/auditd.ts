/** The records of Linux's audit system, from auditd's log or from the kernel's. */
import { type Aliases, aliases, CommonlyNamedFields, type Conversion } from "../../../fields/common-names.ts";
import { LayeredFields, LazyFields } from "../../../fields/layered.ts";
import { LogfmtFields } from "../../../fields/logfmt.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { fieldsByWording, wordings } from "../wordings.ts";

const raw = String.raw;
/** The group is the time and the serial number, which all records of one event share. */
const START = raw`(?:\[ *[\d.]+\] )?(?:audit: )?(?:node=\S+ )?type=\S+ (?:msg=)?audit\(([^()]{1,40}:(?<serial>\d+))\)`;
const EVENT = new RegExp(`^${START}`);
const RECORD = wordings(raw`${START}(?: ?: avc: +(?<avc>denied|granted) +\{ (?<permission>[^{}]+) \})?`);
/** The enriched format puts this before the names that it adds for ids. */
const GROUP_SEPARATOR = "\x1d";

const unlessUnknown: Conversion = (value) => (["?", "unset", "(unknown)"].includes(String(value)) ? undefined : value);
const NAMES: Aliases = { ip: aliases("addr", unlessUnknown), user: aliases("acct AUID", unlessUnknown) };

function recordFields(text: string): Fields {
  const pairs = new LogfmtFields(text.replace(GROUP_SEPARATOR, " "));
  return new LayeredFields(new CommonlyNamedFields(pairs, NAMES), new LazyFields(() => fieldsByWording(RECORD, text)));
}

export const AUDITD: TextFormat = {
  name: "auditd",
  samples: [
    `type=USER_LOGIN msg=audit(1772359200.101:71): pid=900 uid=0 msg='op=login acct="ann" exe="/usr/sbin/sshd" addr=192.0.2.9 res=failed'`,
    'type=AVC msg=audit(1772359200.101:72): avc:  denied  { read } for  pid=900 comm="nginx" tclass=file',
  ],
  firstCharacter: /[tna[]/,
  read: (text) => (EVENT.test(text) ? recordFields(text) : undefined),
  pairs: "none",
  continuesEntry(text, previous) {
    const event = EVENT.exec(text)?.[1];
    return event === undefined ? undefined : event === EVENT.exec(previous)?.[1];
  },
};
