/**
 * Finds where a line's header ends and its message starts. All that comes before the later of the time and the level is
 * header. After them, a part is header only if its shape or its separator shows that, or a later part of the header does.
 */
import { findStatement } from "../../../levels/text.ts";
import { NUMBER } from "./names.ts";
import { type PrefixPart, partAt } from "./parts.ts";
import { judgeGroup, judgeWord } from "./verdicts.ts";

const MAX_PARTS = 12;
const MAX_BARE_WORDS = 3;
const MAX_LOOK_AHEAD = 120;
/** Minecraft's `[Server thread/INFO]`. */
export const THREAD_AND_LEVEL: RegExp = /^(.+)\/(?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)$/;
/** A pair may stand among the parts, but these show that the line is logfmt. */
const LOGFMT_PAIR = /^(?:level|lvl|msg|at)=/;

const isLevel = ({ kind, text }: PrefixPart): boolean =>
  kind === "level" || (kind === "group" && THREAD_AND_LEVEL.test(text));
const isBare = ({ kind, text, separator }: PrefixPart): boolean =>
  kind === "word" && separator === " " && !NUMBER.test(text);

const isClearLevel = ({ bracket, text }: PrefixPart): boolean => bracket !== "" || /^[A-Z]{3,}$/.test(text);

/** A word or a letter that spells a level may be prose too, so the reader of levels decides. */
function statesLevel(line: string, parts: readonly PrefixPart[], level: PrefixPart): boolean {
  return (isClearLevel(level) && !parts.some(isBare)) || findStatement(line.slice(0, level.end + 100)) !== undefined;
}

/** The parts up to the later of the level and the time, or up to the level if no time comes. */
export function leadingParts(line: string): PrefixPart[] | undefined {
  const parts: PrefixPart[] = [];
  let levelCount = 0;
  let hasTime = false;
  for (let part = partAt(line, 0); part && parts.length < MAX_PARTS; part = partAt(line, part.end)) {
    if (part.kind === "word" && (levelCount > 0 || LOGFMT_PAIR.test(part.text)) && !NUMBER.test(part.text)) break;
    if (levelCount === 0 && isLevel(part)) {
      if (!statesLevel(line, parts, part)) return undefined;
      levelCount = parts.length + 1;
    }
    parts.push(part);
    hasTime ||= part.kind === "time";
    // In `Error: 12:00:00 is no date`, the time is the message's.
    if (hasTime && parts[0]?.kind === "level" && !isClearLevel(parts[0]) && /^\d\d?:/.test(part.text)) return undefined;
    if (hasTime && levelCount > 0) return parts;
    if (isBare(part) && parts.filter(isBare).length > MAX_BARE_WORDS) break;
  }
  return levelCount > 0 ? parts.slice(0, levelCount) : undefined;
}

/** Adds the rest of the header to its leading parts. */
export function wholeHeader(line: string, leading: readonly PrefixPart[]): PrefixPart[] {
  const parts = [...leading];
  let length = parts.length;
  while (parts.length < leading.length + MAX_PARTS) {
    const part = partAt(line, parts.at(-1)?.end ?? 0);
    if (!part || part.kind === "time" || part.kind === "level") break;
    const rest = line.slice(part.end, part.end + MAX_LOOK_AHEAD);
    const verdict = part.kind === "group" ? judgeGroup(part, parts) : judgeWord(part, parts, rest);
    if (verdict === "message") break;
    parts.push(part);
    if (verdict === "header") length = parts.length;
  }
  return parts.slice(0, length);
}
