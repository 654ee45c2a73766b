/** Finds the ids in a request's route. */

export const PLACEHOLDER = "<*>";
/** A longer segment is a token of some kind. The limit also keeps the tests below to linear time. */
const MAX_SEGMENT_LENGTH = 200;
/**
 * Every id has a digit, a capital or an `@`, or is hexadecimal. This quick test lets other routes skip the remaining
 * tests.
 */
const MAY_HAVE_ID = /[\dA-Z@](?<!\/v\d)|[a-f]{16}/;
/** The most common kind of id is replaced first, which is much quicker than judging each segment. */
const NUMBER_SEGMENT = /\/\d+(?![^/])/g;
/** A colon or a semicolon ends a segment too, as in `/jobs/7:cancel` and `/cart;session=4f2a`. */
const SEGMENT = /[^/:;=]+/g;
const ENDING = /(?:\.(?:min|chunk|bundle|tar))?\.(?:[a-z]{2,5}[2-4]?|m3u8)(?:\.(?:map|gz|br))?$/i;
const ASSET_ENDING = /\.(?:m?js|css|woff2?|svg|png|wasm)\b/;
/** A bundler puts the hash of a file's content after the file's name. */
const ASSET_HASH = /(?<=.[.-])(?:(?=[a-f]*\d)[\da-f]{6,}|(?=[a-z-]*[\dA-Z])(?![A-Z]?[a-z]+\d?$)\w{8})$/;
const VERSION = /^(?:v\d+(?:[a-z]+\d*)*(?:\.\d+)*|\d\d?(?:\.\d\d?){1,2})$/i;
/** A segment that matches one of these is an id. */
const IDS = [
  /^-?\d[\d.,_-]*$/,
  /[^@](?:@|%40)[a-z][\w-]*\.[a-z]/i,
  // A number with a prefix: `order-7`, `u42`, `INV2041`, but not `x509` or `h264`
  /^[a-z]+[_-]\d+$|^(?![hx])[a-z]\d\d+$|\d{4}/i,
  // A hash, or a part of a UUID
  /(?<![a-z\d])(?:(?=[a-f]*\d)[\da-f]{7,}|[a-f]{16,})(?![a-z\d])/i,
  // Letters and digits that take turns, as in a ULID
  /(?<![a-z\d])(?=[a-z\d]{6})[a-z]*\d+[a-z]+\d/i,
  // A kind of object and a random text: `cus_NffrFeUfNV2Hib`
  /^[a-z]{2,10}_(?:[a-z]{2,10}_)?(?=[a-z]*[\dA-Z])(?![a-z]*(?:[A-Z][a-z]{2,})+$)[a-zA-Z\d]{8,}$/,
];

/** Letters of random case make shorter words than a name such as `getUserById` has. */
function hasRandomCase(name: string): boolean {
  if (!/^[\w-]{11,}$/.test(name) || !/[a-z]/.test(name)) return false;
  const words = name.match(/[A-Z]?[a-z]+|[A-Z]{1,3}(?![a-z])|\d+/g) ?? [];
  const lettersInLongWords = words.reduce((sum, word) => sum + (/[a-z]{3}/.test(word) ? word.length : 0), 0);
  return name.length < 2.7 * words.length && lettersInLongWords < 0.55 * name.length;
}

function isId(name: string): boolean {
  if (VERSION.test(name)) return false;
  // The digits of an escape, such as `%20`, are not those of an id.
  const plain = name.replace(/%(?!40)[\da-f]{2}/gi, " ");
  return IDS.some((id) => id.test(plain)) || hasRandomCase(plain);
}

function segmentPattern(segment: string): string {
  if (segment.length > MAX_SEGMENT_LENGTH) return PLACEHOLDER;
  if (!MAY_HAVE_ID.test(segment)) return segment;
  const ending = /@|%40/.test(segment) ? "" : (ENDING.exec(segment)?.[0] ?? "");
  const name = segment.slice(0, segment.length - ending.length);
  const hash = ASSET_ENDING.test(ending) ? ASSET_HASH.exec(name) : null;
  if (!hash) return isId(name) ? PLACEHOLDER + ending : segment;
  return (isId(name.slice(0, hash.index - 1)) ? "" : name.slice(0, hash.index)) + PLACEHOLDER + ending;
}

/** Puts `<*>` in the place of each id. No word is cut, because a filter looks the remaining words up in the index. */
export function withoutIds(route: string): string {
  const rest = route.replace(NUMBER_SEGMENT, `/${PLACEHOLDER}`);
  return MAY_HAVE_ID.test(rest) ? rest.replace(SEGMENT, segmentPattern) : rest;
}
