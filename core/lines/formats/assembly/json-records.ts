/** Reads a JSON array, an object with `Records` or a batch of OTLP as one line for each record. No text is dropped but the brackets around them. */
import { afterLine } from "../../../base/lines.ts";
import { recordsOfOtlpBatch } from "./otlp.ts";

/**
 * The groups are the start of an object with `Records`, and that of an array. If neither group matches, the document is
 * OTLP.
 */
const DOCUMENT_START =
  /(?:\xef\xbb\xbf)?\s{0,99}(?:(\{\s*"[Rr]ecords"\s*:\s*\[(?=\s*[{\]]))|(\[(?=\s*\{\s*"))|(?=\{\s*"resource_?[Ll]ogs"\s*:))/y;
/** Text that may turn out to be the start of a document when more of it arrives. */
const UNFINISHED_START = /^\s*(?:\[\s*)?(?:\{\s*(?:"\w*(?:"\s*(?::\s*(?:\[\s*)?)?)?)?)?$/;
const MAX_START_LENGTH = 400;
const BETWEEN_RECORDS = /[\s,]*/y;
const SPACES = /\s*/y;
const OUTSIDE_STRING = /["{}[\]]/g;
const INSIDE_STRING = /["\n]|\\./gs;
const LINE_BREAK = /\r?\n[ \t]*/g;
/** A record that is still open after this much is taken to be broken, and its lines are read as they are. */
const MAX_RECORD_LENGTH = 64 << 20;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

export function startsJsonDocument(bytes: Buffer): boolean {
  return matchAt(DOCUMENT_START, bytes.toString("latin1", 0, MAX_START_LENGTH), 0) !== null;
}

type JsonScanState = "line-start" | "plain-line" | "between-records" | "record" | "after-document";

/**
 * Takes a file in chunks that may end anywhere, and gives whole lines. Documents and other lines may follow each other.
 */
export class JsonRecords {
  #state: JsonScanState = "line-start";
  #kind: "records" | "array" | "otlp" = "array";
  /** The record or the plain line so far. */
  #open = "";
  /** The end of the last chunk, which could not be judged without the next. */
  #unread = "";
  #depth = 0;
  #isInString = false;
  #lines: string[] = [];

  add(bytes: Buffer): Buffer {
    const text = this.#unread + bytes.toString("latin1");
    this.#unread = "";
    for (let at = 0; at < text.length; ) at = this.#step(text, at);
    return this.#takeLines();
  }

  /** Gives what a file that was cut short has left open. */
  finish(): Buffer {
    const rest = this.#open + this.#unread;
    if (rest.trim()) this.#lines.push(rest.replace(/\n$/, ""));
    return this.#takeLines();
  }

  #takeLines(): Buffer {
    const lines = this.#lines.splice(0);
    return Buffer.from(lines.length > 0 ? `${lines.join("\n")}\n` : "", "latin1");
  }

  /** Reads on from an offset, and gives the offset that it has reached. */
  #step(text: string, at: number): number {
    switch (this.#state) {
      case "line-start":
        return this.#startLine(text, at);
      case "plain-line":
        return this.#readPlainLine(text, at);
      case "record":
        return this.#readRecord(text, at);
      case "between-records": {
        const next = at + (matchAt(BETWEEN_RECORDS, text, at)?.[0].length ?? 0);
        if (next === text.length) return next;
        this.#state = text[next] === "]" ? "after-document" : text[next] === "{" ? "record" : "plain-line";
        return text[next] === "]" ? next + 1 : next;
      }
      case "after-document": {
        const next = at + (matchAt(SPACES, text, at)?.[0].length ?? 0);
        if (next === text.length) return next;
        const closesObject = this.#kind === "records" && text[next] === "}";
        if (closesObject) this.#kind = "array";
        else this.#state = "line-start";
        return closesObject ? next + 1 : next;
      }
    }
  }

  #startLine(text: string, at: number): number {
    const start = matchAt(DOCUMENT_START, text, at);
    if (!start && text.length - at < MAX_START_LENGTH && UNFINISHED_START.test(text.slice(at))) {
      this.#unread = text.slice(at);
      return text.length;
    }
    this.#kind = start?.[1] ? "records" : start?.[2] ? "array" : "otlp";
    this.#state = !start ? "plain-line" : this.#kind === "otlp" ? "record" : "between-records";
    return at + (start?.[0].length ?? 0);
  }

  #readPlainLine(text: string, at: number): number {
    const end = afterLine(text, at);
    this.#open += text.slice(at, end);
    if (text[end - 1] === "\n") this.#close([this.#open.slice(0, -1)], "line-start");
    return end;
  }

  #readRecord(text: string, start: number): number {
    for (let at = start; ; ) {
      const token = matchAt(this.#isInString ? INSIDE_STRING : OUTSIDE_STRING, text, at);
      if (!token) return this.#leaveOpen(text, start, at);
      const [mark] = token;
      at = token.index + mark.length;
      if (mark.endsWith("\n")) {
        this.#close([this.#open + text.slice(start, at - 1)], "line-start");
        return at;
      }
      if (mark === '"') this.#isInString = !this.#isInString;
      else if (mark === "{" || mark === "[") this.#depth++;
      else if (!this.#isInString && --this.#depth === 0) {
        this.#closeRecord((this.#open + text.slice(start, at)).replace(LINE_BREAK, ""));
        return at;
      }
    }
  }

  #leaveOpen(text: string, start: number, scannedTo: number): number {
    const endsInEscape = this.#isInString && scannedTo < text.length && text.endsWith("\\");
    this.#unread = endsInEscape ? "\\" : "";
    this.#open += text.slice(start, text.length - this.#unread.length);
    if (this.#open.length > MAX_RECORD_LENGTH) this.#close([this.#open], "plain-line");
    return text.length;
  }

  #closeRecord(record: string): void {
    if (this.#kind === "otlp") this.#close(recordsOfOtlpBatch(record), "after-document");
    else this.#close([record], "between-records");
  }

  #close(lines: readonly string[], next: JsonScanState): void {
    for (const line of lines) this.#lines.push(line);
    this.#open = "";
    this.#depth = 0;
    this.#isInString = false;
    this.#state = next;
  }
}
