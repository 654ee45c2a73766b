/** Counts the lines whose level is "error" or worse. Text is Latin-1, so that a character is a byte. */
import { afterLine, lineStart } from "../lines.ts";

const BAD = "error|err|fatal|critical|crit|alert|emergency|emerg|panic|severe";
const MILD = "trace|debug|info|notice|note|log|warning|warn";
const ANY = `${BAD}|${MILD}`;

/** The ways in which a line states its level. The first one in a line counts, so a message that quotes one does not. */
const STATEMENT = new RegExp(
  [
    String.raw`^<(?<priority>\d{1,3})>`,
    String.raw`^(?<klog>[IWEF])\d{4}(?:\d{4})? \d`,
    String.raw`"PRIORITY" ?: ?"?(?<journal>\d)`,
    String.raw`"level": ?(?<pino>[1-6]0)\b`,
    `(?:[Ll]evel|LEVEL|lvl|[Ss]everity)(?:_?[Nn]ame|_?[Tt]ext)?"? ?[=:] ?"?(?<keyed>[A-Za-z]+)`,
    String.raw`[[:<](?<bracketed>${ANY}|Error|Warning|Note) ?[\]>]`,
    `: (?<prefix>${ANY}): `,
    String.raw`(?<![\w/.-])(?<capitals>${ANY.toUpperCase()})(?![\w/.])`,
  ].join("|"),
);
const IS_BAD = new RegExp(`^(?:${BAD}|e|f|50|60)$`, "i");
/** Far faster than STATEMENT, and matches in every line in which that finds a bad level. */
const HINT = /err|fatal|crit|alert|emerg|panic|severe|priority|level": ?[56]0|^[ef<]\d/gim;
const MAX_LEVEL_OFFSET = 4096;

function isErrorLine(line: string): boolean {
  const { priority, journal, ...names } = STATEMENT.exec(line)?.groups ?? {};
  const severity = priority ?? journal;
  return severity ? Number(severity) % 8 <= 3 : IS_BAD.test(Object.values(names).join(""));
}

export function countErrorLines(text: string): number {
  let count = 0;
  for (HINT.lastIndex = 0; HINT.test(text); ) {
    const start = lineStart(text, HINT.lastIndex);
    const end = afterLine(text, HINT.lastIndex);
    if (isErrorLine(text.slice(start, Math.min(end, start + MAX_LEVEL_OFFSET)))) count++;
    HINT.lastIndex = end;
  }
  return count;
}
