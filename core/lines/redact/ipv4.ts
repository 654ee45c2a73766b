/** Finds IPv4 addresses, written with dots or, in a host name, with dashes. */
import { FILE_EXTENSION, type Found, textBefore } from "./context.ts";

const DOTTED_NUMBERS = /(?<!\d)\d+(?:\.\d+){3,40}/g;
const DASHED_NUMBERS = /(?<!\d)\d+(?:[-_]\d+){3,8}/g;
/** Only known products count: Java, Squid and OpenVPN write `name/address` in the same way. */
const BEFORE_VERSION =
  /(?:(?:Chrome|Chromium|CriOS|Edg[eA]?|EdgiOS|OPR|Opera|Firefox|Safari|Browser|Vivaldi|Maxthon|Messenger|Version|openresty)\/|(?<![A-Za-z])(?:[Vv]ersion|VERSION|[Vv]er|rv|[Ff]irmware)["']?[ :=]{1,2}["']?|[a-z]Version"?[ :=]{1,2}"?|\.so\.|(?<![\w.-])v)$/;
const AFTER_VERSION =
  /^(?:\.(?:jar|war|dll|gem|nupkg|tar|tgz|rpm|deb|RELEASE|Final)\b|-(?:SNAPSHOT|\d+\.el\d|\d+-(?:microsoft|generic)))/;
/** The roots of SNMP's, PKCS's and X.500's object identifiers. */
const OID_ROOT = /^(?:1\.3\.6\.1|1\.2\.840|2\.5\.(?:4|29))\./;
const BEFORE_OID = /(?:\b(?:OID|oid)[ :=]{1,2}\.?|(?:::[\w-]+|\biso|\benterprises)\.)$/;
const DOMAIN = /^[a-z\d_-]{0,63}(?:\.[a-z\d-]{1,63}){0,8}\.([a-z]{2,24})(?![a-z\d])/i;
/** Clouds name a host after its address, often with no domain. */
const BEFORE_BARE_HOST = /(?:(?<![a-z])(?:ip|host|ec2)-|host(?:name)?=)$/i;

const isOctet = (number: string): boolean => number.length <= 3 && Number(number) <= 255;

/** The address that starts at one of a run's numbers, if the four numbers from there can be one. */
function addressAt(numbers: readonly string[], first: number, runStart: number): Found[] {
  const octets = numbers.slice(first, first + 4);
  if (octets.length < 4 || !octets.every(isOctet)) return [];
  const start = numbers.slice(0, first).reduce((offset, number) => offset + number.length + 1, runStart);
  const value = octets.join(".");
  return [{ start, end: start + value.length, value }];
}

function inDottedRun(text: string, run: string, index: number): Found[] {
  const before = textBefore(text, index);
  const after = text.slice(index + run.length, index + run.length + 20);
  if (BEFORE_VERSION.test(before) || AFTER_VERSION.test(after) || BEFORE_OID.test(before) || OID_ROOT.test(run))
    return [];
  const numbers = run.split(".");
  if (numbers.length === 4) return addressAt(numbers, 0, index);
  // Oracle's `19.3.0.0.0` is a version, since an address that ends in 0 has no port 0.
  if (/^\d\d\.\d\d?\.\d\.0\.0$/.test(run)) return [];
  // The first number may end a name, a clock time or an epoch, as in `ns1.192.0.2.1`.
  const first = /(?:[a-z]|\d\d:\d\d:)$/i.test(before) || /^\d{5}/.test(run) ? 1 : 0;
  // tcpdump and BSD's netstat write the port as a fifth number. A longer run is an object identifier or a time.
  if (numbers.length - first <= 5) return addressAt(numbers, first, index);
  const isTwoAddresses = numbers.length === 8 && Number(numbers[0]) > 2;
  return isTwoAddresses ? [...addressAt(numbers, 0, index), ...addressAt(numbers, 4, index)] : [];
}

function inHostName(text: string, run: string, index: number): Found[] {
  const numbers = run.split(/[-_]/);
  if (/^(?:19|20)\d\d[-_]/.test(run)) return [];
  const before = textBefore(text, index);
  // The first number may end a name, as in `ec2-192-0-2-77`.
  const first = numbers.length > 4 && (/[a-z]$/i.test(before) || !isOctet(numbers[0] ?? "")) ? 1 : 0;
  const ending = DOMAIN.exec(text.slice(index + run.length, index + run.length + 255));
  const hasDomain = ending !== null && !FILE_EXTENSION.test(ending[1] ?? "");
  const isHost = hasDomain || BEFORE_BARE_HOST.test(before + (first ? `${numbers[0]}-` : ""));
  const [address] = isHost ? addressAt(numbers, first, index) : [];
  // With more than four numbers it is not known which are the address, so all of them are redacted.
  return address ? [{ ...address, end: index + run.length }] : [];
}

export function* ipv4Addresses(text: string): Generator<Found> {
  for (const { 0: run, index } of text.matchAll(DOTTED_NUMBERS)) yield* inDottedRun(text, run, index);
  for (const { 0: run, index } of text.matchAll(DASHED_NUMBERS)) yield* inHostName(text, run, index);
}
