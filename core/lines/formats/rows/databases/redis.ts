/** Redis, its Sentinel, and Valkey. */
import { CapturedFields } from "../../../fields/captured.ts";
import { LayeredFields } from "../../../fields/layered.ts";
import type { TextFormat } from "../../format.ts";
import { detailsOf, IP, wordings } from "../wordings.ts";

const raw = String.raw;
/** Version 3 added the role: M for master, S for replica, C for a child that saves, X for Sentinel. 5 added the year. */
const WRITER = raw`(?:\[?(?<pid>\d+)(?::(?<role>[MSCX])|\]) )?`;
const TIME = raw`\d\d? [A-Z][a-z]{2} (?:\d{4} )?\d\d:[\d:.]{5,9}`;
const LINE = new RegExp(
  raw`^${WRITER}(?:${TIME} [-.*#]|(?<=\d:[MSCX] )\d{4}-\S{15,30} [-.*#]|(?<signal_pid>\d+):signal-handler \(\d+\)) (?<message>.*)`,
  "s",
);
const DETAILS = wordings(
  raw`(?<event>[-+][a-z][a-z-]*) (?:slave|sentinel) \S+ (?<ip>${IP}) (?<port>\d+) @ (?<master>\S+)`,
  raw`(?<event>[-+][a-z][a-z-]*) (?:master )?(?<master>\S+) (?<ip>${IP}) (?<port>\d+)\b`,
  raw`(?:Accepted|Replica|Slave|Connecting to MASTER|Synchronization with \w+|Connection with \w+) \[?(?<ip>${IP})\]?:(?<port>\d+)\b`,
);

export const REDIS: TextFormat = {
  name: "redis",
  samples: [
    "4410:M 01 Mar 2026 10:00:00.123 * Replica 192.0.2.9:6379 asks for synchronization",
    "[4410] 01 Mar 10:00:00 # Server started",
    "4410:X 01 Mar 2026 10:00:00.123 # +sdown master carts 192.0.2.9 6379",
  ],
  firstCharacter: /[\d[]/,
  read(text) {
    const groups = LINE.exec(text)?.groups;
    if (!groups) return undefined;
    const { pid = groups.signal_pid, role, message } = groups;
    return new LayeredFields(new CapturedFields({ pid, role, message }), detailsOf(DETAILS, message));
  },
};
