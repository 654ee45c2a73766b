/** IPv4 and IPv6 addresses, for `field:10.1.0.0/16`. */

const OCTET = String.raw`(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IPV4 = new RegExp(String.raw`^(?:::ffff:)?${OCTET}\.${OCTET}\.${OCTET}\.${OCTET}(?::\d+)?$`, "i");

function parseIpv6(text: string): number[] | undefined {
  const halves = text
    .replace(/^\[(.*)\](?::\d+)?$/, "$1")
    .replace(/%\w+$/, "")
    .split("::");
  const [head = [], tail = []] = halves.map((half) => (half === "" ? [] : half.split(":")));
  const omitted = 8 - head.length - tail.length;
  if (halves.length > 2 || (halves.length === 2 ? omitted < 1 : omitted !== 0)) return undefined;
  const groups = [...head, ...Array<string>(omitted).fill("0"), ...tail];
  if (!groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) return undefined;
  return groups.map((group) => Number.parseInt(group, 16)).flatMap((group) => [group >> 8, group & 255]);
}

/** The 4 or 16 bytes of an address, which may have a port. An IPv4 address that is written as IPv6 gives 4. */
function parseAddress(text: string): number[] | undefined {
  return (
    IPV4.exec(text)?.slice(1).map(Number) ?? (text.length < 80 && text.includes(":") ? parseIpv6(text) : undefined)
  );
}

/** The parts of `10.1.0.0/16`. The number of bits is not checked. */
export function parseNetwork(text: string): { address: string; bits: number } | undefined {
  const [, address = "", bits] = /^([^/]+)\/(\d+)$/.exec(text) ?? [];
  return parseAddress(address) && { address, bits: Number(bits) };
}

export function networkMatcher(address: string, bits: number): (text: string) => boolean {
  const network = parseAddress(address) ?? [];
  const masks = network.map((_, at) => (0xff00 >> Math.min(Math.max(bits - 8 * at, 0), 8)) & 255);
  return (text) => {
    const bytes = parseAddress(text);
    return (
      bytes?.length === network.length &&
      bytes.every((byte, at) => ((byte ^ (network[at] ?? 0)) & (masks[at] ?? 0)) === 0)
    );
  };
}
