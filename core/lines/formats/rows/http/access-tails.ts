/** What a program or a site adds after the columns of the Combined Log Format. */
import { CapturedFields } from "../../../fields/captured.ts";
import { aliases, CommonlyNamedFields, inMs } from "../../../fields/common-names.ts";
import { LayeredFields } from "../../../fields/layered.ts";
import { LogfmtFields } from "../../../fields/logfmt.ts";
import { withoutUnitError } from "../../../fields/quantities.ts";
import type { Fields } from "../../../fields/values.ts";
import { byPattern } from "../../format.ts";
import { ADDRESS, leadingColumns, QUOTED } from "./common.ts";

const raw = String.raw;
/** nginx writes one value for each server that it tried. */
const perServer = (name: string): string => `(?<${name}>[^ ,]+(?:(?:, ?| : )[^ ,]+)*)`;
const UPSTREAM_COLUMNS = ["addr", "response_length", "response_time", "status"].map((name) =>
  perServer(`upstream_${name}`),
);

export const ingressNginxTail: (tail: string) => Fields | undefined = byPattern(
  new RegExp(
    raw`^ (?<request_length>\d+) (?<request_time>\d+\.\d+) \[(?<proxy_upstream_name>[^\]]*)\](?: \[(?<proxy_alternative_upstream_name>[^\]]+)?\])?(?: {1,2}${UPSTREAM_COLUMNS.join(" ")}(?: (?<req_id>[^ ]+))?)?`,
  ),
);

export const traefikTail: (tail: string) => Fields | undefined = byPattern(
  /^ (?<request_count>\d+) (?:"(?<router>[^"]*)"|-) (?:"(?<upstream>[^"]*)"|-) (?<duration_ms>\d+)ms(?: |$)/,
);

const MAX_EXTRA_COLUMNS = 20;
const PAIR = new RegExp(raw`(?<= )[\w@.-]+=(?:"${QUOTED}"|[^ ]*)`, "g");
const FORWARDED = new RegExp(raw`^(?![\d.]+:\d+(?:,|$))(?:unknown, ?)?${ADDRESS}(?:,|$)`);
/** A bare whole number is not taken for a time: Apache's `%D` is in microseconds, and Tomcat's in milliseconds. */
const SECONDS = /^\d{1,6}\.\d{3,6}$/;
const MILLISECONDS = /(?<= )\d{1,9}(?:\.\d{1,9})?(?= ?ms(?: |$))/;
const PAIR_NAMES = { duration_ms: aliases("rt", inMs(1000)) };

/** A request takes at least as long as its upstream does, so the longest of several times is the request's. */
function longestMs(columns: readonly string[]): string | undefined {
  const seconds = columns.filter((column) => SECONDS.test(column)).map(Number);
  return seconds.length > 0 ? String(withoutUnitError(Math.max(...seconds) * 1000)) : undefined;
}

/** The columns with no name are `extra1`, `extra2` and so on, and have a name too where their form shows one. */
function unnamedColumns(tail: string): Fields {
  // nginx's own default ends with X-Forwarded-For.
  if (tail === ' "-"') return new CapturedFields({ forwarded_for: "-", extra1: "-" });
  const columns = leadingColumns(tail.replace(PAIR, ""), MAX_EXTRA_COLUMNS);
  const ms = MILLISECONDS.exec(tail.replace(/"[^"]*"/g, ""))?.[0];
  return new CapturedFields({
    forwarded_for: columns.find((column) => FORWARDED.test(column)),
    duration_ms: ms ? String(Number(ms)) : longestMs(columns),
    ...Object.fromEntries(columns.map((column, at) => [`extra${at + 1}`, column])),
  });
}

export function tailFields(tail: string): Fields {
  const pairs = new CommonlyNamedFields(new LogfmtFields(tail), PAIR_NAMES, tail);
  return new LayeredFields(pairs, ingressNginxTail(tail) ?? traefikTail(tail) ?? unnamedColumns(tail));
}
