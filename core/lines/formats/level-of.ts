/** The reader of a line's level, for the catalog's counts, alerts and queries. */

import { OPEN_BRACE } from "../../base/ascii.ts";
import { afterHole } from "../../base/holes.ts";
import { parseObject } from "../fields/json.ts";
import { DOCKER_START, isDockerRecord, journalLevel, statedLevel } from "../levels/json.ts";
import { type Level, levelNamed, NUMBERINGS } from "../levels/names.ts";
import { findStatement, LEVEL_WORD } from "../levels/text.ts";
import { otlpRecordsIn } from "./assembly/otlp.ts";
import { innerLineOf } from "./envelopes/envelope.ts";
import { leadingEnvelope, MAX_ENVELOPES } from "./envelopes/unwrap.ts";

const raw = String.raw;
/** A level further into a line than this is not seen. The limits bound the time that a hostile line can take. */
const MAX_JSON_LENGTH = 65_536;
const MAX_TEXT_LENGTH = 4096;

/** Shortcuts for the most common lines with no level: prose after syslog's tag, the Common Log Format, a stack frame. */
const USUAL_WITHOUT_LEVEL =
  /^(?:[A-Z][a-z][a-z] [ \d]\d [\d:]{8} [a-z][\w.-]* [\w./-]+\[\d+\]: [A-Za-z][a-z]* [a-z\d]|[^ ]+ - [^ ]+ \[\d\d\/|[ \t]+at [a-z])/;
/** A shortcut for the most common lines that have a level: it follows the time, in capitals or in brackets. */
const USUAL_WITH_LEVEL =
  /^(?:\[(?:\w{3} \w{3} )?[\d :.,/TZ+-]{8,40}\] *|\d[\d :.,/TZ+-]{8}[\d :.,/TZ+-]*) (?:([A-Z]{4,8}) |\[(\w{4,8})\])/;
/** A colour code, raw or as JSON or rsyslog escapes it, or a byte-order mark. */
const DECORATION = new RegExp(raw`(?:\x1b|\\u001[bB]|\\x1[bB]|[#\\]033)\[[\d;]*[mK]|^\xef\xbb\xbf|^\ufeff`, "g");
const OTLP_BATCH = /^\{ ?"resource_?logs"/i;
const USUAL_LEVELS = new Map(LEVEL_WORD.split("|").map((word) => [word, levelNamed(word)]));
const REDIS_MARKS: Readonly<Record<string, Level>> = { ".": "debug", "-": "debug", "*": "info", "#": "warn" };

function jsonLevel(line: string, depth: number): Level | undefined {
  const stated = statedLevel(line);
  if (stated) return stated;
  const [onlyRecord, other] = OTLP_BATCH.test(line) ? otlpRecordsIn(parseObject(line) ?? {}) : [];
  if (onlyRecord !== undefined && other === undefined) return statedLevel(onlyRecord);
  const inner = innerLineOf(line);
  return (inner === undefined ? undefined : levelInside(inner, depth + 1)) ?? journalLevel(line);
}

function textLevel(line: string, depth: number): Level | undefined {
  const envelope = leadingEnvelope(line);
  // The level in the program's own line comes first, because an envelope gives all of a program's output the same
  // priority.
  if (envelope) return levelInside(envelope.inner, depth + 1) ?? envelope.level;
  const plain = line.replace(DECORATION, "");
  const statement = findStatement(plain.slice(0, MAX_TEXT_LENGTH));
  if (!statement) return undefined;
  const { spelling, end } = statement;
  if (spelling === "{") return levelInside(plain.slice(end - 1), depth + 1);
  return levelNamed(spelling) ?? REDIS_MARKS[spelling] ?? NUMBERINGS.byRange(Number(spelling));
}

function levelInside(line: string, depth: number): Level | undefined {
  if (depth > MAX_ENVELOPES) return undefined;
  const isJson = line.charCodeAt(0) === OPEN_BRACE;
  // The shortcuts below are for text, which a JSON line holds only if it is a record of Docker's around a plain line.
  if (isJson && (line.charCodeAt(DOCKER_START.length) === OPEN_BRACE || !isDockerRecord(line)))
    return jsonLevel(line, depth);
  // The shortcuts match no escape, so a record of Docker's need not be decoded for them.
  const text = isJson ? line.slice(DOCKER_START.length) : line;
  if (USUAL_WITHOUT_LEVEL.test(text)) return undefined;
  const usual = USUAL_WITH_LEVEL.exec(text);
  return (usual && USUAL_LEVELS.get(usual[1] ?? usual[2] ?? "")) || (isJson ? jsonLevel : textLevel)(line, depth);
}

/**
 * The level that a line states; undefined if it states none, as in an access log or a stack trace. The line may be
 * Latin-1 or decoded text, with or without its newline. The answer depends on no other line.
 */
export function levelOf(line: string): Level | undefined {
  const text = afterHole(line);
  return levelInside(text.length > MAX_JSON_LENGTH ? text.slice(0, MAX_JSON_LENGTH) : text, 0);
}
