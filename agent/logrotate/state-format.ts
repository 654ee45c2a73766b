/** logrotate's state file: when each log was last rotated, in local time. */
import { splitWords } from "./values.ts";

const TOP_LINE = "logrotate state -- version 2";
const LINE = /^(.*\S)\s+(-?\d+)-(\d+)-(\d+)(?:-(\d+)(?::(\d+)(?::(\d+))?)?)?\s*$/s;
/** A line as logrotate writes it, for a path that needs no escape. */
const USUAL_LINE = /^"([^"\\]{1,4096})" ([\d:-]{1,30})$/;
const MAX_LINE_CHARACTERS = 16 * 1024;
const FIELD_RANGES: ReadonlyArray<readonly [string, number, number]> = [
  ["year", 1970, 2100],
  ["month", 1, 12],
  ["day", 0, 31],
  ["hour", 0, 23],
  ["minute", 0, 59],
  ["second", 0, 59],
];
/** Very old releases wrote this year for "never". */
const NEVER_YEAR = 1900;

export interface ParsedState {
  readonly rotatedMs: Map<string, number>;
  /** Each problem is worded so that "in state file NAME" can follow it. */
  readonly problems: string[];
}

function pathOf(written: string): string | undefined {
  const [, quoted] = /^"((?:[^"\\]|\\.)*)"$/s.exec(written) ?? [];
  if (quoted !== undefined) return quoted.replace(/\\(["\\n])/g, (_, next: string) => (next === "n" ? "\n" : next));
  const words = splitWords(written);
  return words.length === 1 ? words[0] : undefined;
}

/** Gives the line's log and its time, or else the problem with the line. A blank line has neither. */
function parseLine(line: string, number: number): { path: string; ms: number } | string | undefined {
  const [, written, ...stamp] = (line.length <= MAX_LINE_CHARACTERS && LINE.exec(line.trimStart())) || [];
  const path = written && pathOf(written);
  if (!path) return number > 1 && line.trim() !== "" ? `bad line ${number}` : undefined;
  const fields = stamp.map((field) => Number(field ?? 0));
  const bad = FIELD_RANGES.findIndex(([name, least, most], at) => {
    const value = fields[at] ?? 0;
    return (value < least || value > most) && !(name === "year" && value === NEVER_YEAR);
  });
  if (bad >= 0) return `bad ${FIELD_RANGES[bad]?.[0]} ${fields[bad]} for file ${path}`;
  const [year = 0, month = 1, day, hour, minute, second] = fields;
  return { path, ms: new Date(year, month - 1, day, hour, minute, second).getTime() };
}

/** A line that cannot be read is reported, and the other lines are still used. */
export function parseState(text: string): ParsedState {
  const state: ParsedState = { rotatedMs: new Map(), problems: [] };
  const lines = text.split("\n");
  if (text !== "" && !/^logrotate state -- version [12]\s*$/.test(lines[0] ?? "")) state.problems.push("bad top line");
  // Every run reads every line, and the logs of one run share a time. So each time is worked out once.
  const msOfStamp = new Map<string, number>();
  lines.forEach((line, index) => {
    const usual = USUAL_LINE.exec(line);
    const knownMs = usual ? msOfStamp.get(usual[2] as string) : undefined;
    if (usual && knownMs !== undefined) {
      state.rotatedMs.set(usual[1] as string, knownMs);
      return;
    }
    const parsed = parseLine(line, index + 1);
    if (typeof parsed === "string") state.problems.push(parsed);
    else if (parsed) state.rotatedMs.set(parsed.path, parsed.ms);
    if (usual && typeof parsed === "object") msOfStamp.set(usual[2] as string, parsed.ms);
  });
  return state;
}

export function formatState(rotatedMs: Iterable<readonly [string, number]>): string {
  const lines = [TOP_LINE];
  for (const [path, ms] of rotatedMs) {
    const time = new Date(ms);
    const quoted = path.replace(/["\\\n]/g, (character) => (character === "\n" ? "\\n" : `\\${character}`));
    const day = `${time.getFullYear()}-${time.getMonth() + 1}-${time.getDate()}`;
    lines.push(`"${quoted}" ${day}-${time.getHours()}:${time.getMinutes()}:${time.getSeconds()}`);
  }
  return `${lines.join("\n")}\n`;
}
