/** The zone that a stamp states for itself: an offset, an abbreviation or an IANA name. */
import { HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import { offsetMs } from "./calendar.ts";

/** Hours ahead of UTC. Abbreviations that are also words, such as CAT and ART, are left out on purpose. */
const ABBREVIATIONS: Readonly<Record<string, number>> = {
  Z: 0,
  UTC: 0,
  GMT: 0,
  WET: 0,
  WEST: 1,
  BST: 1,
  CET: 1,
  CEST: 2,
  MEZ: 1,
  MESZ: 2,
  EET: 2,
  EEST: 3,
  MSK: 3,
  NST: -3.5,
  NDT: -2.5,
  AST: -4,
  ADT: -3,
  EST: -5,
  EDT: -4,
  CST: -6,
  CDT: -5,
  MST: -7,
  MDT: -6,
  PST: -8,
  PDT: -7,
  AKST: -9,
  AKDT: -8,
  HST: -10,
  BRT: -3,
  SAST: 2,
  IDT: 3,
  PKT: 5,
  IST: 5.5,
  WIB: 7,
  WITA: 8,
  WIT: 9,
  HKT: 8,
  SGT: 8,
  JST: 9,
  KST: 9,
  AWST: 8,
  ACST: 9.5,
  ACDT: 10.5,
  AEST: 10,
  AEDT: 11,
  NZST: 12,
  NZDT: 13,
};

/** Abbreviations that mean another offset on a host in one of these zones. */
const LOCAL_MEANINGS: ReadonlyArray<readonly [abbreviation: string, zones: RegExp, hours: number]> = [
  ["CST", /^(Asia\/|PRC|ROC|Hongkong|Singapore)/, 8],
  ["CST", /Havana|Cuba$/, -5],
  ["CDT", /Havana|Cuba$/, -4],
  ["PST", /Manila/, 8],
  ["IST", /Dublin|Eire/, 1],
  ["IST", /Jerusalem|Tel_Aviv|Israel/, 2],
  ["BST", /Dhaka|Dacca/, 6],
  ["AST", /Riyadh|Baghdad|Kuwait|Qatar|Bahrain|Aden/, 3],
];

const raw = String.raw;

const ABBREVIATION = Object.keys(ABBREVIATIONS).join("|");
/** Apart from the clock, a signed number could be a duration, so only the minutes that zones have count. */
const REAL_OFFSET = raw`[+-](?:0\d|1[0-4]):?(?:00|30|45)`;
const POSTGRES_SEVERITY = raw`(?:[A-Z]{3}:  |(?:LOG|ERROR|FATAL|WARNING|DETAIL|STATEMENT): )`;

/** Matches a stated zone with the space before it. An offset of hours alone must not look like part of the message. */
export const ZONE_PATTERN: string = [
  raw`(?: ?(?:UTC|GMT))?(?: ?\+[01]\d:?[0-5]\d(?!\.?\d)| ?-[01]\d(?::[0-5]\d(?!\.?\d)|[0-5]\d(?![\d-]))|[+-][01]\d(?![\w.-]|" date=))`,
  raw` [+-][01]\d(?=[,:\]"]| \[| [A-Z]+:| 20\d\d\b|\s*$)`,
  // No quantity is written with a leading zero. In PostgreSQL's prefix, anything may follow the offset.
  raw` [+-](?:0\d(?:30|45)?(?!\.?\d)|1[0-4](?:30|45)?(?!\.?\d)(?=.{0,400}?${POSTGRES_SEVERITY}))`,
  raw` ?(?:UTC|GMT)[+-]\d\d?(?::[0-5]\d)?(?!\d)`,
  // Db2 gives the offset in minutes.
  raw`(?<=\.\d\d\.\d{6})[+-]\d{3}(?!\d)`,
  // Configuration Manager gives the minutes behind UTC.
  raw`[+-]\d{2,3}"(?= date=)`,
  raw` (?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[A-Z][\w/+-]{1,30}`,
  raw`z\b`,
  raw` ?(?:${ABBREVIATION})\b`,
  // In brackets of its own, as in `(JST)`, `(UTC+09:00)` and `[14:05:09][+0900]`.
  raw` ?\((?:${ABBREVIATION}|(?:UTC|GMT)?${REAL_OFFSET}|(?:UTC|GMT)[+-]\d\d?)\)`,
  raw`\]? ?\[(?:UTC|GMT)?${REAL_OFFSET}(?=\])`,
  // ModSecurity doubles the minus sign.
  raw` --[01]\d[0-5]\d(?=\])`,
  // FortiOS gives the offset a few keys later.
  raw` (?<= time=[\d:]{8} )(?:\w+=\S+ ){0,6}tz="?${REAL_OFFSET}`,
].join("|");

/** How far a stated offset or abbreviation is ahead of UTC, on a host in `hostZone`. Undefined for any other name. */
export function statedOffsetMs(written: string, hostZone: string): number | undefined {
  const stated = written.replace(/^\(|\)$|^.*tz=/g, "");
  if (/^[+-]\d{3}$/.test(stated)) return Number(stated) * MINUTE_MS;
  if (stated.endsWith('"')) return -Number.parseInt(stated, 10) * MINUTE_MS;
  const [offset] = /[+-]\d[\d:]*$/.exec(stated) ?? [];
  if (offset && !stated.includes("/")) return offsetMs(offset);
  const name = stated.toUpperCase();
  const local = LOCAL_MEANINGS.find(([abbreviation, zones]) => abbreviation === name && zones.test(hostZone));
  const hours = local?.[2] ?? ABBREVIATIONS[name];
  return hours === undefined ? undefined : hours * HOUR_MS;
}
