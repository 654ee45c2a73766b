/** Finds mail addresses. The text is Latin-1, so a letter beyond ASCII is spelt here as its bytes in UTF-8. */
import { FILE_EXTENSION, textBefore } from "./context.ts";
import type { SecretSpan } from "./spans.ts";

const raw = String.raw;
/** A letter of a script that puts spaces between words (Latin, Greek, Cyrillic, Arabic), or one byte of Latin-1. */
const LETTER = raw`[\xc3-\xdf][\x80-\xbf]|\xe1[\xb8-\xbb][\x80-\xbf]|(?<=[a-z])[\xc0-\xff](?=[a-z@.])`;
/**
 * Kana, Han or Hangul. These scripts put no space around an address, so their letters count as part of an address only
 * where it has no other letters.
 */
const CJK = raw`(?:\xe3[\x81-\x83]|[\xe4-\xed][\x80-\xbf])[\x80-\xbf]`;
const LOCAL = raw`(?:\w|${LETTER})(?:[\w.%+'-]|${LETTER}){0,253}|(?:${CJK}){1,8}`;
const LABEL = raw`(?:[a-zA-Z\d-]|${LETTER}){1,63}`;
const TOP_LABEL = raw`xn--[a-z\d-]{2,59}|[a-zA-Z]{2,24}|(?:${LETTER}){2,24}`;
const DOMAIN = raw`(?:${LABEL}\.){1,20}(?:${TOP_LABEL})|(?:${CJK}){1,20}\.(?:(?:${LABEL}\.){0,3}(?:${TOP_LABEL})|(?:${CJK}){2,3})`;
/** Starts from the `@`, which is many times as quick as trying every word. */
const MAIL = new RegExp(`@(?<=(${LOCAL})@)(${DOMAIN})`, "g");

const SSH_VENDOR =
  /^(?:openssh\.(?:com|org)|libssh\.org|ssh\.com|lysator\.liu\.se|(?:putty\.projects\.)?tartarus\.org)$/;
/** SSH names its algorithms and extensions `name@vendor`. */
const SSH_NAME = /[\d-]|^(?:zlib|keepalive|hostkeys|statvfs|fstatvfs|hardlink|fsync|limits|eow|ping|winadj)$/;

/** The domain without the file extensions after it; undefined if what is left is no domain, as in `logo@2x.png`. */
function mailDomain(candidate: string): string | undefined {
  const labels = candidate.split(".");
  while (FILE_EXTENSION.test(labels.at(-1) ?? "")) labels.pop();
  const isVersionOrScale = /^(?:v?\d+\.\d+[.-]|\d(?:\.\d)?x\.)/.test(candidate);
  return labels.length < 2 || isVersionOrScale || /^\d/.test(labels.at(-1) ?? "") ? undefined : labels.join(".");
}

export function* mailAddresses(text: string): Generator<SecretSpan> {
  for (const { 1: local = "", 2: candidate = "", index } of text.matchAll(MAIL)) {
    const domain = mailDomain(candidate);
    if (!domain || (SSH_VENDOR.test(domain) && SSH_NAME.test(local))) continue;
    const start = index - local.length;
    const end = index + 1 + domain.length;
    const isRepository = local === "git" && /[:/]/.test(text.charAt(end));
    if (!isRepository && !/(?:message-id|msgid)[=:] ?<$/i.test(textBefore(text, start)))
      yield { start, end, label: "[email]" };
  }
}
