/** Finds IP addresses, and gives each its keyed hash. */
import { createHmac } from "node:crypto";
import type { Finder } from "./spans.ts";

const raw = String.raw;
/** A value may follow an escape such as `%20`, `\n` or a colour code, though these end in a letter or a digit. */
export const AFTER_ESCAPE: string = raw`(?<=%[0-9a-fA-F]{2}|\\[nrt]|\\x[0-9a-fA-F]{2}|\\u[0-9a-fA-F]{4}|#0\d\d|\[[\d;]{0,12}m)`;
const OCTET = raw`(?:25[0-5]|2[0-4]\d|[01]?\d?\d)`;
const V4 = raw`${OCTET}\.${OCTET}\.${OCTET}\.${OCTET}(?!\d)`;
const GROUP = "[0-9a-f]{1,4}";
const COLON = "(?::|%3a)";
/** More than eight groups are an address with a port or a time joined to it. */
const FULL = `(?:${GROUP}${COLON}){6}(?:${V4}|${GROUP}(?:${COLON}${GROUP}){1,24})`;
const SHORT = `(?:${GROUP}(?:${COLON}${GROUP}){0,9})?${COLON}{2}(?:(?:${GROUP}${COLON}){0,7}(?:${V4}|${GROUP}))?`;

const IPV4 = new RegExp(raw`(?=\d{1,3}\.\d)(?:(?<!\d)|${AFTER_ESCAPE})${V4}`, "g");
const IPV6 = new RegExp(
  `(?=[0-9a-f]{0,4}[:%])(?:(?<![0-9a-z%])|${AFTER_ESCAPE}|(?<=[g-z])(?=[23f][0-9a-f]{3}:))(?:${FULL}|${SHORT})(?![0-9a-z])`,
  "gi",
);
/** Every IPv6 address has one of these, and most logs have none, which is far quicker to find out. */
const IPV6_SIGN = /::|%3a|:(?:[0-9a-f]{1,4}:){5}/i;
/** A bare `::`, and the pairs of a hardware address or a key's fingerprint. */
const NOT_IPV6 = /^(?:::|(?:[0-9a-f]{2}:)+[0-9a-f]{2})$/i;

export function addressFinder(labelOf: (address: string) => string): Finder {
  return function* (text) {
    for (const expression of IPV6_SIGN.test(text) ? [IPV6, IPV4] : [IPV4]) {
      for (const { 0: address, index } of text.matchAll(expression)) {
        if (!NOT_IPV6.test(address)) yield { start: index, end: index + address.length, label: labelOf(address) };
      }
    }
  };
}

/** Eight groups without leading zeros, so that all spellings of an address, IPv4-mapped ones too, hash alike. */
function canonical(address: string): string {
  const full = address.replace(/%3a/gi, ":").replace(/^(?=\d+\.)/, "::ffff:");
  const hex = full.replace(/(\d+)\.(\d+)\.(\d+)\.(\d+)$/, (_, a, b, c, d) =>
    [a * 256 + Number(b), c * 256 + Number(d)].map((group) => group.toString(16)).join(":"),
  );
  const [head = [], tail = []] = hex.split("::").map((half) => half.split(":").filter(Boolean));
  const zeros = Array<string>(Math.max(8 - head.length - tail.length, 0)).fill("0");
  return [...head, ...zeros, ...tail]
    .slice(0, 8)
    .map((group) => Number.parseInt(group, 16).toString(16))
    .join(":");
}

const MAX_REMEMBERED = 20_000;

/** A label is one word, which the index lists. Archives hold these for years, so how they are made never changes. */
export function addressHasher(key: Buffer): (address: string) => string {
  const known = new Map<string, string>();
  return (address) => {
    let label = known.get(address);
    if (label !== undefined) return label;
    label = `ip_${createHmac("sha256", key).update(canonical(address)).digest("hex").slice(0, 16)}`;
    if (known.size >= MAX_REMEMBERED) known.clear();
    // A copy: a piece of a string keeps the whole of it in memory.
    known.set(Buffer.from(address).toString(), label);
    return label;
  };
}
