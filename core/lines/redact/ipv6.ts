/** Finds IPv6 addresses. */
import { type Found, textBefore } from "./context.ts";

const raw = String.raw;
const OCTET = raw`(?:25[0-5]|2[0-4]\d|[01]?\d?\d)`;
const V4 = raw`${OCTET}\.${OCTET}\.${OCTET}\.${OCTET}(?!\d)`;
const GROUP = "[0-9a-f]{1,4}";
/** More than eight groups are an address with a port or a time joined to it. */
const FULL = `(?:${GROUP}:){6}(?:${V4}|${GROUP}(?::${GROUP}){1,24})`;
const SHORT = `(?:${GROUP}(?::${GROUP}){0,9})?::(?:(?:${GROUP}:){0,7}(?:${V4}|${GROUP}))?`;
const IPV6 = new RegExp(
  `(?=[0-9a-f]{0,4}:)(?:(?<![0-9a-z])|(?<=[g-z])(?=[23f][0-9a-f]{3}:))(?:${FULL}|${SHORT})(?![0-9a-z])`,
  "gi",
);
/** Every IPv6 address has one of these. Most logs have none, and this test is far quicker than IPV6. */
const IPV6_SIGN = /::|:(?:[0-9a-f]{1,4}:){5}/i;
/** A reverse name with dashes for colons, and a name under ip6.arpa. */
const IN_HOST_NAME = /(?<![\da-f])[23][\da-f]{3}(?:-[\da-f]{1,4}){7}(?=\.[a-z])|(?:[\da-f]\.){32}(?=ip6\.arpa)/gi;
/** A bare `::`, and the pairs of a hardware address or a key's fingerprint. */
const NOT_AN_ADDRESS = /^(?:::|(?:[0-9a-f]{2}:)+[0-9a-f]{2})$/i;
/** The end of a timestamp that is joined to an address by a colon. */
const LEADING_TIME = /^(?:\d{2,4}:){1,4}(?=[23f][\da-f]{3}:)(?<=(?:^|:)[0-5]\d:[0-5]\d:)/i;

/** Such as `1-Mar-2026::14:05:09`, `14:05:09,123::` and `2026:03:01:14:05:09:123:456`. */
function isTimestamp(candidate: string, before: string): boolean {
  if (/^(?:[0-2]\d:[0-5]\d:[0-5]\d::|(?:19|20)\d\d:[01]\d:[0-3]\d(?::[0-5]\d){3})/.test(candidate)) return true;
  return /^[\d:]+::/.test(candidate) && /(?:\d\d:\d\d[.,]|[T ]\d\d:|\d[-/.](?:\d\d?|[A-Z][a-z]{2})[-/.])$/.test(before);
}

/** Such as `DB::add()` and `Aws::EC2::Face`. */
function isQualifiedName(candidate: string, before: string, next: string): boolean {
  if (!/^(?:[a-f]\w*)?::(?:[a-f]+)?$/i.test(candidate) || /^f(?:[cdf]\w|e[89ab])\w:/i.test(candidate)) return false;
  return /[A-F]/.test(candidate) || /[(_$<~{*]/.test(next) || /(?:_|\w::)$/.test(before);
}

function* inHostNames(text: string): Generator<Found> {
  for (const { 0: name, index } of text.matchAll(IN_HOST_NAME)) {
    const isReversed = name.endsWith(".");
    const groups = isReversed ? name.split(".").reverse().join("").match(/.{4}/g) : name.split("-");
    yield { start: index, end: index + name.length - Number(isReversed), value: groups?.join(":") ?? name };
  }
}

export function* ipv6Addresses(text: string): Generator<Found> {
  if (/ip6\.arpa|-(?:[\da-f]{1,4}-){6}/i.test(text)) yield* inHostNames(text);
  if (!IPV6_SIGN.test(text)) return;
  for (const { 0: candidate, index } of text.matchAll(IPV6)) {
    const before = textBefore(text, index);
    const end = index + candidate.length;
    const value = candidate.replace(LEADING_TIME, "");
    if (NOT_AN_ADDRESS.test(value) || isQualifiedName(value, before, text.charAt(end))) continue;
    if (value !== candidate || !isTimestamp(value, before)) yield { start: end - value.length, end, value };
  }
}
