/**
 * OpenSSH's server. A client chooses its user name and its reason for leaving, and may put an address in either. So each
 * pattern takes the address from the place that such text cannot reach: the last one after a name, the first before a
 * reason. sshd cuts a name at its first colon, which tells the two apart in a message that has both.
 */
import { LogfmtFields } from "../../../fields/logfmt.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { fieldsByWording, IP, wordings } from "../wordings.ts";

const raw = String.raw;
/** With `UseDNS`, some messages have a host's name in the place of its address. */
const HOST = raw`(?:(?<ip>${IP})|(?<rhost>[\w.-]{1,255})(?![\w.-]))`;
const PORT = raw` port (?<port>\d+)\b`;
const PEER = `${HOST}(?:${PORT})?`;
const KIND = "(?:(?<user_kind>[Ii]nvalid|[Ii]llegal|authenticating) user )";
const ATTEMPT = "(?<event>Accepted|Failed|Postponed|Partial)";
const KEY = raw`: (?<key_type>[A-Z][\w-]+) (?<fingerprint>[^\s,]+)`;
const REFUSAL = "(?<reason>(?:(?:not )?listed in|a group is|none of user|not in any|account is|shell ).*)";
const CLOSED = "(?<event>Connection (?:closed|reset)|Disconnected|Disconnecting|Timeout, client not responding)";

const MESSAGES = wordings(
  raw`${ATTEMPT} (?<auth_method>password|none|keyboard-interactive\S*) for ${KIND}?(?<user>.*) from ${HOST}${PORT}(?: ssh\d)?$`,
  raw`${ATTEMPT} (?<auth_method>[\w/-]+) for ${KIND}?(?<user>[^:]*) from ${HOST}${PORT}(?: ssh\d(?:${KEY})?)?`,
  `(?<event>(?<user_kind>Invalid|Illegal) user) (?<user>.*) from ${PEER}$`,
  `(?<event>Received disconnect) from (?<ip>${IP})(?:${PORT})?: ?\\d+: ?(?<reason>.+)?`,
  `${CLOSED} (?:by |from )(?:${KIND}|user )(?<user>.*) (?<ip>${IP})${PORT}$`,
  `${CLOSED} (?:by |from )?(?:(?:${KIND}|user )(?<user>[^:]*) )?(?<ip>${IP})(?:${PORT}(?:: (?<reason>.*))?|$)`,
  raw`(?<event>maximum authentication attempts exceeded) for ${KIND}?(?<user>.*) from ${HOST}${PORT}(?: ssh\d)?$`,
  `(?<event>Unable to negotiate) with ${PEER}: (?<reason>[^.]*)`,
  `(?<event>Did not receive identification string) from ${PEER}`,
  `(?<event>Bad protocol version identification) '.*' from ${PEER}$`,
  `(?<event>banner exchange|ssh_dispatch_run_fatal): Connection from (?:(?:${KIND}|user )(?<user>[^:]*) )?${HOST}${PORT}: (?<reason>.*)`,
  `(?<event>Connection) from ${HOST}${PORT} on ${IP} port `,
  `User (?<user>.*) from ${HOST} (?<event>not allowed) because ${REFUSAL}`,
  `User (?<user>.*) (?<event>not allowed) because ${REFUSAL}`,
  `(?<event>kex_exchange_identification): (?<reason>.*)`,
  `input_userauth_request: (?<event>(?<user_kind>invalid|illegal) user) (?<user>.*)`,
);
/** Other programs write these messages too, so they count only where an envelope names sshd. */
const PLAINER_MESSAGES = wordings(
  `(?<event>Connection) from ${PEER}`,
  `PAM: (?<event>[^:]{1,80}?) for ${KIND}?(?<user>.*) from ${HOST}(?: via \\S+)?$`,
  `(?<event>Disconnecting): (?<reason>Too many authentication failures) for ${KIND}?(?<user>[^:]*) from ${PEER}`,
  `(?<event>Disconnecting): (?<reason>Too many authentication failures) for (?<user>.*)`,
  `(?<event>Starting session|Close session): (?:.{1,200}? for |user )(?<user>\\S+) from ${HOST}${PORT}`,
  `(?<event>ROOT LOGIN REFUSED|Timeout before authentication) (?:FROM|for(?: connection from)?) ${PEER}`,
  raw`(?<event>reverse mapping) checking getaddrinfo for (?<rhost>\S+) (?:\[(?<ip>${IP})\] )?failed`,
  raw`Address (?<ip>${IP}) maps to (?<rhost>[^\s,]+)`,
  raw`(?<event>refused connect) from \S+ \((?<ip>${IP})\)`,
  raw`(?<event>drop connection) #\d+ from \[(?<ip>${IP})\]:(?<port>\d+)\b`,
);
/** rsyslog's note of repeats, Solaris's message id, and sshd's own level. */
const BEFORE_MESSAGE = /^(message repeated \d+ times: \[ ?)?(?:\[ID \d+ \S+\] )?(?:error: |fatal: )?/;
const AFTER_MESSAGE = / \[(?:preauth|postauth)\]$/;
/** A quick test, so that most lines of other programs are not tried against the patterns. */
const MAY_BE_MESSAGE =
  /^(?:Accepted|Failed|Postponed|Partial|Invalid|Illegal|Received|Connection|Disconn|Timeout,|Unable|User |Did|Bad|banner|ssh_|kex_|input_|error: |fatal: )/;

function read(text: string, program: string | undefined): Fields | undefined {
  const isNamed = program?.includes("sshd");
  if (!isNamed && !MAY_BE_MESSAGE.test(text)) return undefined;
  const [before = "", repeats] = BEFORE_MESSAGE.exec(text) ?? [];
  const line = text.trimEnd();
  const message = line.slice(before.length, repeats ? line.lastIndexOf("]") : undefined).replace(AFTER_MESSAGE, "");
  const fields = fieldsByWording(MESSAGES, message);
  return fields ?? (isNamed ? (fieldsByWording(PLAINER_MESSAGES, message) ?? new LogfmtFields(text)) : undefined);
}

export const SSHD: TextFormat = {
  name: "sshd",
  samples: [
    "Mar  1 10:00:00 web1 sshd[577]: Failed password for invalid user deploy from 192.0.2.9 port 29160 ssh2",
    "Accepted publickey for ann from 2001:db8::9 port 50112 ssh2: ED25519 SHA256:c2FtcGxl",
    "Disconnected from authenticating user root 192.0.2.9 port 29160 [preauth]",
    "Received disconnect from 192.0.2.9 port 29160:11: Bye Bye [preauth]",
  ],
  firstCharacter: /[A-Z[bdefikmprs]/,
  read,
  // A user name such as `ip=192.0.2.1` is no pair.
  pairs: "none",
};
