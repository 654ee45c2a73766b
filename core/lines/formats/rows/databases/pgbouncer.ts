import { byPattern, type TextFormat } from "../../format.ts";
import { IP } from "../wordings.ts";

const raw = String.raw;
const HEADER = raw`(?:\d{4}-\d\d-\d\d [\d:.]{8,12} (?:\S+ )?\[?(?<pid>\d+)\]? [A-Z]+ )?`;
/** `C` is a client's connection, and `S` one to a server. */
const PEER = raw`(?:(?<=\bC-\S+ \S+@)\[?(?<ip>${IP})\]?:(?<port>\d+)|(?<upstream>\S+))`;
const CONNECTION = raw`(?<connection>[CS]-0\w*): (?<database>[^\s/]{1,100})/(?<user>[^\s@]{1,100})@${PEER} `;
const MESSAGE = raw`(?=(?<message>.*))(?:(?:closing because|pooler error): (?<reason>[^()]*[^() ]))?`;
const readLine = byPattern(new RegExp(`^${HEADER}${CONNECTION}${MESSAGE}`, "s"));

export const PGBOUNCER: TextFormat = {
  name: "pgbouncer",
  samples: [
    "2026-03-01 10:00:00.123 UTC [577] LOG C-0x55d0c41: shop/ann@192.0.2.9:50211 closing because: client close request (age=3s)",
  ],
  firstCharacter: /[\dCS]/,
  read: (text) => (text.includes("-0") ? readLine(text) : undefined),
  pairs: "win",
};
