/** Finds the time among a JSON or logfmt line's top-level keys, never inside a message or a nested object. */
import { BACKSLASH, CLOSE_BRACE, COLON, OPEN_BRACE, QUOTE, SPACE } from "../../base/ascii.ts";
import type { StampReader } from "./layout.ts";

/**
 * Keys in lower case. The first `usual` key of a line that holds a time wins, and failing that the first `rare` key.
 */
export interface TimeKeys {
  readonly usual: ReadonlySet<string>;
  readonly rare: ReadonlySet<string>;
}

/** Calls `visit` with each key and the offset of its value, until `visit` returns true. */
type KeyWalk = (line: string, at: number, visit: (key: string, valueAt: number) => boolean) => void;

/** The offset after the quoted string that opens at `at`. Past the line's end if the string never closes. */
function afterString(line: string, at: number): number {
  for (let end = line.indexOf('"', at + 1); end >= 0; end = line.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (line.charCodeAt(end - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return end + 1;
  }
  return line.length + 1;
}

function afterBlanks(line: string, at: number): number {
  let end = at;
  while (end < line.length && line.charCodeAt(end) <= SPACE) end++;
  return end;
}

export const jsonKeys: KeyWalk = (line, start, visit) => {
  if (line.charCodeAt(start) !== OPEN_BRACE) return;
  for (let at = start + 1, depth = 1; at < line.length && depth > 0; ) {
    const code = line.charCodeAt(at);
    if (code !== QUOTE) {
      depth += code === OPEN_BRACE ? 1 : code === CLOSE_BRACE ? -1 : 0;
      at++;
      continue;
    }
    const end = afterString(line, at);
    const next = afterBlanks(line, end);
    const isKey = depth === 1 && line.charCodeAt(next) === COLON;
    if (isKey && visit(line.slice(at + 1, end - 1), afterBlanks(line, next + 1))) return;
    at = next;
  }
};

const LOGFMT_KEY = /[\w.@/-]{1,100}=/y;

export const logfmtKeys: KeyWalk = (line, start, visit) => {
  for (let at = start; ; ) {
    LOGFMT_KEY.lastIndex = at;
    if (!LOGFMT_KEY.test(line)) return;
    let end = LOGFMT_KEY.lastIndex;
    if (visit(line.slice(at, end - 1), end)) return;
    if (line.charCodeAt(end) === QUOTE) end = afterString(line, end);
    while (line.charCodeAt(end) > SPACE) end++;
    at = afterBlanks(line, end);
  }
};

/** Passes over the members of a compact JSON line, up to the value of the first of `keys`. Far faster than the walk. */
function compactJsonPattern(keys: ReadonlySet<string>): RegExp {
  const names = [...keys].map((key) => key.replace(/\W/g, "\\$&")).join("|");
  return new RegExp(String.raw`\{(?:"[^"\\]*":(?:"[^"\\]*(?:\\.[^"\\]*)*"|\d+),){0,8}?"(?:${names})":`, "iy");
}

export function keyedReader(walk: KeyWalk, keys: TimeKeys, values: readonly StampReader[]): StampReader {
  const valueAt = (line: string, at: number): number => {
    for (const read of values) {
      const ms = read(line, at);
      if (!Number.isNaN(ms)) return ms;
    }
    return Number.NaN;
  };
  const readByWalk: StampReader = (line, start) => {
    let found = Number.NaN;
    walk(line, start, (written, at) => {
      const key = written.toLowerCase();
      const isUsual = keys.usual.has(key);
      const ms = isUsual || (Number.isNaN(found) && keys.rare.has(key)) ? valueAt(line, at) : Number.NaN;
      if (Number.isNaN(ms)) return false;
      found = ms;
      return isUsual;
    });
    return found;
  };
  if (walk !== jsonKeys) return readByWalk;
  const compact = compactJsonPattern(keys.usual);
  return (line, start) => {
    compact.lastIndex = start;
    const ms = compact.test(line) ? valueAt(line, compact.lastIndex) : Number.NaN;
    return Number.isNaN(ms) ? readByWalk(line, start) : ms;
  };
}
