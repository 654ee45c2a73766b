/** Finds the level in a JSON line. Regular expressions are several times as fast as parsing, and accept a cut line. */
import { type Level, levelNamed, NUMBERINGS } from "./names.ts";

const raw = String.raw;
export const QUOTED: string = raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const nested = (depth: number): string =>
  raw`[{[](?:[^"{}[\]]|${QUOTED}${depth > 1 ? `|${nested(depth - 1)}` : ""})*[}\]]`;
/** Passes over whole members, so that a key inside a message or a nested object is not taken for the line's own. */
export const MEMBERS: string = raw` *(?:${QUOTED} *: *(?:${QUOTED}|[\w.+-]+|${nested(6)}) *, *)*?`;

/** Most JSON logs are compact and have `level` among a few plain members at the start. */
const USUAL_LEVEL = /^\{(?:"[^"]*":(?:"[^"\\]*"|[\d.]+),){0,3}?"level":"(\w+)"/;
/** The same, inside a record of Docker's. */
const USUAL_DOCKER_LEVEL = /^\{"log":"\{(?:\\"[^"\\]*\\":(?:\\"[^"\\]*\\"|[\d.]+),){0,3}?\\"level\\":\\"(\w+)\\"/;
const LEVEL_KEY = "(?:@|log[._]?|error_)?(?:level|lvl|severity)(?:_?(?:name|text|number|no))?|@?l|s";
/** Objects that hold the level: `log.level` in Elastic's schema, `record.level.name` in Loguru. */
const PARENT = raw`"(?:log|record)" *: *\{${MEMBERS}`;
const LEVEL_MEMBER = new RegExp(
  raw`[{,]${MEMBERS}(?:${PARENT})?"(${LEVEL_KEY})" *: *(?:\{${MEMBERS}"name" *: *)?"?(\w+)"? *`,
  "iy",
);
export const DOCKER_START = '{"log":"';
const DOCKER_END = /","stream":"std(?:out|err)","time":"[^"]*"\}\s*$/;
const DOCKER_END_LENGTH = 70;
const JOURNAL_PRIORITY = new RegExp(raw`^\{${MEMBERS}"PRIORITY" *: *"?([0-7])\b`);
/** Some writers of OTLP JSON give `severityNumber` as the name of its constant. */
const OTLP_SEVERITY = /^SEVERITY_NUMBER_([A-Z]+)\d?$/;
/** Nextcloud and ownCloud count from 0 upwards, where syslog and GELF count down to it. */
const NEXTCLOUD = /"reqId" *:/;
const NEXTCLOUD_LEVELS: readonly Level[] = ["debug", "info", "warn", "error", "fatal"];

/** Docker's own keys state no level, and this test is far quicker than looking through them. */
export function isDockerRecord(line: string): boolean {
  return line.startsWith(DOCKER_START) && DOCKER_END.test(line.slice(-DOCKER_END_LENGTH));
}

function levelOfMember(key: string, value: string, line: string): Level | undefined {
  const named = levelNamed(value) ?? levelNamed(OTLP_SEVERITY.exec(value)?.[1] ?? "");
  // A key of one letter, as MongoDB, Serilog and zap write it, has too many other uses to trust a number.
  if (named || key.length <= 2 || !/^\d+$/.test(value)) return named;
  if (Number(value) < NEXTCLOUD_LEVELS.length && NEXTCLOUD.test(line)) return NEXTCLOUD_LEVELS[Number(value)];
  const numbering = /number$/i.test(key) ? "openTelemetry" : /no$/i.test(key) ? "python" : "byRange";
  return NUMBERINGS[numbering](Number(value));
}

/** The level that one of the object's own keys states. */
export function statedLevel(line: string): Level | undefined {
  const usual = (USUAL_LEVEL.exec(line) ?? USUAL_DOCKER_LEVEL.exec(line))?.[1];
  let level = usual === undefined ? undefined : levelNamed(usual);
  if (level || isDockerRecord(line)) return level;
  for (LEVEL_MEMBER.lastIndex = 0; !level; ) {
    const found = LEVEL_MEMBER.exec(line);
    if (!found) break;
    level = levelOfMember(found[1] ?? "", found[2] ?? "", line);
  }
  return level;
}

export function journalLevel(line: string): Level | undefined {
  const priority = line.includes('"PRIORITY"') ? JOURNAL_PRIORITY.exec(line)?.[1] : undefined;
  return priority === undefined ? undefined : NUMBERINGS.syslog(Number(priority));
}
