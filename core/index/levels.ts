/** Counts the lines whose level is "error" or worse. */
import { afterLine, lineStart } from "../lines.ts";
import { hashOf } from "./words.ts";

const BAD = "error|err|fatal|critical|crit|alert|emergency|emerg|panic|severe";
const ANY = `${BAD}|trace|debug|info|notice|note|log|warning|warn`;

/** The ways in which a line states its level. The first one in a line counts, so a message that quotes one does not. */
const STATEMENT = new RegExp(
  [
    /^(<\d{1,3})>/.source,
    /^([IWEF])\d{4}(?:\d{4})? \d/.source,
    /"PRIORITY" ?: ?"?(\d)/.source,
    /"level": ?([1-6]0)\b/.source,
    /(?:[Ll]evel|LEVEL|lvl|[Ss]everity)(?:_?[Nn]ame|_?[Tt]ext)?"? ?[=:] ?"?([A-Za-z]+)/.source,
    String.raw`[[:<](${ANY}|Error|Warning|Note) ?[\]>]`,
    `: (${ANY}): `,
    String.raw`(?<![\w/.-])(${ANY.toUpperCase()})(?![\w/.])`,
  ].join("|"),
);
/** A name, klog's letter, the journal's priority or pino's number. */
const IS_BAD = new RegExp(`^(?:${BAD}|[ef]|[0-3]|[56]0)$`, "i");
const MAX_LEVEL_OFFSET = 4096;

/** Trying STATEMENT on every line is slow. These find the lines worth trying, each in blocks that have its word. */
const HINTS = [
  ...BAD.split("|").map((word) => ({ hash: hashOf(word), source: word })),
  { hash: hashOf("priority"), source: 'priority" ?: ?"?[0-3]' },
  { hash: hashOf("level"), source: 'level": ?[56]0' },
];
/** The hint for syslog's priority and for klog, in a text whose first lines start as theirs do. */
const OPENING = { sign: /^(?:<\d{1,3}>|[IWEF]\d{4})/m, source: "^[<ef]\\d" };

function isErrorLine(line: string): boolean {
  const level = STATEMENT.exec(line)?.findLast(Boolean) ?? "";
  return level.startsWith("<") ? Number(level.slice(1)) % 8 <= 3 : IS_BAD.test(level);
}

/** Gives a counter for the pieces of a block. `hashes` are those of the block's words, if they are known. */
export function errorLineCounter(hashes: Int32Array | undefined): (text: string) => number {
  const hints = HINTS.filter(({ hash }) => hashes?.includes(hash) ?? true);
  return (text) => {
    const sources = [...hints, ...(OPENING.sign.test(text.slice(0, MAX_LEVEL_OFFSET)) ? [OPENING] : [])];
    if (sources.length === 0) return 0;
    const hint = new RegExp(sources.map(({ source }) => source).join("|"), "gim");
    let count = 0;
    while (hint.test(text)) {
      const start = lineStart(text, hint.lastIndex);
      hint.lastIndex = afterLine(text, hint.lastIndex);
      if (isErrorLine(text.slice(start, Math.min(hint.lastIndex, start + MAX_LEVEL_OFFSET)))) count++;
    }
    return count;
  };
}
