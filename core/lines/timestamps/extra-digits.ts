/** Reads the digits that a stamp has beyond its milliseconds. They only decide the order of lines. */
import { DIGIT_ZERO } from "../../base/ascii.ts";

const MAX_DIGITS = 6;

function nanosecondsAt(line: string, start: number): number {
  let ns = 0;
  let scale = 10 ** MAX_DIGITS;
  for (let at = start; at < start + MAX_DIGITS; at++) {
    const digit = line.charCodeAt(at) - DIGIT_ZERO;
    if (!(digit >= 0 && digit <= 9)) break;
    scale /= 10;
    ns += digit * scale;
  }
  return ns;
}

/**
 * The nanoseconds past `ms` in a line whose stamp was read as `ms`. The stamp is found by its own seconds and
 * milliseconds, as in `:07.018100` or `1772359207018100`, so this works for every format.
 */
export function extraNanoseconds(line: string, ms: number): number {
  const milliseconds = String(1000 + (ms % 1000)).slice(1);
  for (let at = line.indexOf(milliseconds); at >= 0; at = line.indexOf(milliseconds, at + 1)) {
    const ns = nanosecondsAt(line, at + milliseconds.length);
    if (ns === 0) continue;
    const hasSeparator = line[at - 1] === "." || line[at - 1] === ",";
    const seconds = Math.floor(ms / 1000);
    if (hasSeparator && line.endsWith(String(100 + (seconds % 60)).slice(1), at - 1)) return ns;
    if (line.endsWith(String(seconds), hasSeparator ? at - 1 : at)) return ns;
  }
  return 0;
}
