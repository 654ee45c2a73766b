/** Joins the fragments into which Docker and CRI runtimes split a long line. Lines are Latin-1 text here. */
import { afterLine, lineEnd } from "../../../base/lines.ts";
import { CRI_HEADER } from "../envelopes/containers.ts";

const DOCKER_START = '{"log":"';
const DOCKER_STREAM = '","stream":"';
const DOCKER_FRAGMENT_BYTES = 16_384;
/** A `log` that ends in a newline, after any number of escaped backslashes. */
const DOCKER_LINE_END = /(?<!\\)(?:\\\\){0,50}\\n$/;
/** A quick test for text that has a fragment. */
const ANY_FRAGMENT = / std(?:out|err) P |(?:[^n]|[^\\]n|\\\\n)","stream":"/;
/** The fragments of a longer line are read as they are. */
const MAX_JOINED_LENGTH = 16 << 20;
const HEAD_BYTES = 64;

/** Whole lines, and where in the archive's content they start. */
export interface LineRun {
  readonly offset: number;
  readonly text: string;
  /** Set if `text` is one line that was joined: the lines that it was made of. */
  readonly fragments?: readonly string[];
}

interface LineFragment {
  readonly line: string;
  readonly offset: number;
  readonly stream: string;
  readonly isLast: boolean;
  /** What comes before and after the program's own text in a line that is whole. */
  readonly head: string;
  readonly own: string;
  readonly tail: string;
}

export function isContainerLog(bytes: Buffer): boolean {
  const head = bytes.toString("latin1", 0, HEAD_BYTES);
  return head.startsWith(DOCKER_START) || CRI_HEADER.test(head);
}

/**
 * Some shippers copy Docker's records without the newlines. Where no line has a newline, a fragment can be recognised
 * only by its length.
 */
function fragmentOf(line: string, offset: number, hasNewlines: boolean): LineFragment | undefined {
  const header = CRI_HEADER.exec(line);
  if (header) {
    const [whole, time, stream = "", mark] = header;
    return {
      line,
      offset,
      stream,
      isLast: mark === "F",
      head: `${time} ${stream} F `,
      own: line.slice(whole.length),
      tail: "",
    };
  }
  const end = line.startsWith(DOCKER_START) ? line.indexOf(DOCKER_STREAM) : -1;
  if (end < 0) return undefined;
  const own = line.slice(DOCKER_START.length, end);
  const tail = line.slice(end);
  const isLast = DOCKER_LINE_END.test(own.slice(-120)) || (!hasNewlines && own.length < DOCKER_FRAGMENT_BYTES);
  return {
    line,
    offset,
    stream: tail.slice(DOCKER_STREAM.length, DOCKER_STREAM.length + 6),
    isLast,
    head: DOCKER_START,
    own,
    tail,
  };
}

/** True for a line that a runtime has cut from a longer one, and that is not its end. */
export const isUnfinishedFragment = (line: string): boolean => fragmentOf(line, 0, false)?.isLast === false;

/** The offsets of the program's own text in one fragment. */
export type FragmentPlace = readonly [start: number, end: number];

/** Finds the lines of a text that are in fragments. Each line that starts before `wholeEnd` also ends there. */
export function findSplitLines(text: string): { lines: FragmentPlace[][]; wholeEnd: number } {
  const lines: FragmentPlace[][] = [];
  const open = new Map<string, FragmentPlace[]>();
  let wholeEnd = 0;
  const hasFragments = (text.includes(" P ") || text.includes(DOCKER_START)) && ANY_FRAGMENT.test(text);
  const hasNewlines = hasFragments && text.includes(`\\n${DOCKER_STREAM}`);
  for (let start = 0; hasFragments && start < text.length; start = afterLine(text, start)) {
    const fragment = fragmentOf(text.slice(start, lineEnd(text, start)), start, hasNewlines);
    if (!fragment || (fragment.isLast && !open.has(fragment.stream))) continue;
    if (open.size === 0) wholeEnd = start;
    const places = open.get(fragment.stream) ?? [];
    const end = start + fragment.line.length - fragment.tail.length;
    if (places.length === 0) lines.push(places);
    places.push([end - fragment.own.length, end]);
    if (fragment.isLast) open.delete(fragment.stream);
    else open.set(fragment.stream, places);
  }
  return { lines, wholeEnd: open.size > 0 ? wholeEnd : text.length };
}

const runOf = ({ offset, line }: LineFragment): LineRun => ({ offset, text: `${line}\n` });

/**
 * A joined line takes the place of its last fragment, and has the time of its first. Each stream is joined by itself.
 */
export class SplitLines {
  readonly #open = new Map<string, LineFragment[]>();
  #openLength = 0;
  readonly #keepsFragments: boolean;

  /** With `keepsFragments`, each fragment but the last stays where it is, beside the joined line. */
  constructor(keepsFragments = false) {
    this.#keepsFragments = keepsFragments;
  }

  /** Undefined if the lines have no fragment, and so stay as they are. */
  add({ offset, text }: LineRun): LineRun[] | undefined {
    if (this.#open.size === 0 && !ANY_FRAGMENT.test(text)) return undefined;
    const hasNewlines = text.includes(`\\n${DOCKER_STREAM}`);
    const runs: LineRun[] = [];
    let runStart = 0;
    const endRun = (end: number): void => {
      if (end > runStart) runs.push({ offset: offset + runStart, text: text.slice(runStart, end) });
    };
    for (let start = 0; start < text.length; start = afterLine(text, start)) {
      const fragment = fragmentOf(text.slice(start, lineEnd(text, start)), offset + start, hasNewlines);
      if (!fragment || (fragment.isLast && !this.#open.has(fragment.stream))) continue;
      const joined = this.#take(fragment);
      if (this.#keepsFragments && !fragment.isLast) continue;
      endRun(start);
      runStart = afterLine(text, start);
      if (joined) runs.push(joined);
    }
    endRun(text.length);
    return this.#openLength > MAX_JOINED_LENGTH ? [...runs, ...this.finish()] : runs;
  }

  /** Gives the fragments whose line has not ended, unless they were kept anyway. */
  finish(): LineRun[] {
    const fragments = [...this.#open.values()].flat();
    this.#open.clear();
    this.#openLength = 0;
    return this.#keepsFragments ? [] : fragments.map(runOf);
  }

  #take(fragment: LineFragment): LineRun | undefined {
    const fragments = this.#open.get(fragment.stream) ?? [];
    fragments.push(fragment);
    this.#open.set(fragment.stream, fragments);
    this.#openLength += fragment.own.length;
    if (!fragment.isLast) return undefined;
    const [{ head, tail } = fragment] = fragments;
    const own = fragments.map((each) => each.own).join("");
    this.#open.delete(fragment.stream);
    this.#openLength -= own.length;
    return { offset: fragment.offset, text: `${head}${own}${tail}\n`, fragments: fragments.map(({ line }) => line) };
  }
}
