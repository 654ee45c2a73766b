/**
 * Turns a runtime's lines into records, and joins the lines that the runtime has split. All text here is Latin-1, in
 * which a character is a byte, so that a character which a split has cut in two comes out whole.
 */
import type { Description } from "./runtimes/runtime.ts";

/** A longer line becomes several records. */
export const MAX_LINE_BYTES: number = 8 << 20;

const CRI_PREFIX = /^(\d{4}-\d\d-\d\dT[\d:.]{8,20}(?:Z|[+-]\d\d:\d\d)) (stdout|stderr) ([FP])\S*(?: |$)/;
const DOCKER_TIME = /^\d{4}-\d\d-\d\dT[\d:.+Z-]{9,26}$/;

/** One line of a runtime's file: a program's line, or a part of one. */
export interface RuntimeRecord {
  readonly time: string;
  readonly stream: string;
  readonly text: string;
  readonly endsLine: boolean;
}

/** A program's line that the runtime has split, and whose end has not been read yet. */
export interface OpenLine {
  readonly run: number;
  readonly time: string;
  readonly stream: string;
  readonly text: string;
  /** When its latest fragment was read. */
  readonly readMs: number;
}

const asLatin1 = (text: string): string => Buffer.from(text).toString("latin1");

function dockerFragment(line: string): RuntimeRecord | undefined {
  try {
    const isAscii = !/[\x80-\xff]|\\u(?!00[0-7])/.test(line);
    const { log, stream, time } = JSON.parse(isAscii ? line : Buffer.from(line, "latin1").toString());
    if (typeof log !== "string" || typeof time !== "string" || !DOCKER_TIME.test(time)) return undefined;
    const endsLine = log.endsWith("\n");
    const text = endsLine ? log.slice(0, log.endsWith("\r\n") ? -2 : -1) : log;
    return { time, stream: stream === "stderr" ? stream : "stdout", text: isAscii ? text : asLatin1(text), endsLine };
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Undefined for a line that is in neither the CRI's nor Docker's format, as after a crash of the node. */
export function fragmentOf(line: string): RuntimeRecord | undefined {
  if (line.startsWith("{")) return dockerFragment(line);
  const match = CRI_PREFIX.exec(line);
  if (!match) return undefined;
  return {
    time: match[1] ?? "",
    stream: match[2] ?? "",
    text: line.slice(match[0].length),
    endsLine: match[3] === "F",
  };
}

export class RecordWriter {
  openLines: OpenLine[];
  /** The stamp of the latest line that was read. */
  lastTime: string | undefined;
  #origin = "";

  constructor(openLines: readonly OpenLine[], lastTime: string | undefined) {
    this.openLines = [...openLines];
    this.lastTime = lastTime;
  }

  describeAs({ origin }: Description): void {
    this.#origin = asLatin1(JSON.stringify(origin).slice(1, -1));
  }

  /**
   * Converts some lines of a runtime's file into records. `run` is the container's restart count for that file. A line
   * in no known format is kept whole, as a record's text.
   */
  convert(lines: string, run: number): string {
    // An unfinished line from before the container restarted will never be finished, and must come before the first
    // line after the restart.
    let records = this.flush((line) => line.run < run);
    for (const line of lines.split("\n")) {
      if (line === "") continue;
      const fragment = fragmentOf(line);
      if (fragment) this.lastTime = fragment.time;
      records += fragment
        ? this.#add(fragment, run)
        : this.#record(this.lastTime ?? new Date().toISOString(), "stdout", line);
    }
    return records;
  }

  /** The records for the open lines that will not be finished. */
  flush(isOver: (line: OpenLine) => boolean = () => true): string {
    const over = this.openLines.filter(isOver);
    this.openLines = this.openLines.filter((line) => !over.includes(line));
    return over.map(({ time, stream, text }) => this.#record(time, stream, text)).join("");
  }

  /** Makes a record that holds a message from the agent, and that is attributed to the container. */
  note(message: string): string {
    return this.#record(this.lastTime ?? new Date().toISOString(), "stderr", asLatin1(message));
  }

  #add({ time, stream, text, endsLine }: RuntimeRecord, run: number): string {
    if (endsLine && this.openLines.length === 0) return this.#record(time, stream, text);
    const at = this.openLines.findIndex((line) => line.run === run && line.stream === stream);
    const [start] = at < 0 ? [] : this.openLines.splice(at, 1);
    const joined = { run, stream, time: start?.time ?? time, text: (start?.text ?? "") + text, readMs: Date.now() };
    if (endsLine || joined.text.length >= MAX_LINE_BYTES) return this.#record(joined.time, stream, joined.text);
    this.openLines.push(joined);
    return "";
  }

  #record(time: string, stream: string, text: string): string {
    // Redaction takes a record's text for one line. No runtime puts a newline inside it, but a file may be made by hand.
    if (text.includes("\n"))
      return text
        .split("\n")
        .map((line) => this.#record(time, stream, line))
        .join("");
    return `{"time":"${time}","stream":"${stream}",${this.#origin},"log":${JSON.stringify(text)}}\n`;
  }
}
