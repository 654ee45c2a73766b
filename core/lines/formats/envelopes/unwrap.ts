/** Takes the envelopes off a line. */
import { CAPITAL_A, CAPITAL_Z, DASH, LESS_THAN, OPEN_BRACE, SMALL_A, SPACE } from "../../../base/ascii.ts";
import { carrierEnvelope } from "./carriers.ts";
import { criEnvelope, dockerEnvelope } from "./containers.ts";
import type { LineEnvelope } from "./envelope.ts";
import { syslogEnvelope } from "./syslog.ts";

export const MAX_ENVELOPES = 4;
const ESC = "\x1b";
const COLOURS = new RegExp(String.raw`(?:${ESC}\[[\d;]{0,30}[mK])+`, "g");
const LEADING_PADDING = /^[\0\ufeff]+|^\s+(?=\{)/;

/** A brace before the letter `a` starts text: uWSGI's `{address space usage: ...}`. */
export const isJsonObject = (text: string): boolean =>
  text.charCodeAt(0) === OPEN_BRACE && text.charCodeAt(1) !== SMALL_A;

/**
 * Removes colour codes, leading NULs and a byte-order mark. A colour code between two words leaves a space, as it does
 * in the index.
 */
export function withoutDecoration(line: string): string {
  const first = line.charCodeAt(0);
  const text = first <= SPACE || first === 0xfeff ? line.replace(LEADING_PADDING, "") : line;
  return text.includes(ESC) ? text.replace(COLOURS, inPlaceOfColours) : text;
}

const inPlaceOfColours = (codes: string, at: number, text: string): string =>
  /^\w\w$/.test(text.charAt(at - 1) + text.charAt(at + codes.length)) ? " " : "";

/**
 * A header starts with a priority, a month, a year or syslog's version. This quick test lets other lines skip four
 * patterns.
 */
function mayHaveHeader(text: string): boolean {
  const first = text.charCodeAt(0);
  const isCapital = first >= CAPITAL_A && first <= CAPITAL_Z;
  return isCapital || first === LESS_THAN || text.charCodeAt(4) === DASH || text.charCodeAt(1) === SPACE;
}

/** The envelope that a line's first characters show. Finding a carrier takes a look at the whole line. */
export function leadingEnvelope(text: string): LineEnvelope | undefined {
  if (isJsonObject(text)) return dockerEnvelope(text);
  return mayHaveHeader(text) ? (criEnvelope(text) ?? syslogEnvelope(text)) : undefined;
}

export interface UnwrappedLine {
  /** From the outside in. */
  readonly envelopes: readonly LineEnvelope[];
  /** The program's own line, without colour codes. */
  readonly own: string;
  /** The name that the innermost envelope with one gives the program. */
  readonly program: string | undefined;
}

export function unwrap(line: string): UnwrappedLine {
  const envelopes: LineEnvelope[] = [];
  let own = withoutDecoration(line);
  let program: string | undefined;
  while (envelopes.length < MAX_ENVELOPES) {
    const envelope = leadingEnvelope(own) ?? (isJsonObject(own) ? carrierEnvelope(own) : undefined);
    if (!envelope) break;
    envelopes.push(envelope);
    own = withoutDecoration(envelope.inner);
    program = envelope.program ?? program;
  }
  return { envelopes, own, program };
}
