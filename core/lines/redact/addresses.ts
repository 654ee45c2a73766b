/** Finds IP addresses, and gives each its keyed hash. */
import { createHmac } from "node:crypto";
import { ipv4Addresses } from "./ipv4.ts";
import { ipv6Addresses } from "./ipv6.ts";
import type { Finder } from "./spans.ts";

export function addressFinder(labelOf: (address: string) => string): Finder {
  return function* (text) {
    for (const find of [ipv6Addresses, ipv4Addresses]) {
      for (const { start, end, value } of find(text)) yield { start, end, label: labelOf(value) };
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
    // A copy is stored, because a slice of a string keeps the whole string in memory.
    known.set(Buffer.from(address).toString(), label);
    return label;
  };
}
