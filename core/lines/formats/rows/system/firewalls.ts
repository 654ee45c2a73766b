/** The packets that netfilter logs for iptables, nftables and UFW, and the bans of fail2ban. */
import { CapturedFields } from "../../../fields/captured.ts";
import { aliases, CommonlyNamedFields } from "../../../fields/common-names.ts";
import { LayeredFields } from "../../../fields/layered.ts";
import { LogfmtFields } from "../../../fields/logfmt.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { detailsOf, IP, wordings } from "../wordings.ts";

const raw = String.raw;
/** A rule's prefix often has no space at its end. */
const PACKET = /IN=\S{0,40} OUT=\S{0,40} (?:[A-Z]+=\S{0,300} ){0,8}?SRC=/;
const MAX_PREFIX_LENGTH = 200;
const UPTIME = /^.*?\[ *\d+\.\d+\] /;
const ACTION = /(?<!\w)(?:BLOCK|ALLOW|AUDIT|DROP(?:PED)?|REJECT(?:ED)?|ACCEPT(?:ED)?|DENY|DENIED)(?!\w)/i;
const PACKET_NAMES = { ip: aliases("SRC"), port: aliases("DPT"), protocol: aliases("PROTO"), bytes: aliases("LEN") };

function packetFields(text: string): Fields | undefined {
  const start = text.indexOf(" OUT=") > 0 ? text.search(PACKET) : -1;
  if (start < 0 || start > MAX_PREFIX_LENGTH) return undefined;
  // A prefix that runs into `IN=` ends in no whole word, so the index could not find it.
  const before = /\w/.test(text.charAt(start - 1)) ? text.slice(0, start).replace(/\w+$/, "") : text.slice(0, start);
  const prefix = before.replace(UPTIME, "").replace(/^[\s[]+|[\s:\]]+$/g, "") || undefined;
  const pairs = new CommonlyNamedFields(new LogfmtFields(text.slice(start)), PACKET_NAMES);
  return new LayeredFields(new CapturedFields({ prefix, action: ACTION.exec(prefix ?? "")?.[0] }), pairs);
}

/** `ip` is the packet's source, and `port` the port that it was sent to. */
export const NETFILTER: TextFormat = {
  name: "iptables",
  samples: [
    "Mar  1 10:00:00 web1 kernel: [ 8812.104512] [UFW BLOCK] IN=eth0 OUT= MAC=02:00:00:00:00:01 SRC=192.0.2.9 DST=192.0.2.1 LEN=44 TTL=243 PROTO=TCP SPT=50112 DPT=23 SYN URGP=0",
  ],
  firstCharacter: /[^\d]/,
  // Outside an envelope, as dmesg prints it, a line starts with the time in brackets or with the rule's prefix.
  read: (text, program) => (program !== undefined || text.charAt(0) <= "[" ? packetFields(text) : undefined),
};

const WRITER = raw`\d{4}-\d\d-\d\d [\d:,]{8,12} (?<logger>fail2ban[\w.]*) *(?:\[(?<pid>\d+)\])?: `;
const LEVEL = "[A-Z]{4,10} +";
const FAIL2BAN_LINE = new RegExp(raw`^${WRITER}${LEVEL}(?<message>.*)`, "s");
const JAIL = raw`(?:${LEVEL})?\[(?<jail>[^\]\s]+)\] `;
const FAIL2BAN_MESSAGES = wordings(
  `${JAIL}(?<action>(?:Restore |Increase )?Ban|Unban|Found|Ignore) (?<ip>${IP})`,
  `${JAIL}(?<ip>${IP}) (?<action>already banned)`,
  JAIL,
  "[Jj]ail '(?<jail>[^']+)'",
);

export const FAIL2BAN: TextFormat = {
  name: "fail2ban",
  samples: [
    "2026-03-01 10:00:00,123 fail2ban.actions        [577]: NOTICE  [sshd] Ban 192.0.2.9",
    "Mar  1 10:00:00 web1 fail2ban.filter[577]: INFO [sshd] Found 2001:db8::9 - 2026-03-01 10:00:00",
  ],
  firstCharacter: /[\dA-Z[]/,
  read(text, program) {
    const groups = FAIL2BAN_LINE.exec(text)?.groups;
    if (groups) return new LayeredFields(new CapturedFields(groups), detailsOf(FAIL2BAN_MESSAGES, groups.message));
    return program?.startsWith("fail2ban") ? detailsOf(FAIL2BAN_MESSAGES, text) : undefined;
  },
};
