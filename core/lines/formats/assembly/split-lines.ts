/** Joins the pieces into which Docker and CRI runtimes split a long line. Lines are Latin-1 text here. */
import { afterLine, lineEnd } from "../../../base/lines.ts";
import { CRI_HEADER } from "../envelopes/containers.ts";

const DOCKER_START = '{"log":"';
const DOCKER_STREAM = '","stream":"';
const DOCKER_PIECE_BYTES = 16_384;
/** A `log` that ends in a newline, after any number of escaped backslashes. */
const DOCKER_LINE_END = /(?<!\\)(?:\\\\){0,50}\\n$/;
/** A quick test for text that has a piece. */
const ANY_PIECE = / std(?:out|err) P |(?:[^n]|[^\\]n|\\\\n)","stream":"/;
/** The pieces of a longer line are read as they are. */
const MAX_JOINED_LENGTH = 16 << 20;
const HEAD_BYTES = 64;

/** Whole lines, and where in the archive's content they start. */
export interface LineRun {
  readonly offset: number;
  readonly text: string;
  /** Set if `text` is one line that was joined: the lines that it was made of. */
  readonly pieces?: readonly string[];
}

interface LinePiece {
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
 * Some shippers copy Docker's records without the newlines. Where no line has a newline, a piece can be recognised only
 * by its length.
 */
function pieceOf(line: string, offset: number, hasNewlines: boolean): LinePiece | undefined {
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
  const isLast = DOCKER_LINE_END.test(own.slice(-120)) || (!hasNewlines && own.length < DOCKER_PIECE_BYTES);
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
export const isUnfinishedPiece = (line: string): boolean => pieceOf(line, 0, false)?.isLast === false;

/** The offsets of the program's own text in one piece. */
export type PiecePlace = readonly [start: number, end: number];

/** Finds the lines of a text that are in pieces. Each line that starts before `wholeEnd` also ends there. */
export function findSplitLines(text: string): { lines: PiecePlace[][]; wholeEnd: number } {
  const lines: PiecePlace[][] = [];
  const open = new Map<string, PiecePlace[]>();
  let wholeEnd = 0;
  const hasPieces = (text.includes(" P ") || text.includes(DOCKER_START)) && ANY_PIECE.test(text);
  const hasNewlines = hasPieces && text.includes(`\\n${DOCKER_STREAM}`);
  for (let start = 0; hasPieces && start < text.length; start = afterLine(text, start)) {
    const piece = pieceOf(text.slice(start, lineEnd(text, start)), start, hasNewlines);
    if (!piece || (piece.isLast && !open.has(piece.stream))) continue;
    if (open.size === 0) wholeEnd = start;
    const places = open.get(piece.stream) ?? [];
    const end = start + piece.line.length - piece.tail.length;
    if (places.length === 0) lines.push(places);
    places.push([end - piece.own.length, end]);
    if (piece.isLast) open.delete(piece.stream);
    else open.set(piece.stream, places);
  }
  return { lines, wholeEnd: open.size > 0 ? wholeEnd : text.length };
}

const runOf = ({ offset, line }: LinePiece): LineRun => ({ offset, text: `${line}\n` });

/** A joined line takes the place of its last piece, and has the time of its first. Each stream is joined by itself. */
export class SplitLines {
  readonly #open = new Map<string, LinePiece[]>();
  #openLength = 0;
  readonly #keepsPieces: boolean;

  /** With `keepsPieces`, each piece but the last stays where it is, beside the joined line. */
  constructor(keepsPieces = false) {
    this.#keepsPieces = keepsPieces;
  }

  /** Undefined if the lines have no piece, and so stay as they are. */
  add({ offset, text }: LineRun): LineRun[] | undefined {
    if (this.#open.size === 0 && !ANY_PIECE.test(text)) return undefined;
    const hasNewlines = text.includes(`\\n${DOCKER_STREAM}`);
    const runs: LineRun[] = [];
    let runStart = 0;
    const endRun = (end: number): void => {
      if (end > runStart) runs.push({ offset: offset + runStart, text: text.slice(runStart, end) });
    };
    for (let start = 0; start < text.length; start = afterLine(text, start)) {
      const piece = pieceOf(text.slice(start, lineEnd(text, start)), offset + start, hasNewlines);
      if (!piece || (piece.isLast && !this.#open.has(piece.stream))) continue;
      const joined = this.#take(piece);
      if (this.#keepsPieces && !piece.isLast) continue;
      endRun(start);
      runStart = afterLine(text, start);
      if (joined) runs.push(joined);
    }
    endRun(text.length);
    return this.#openLength > MAX_JOINED_LENGTH ? [...runs, ...this.finish()] : runs;
  }

  /** Gives the pieces whose line has not ended, unless they were kept anyway. */
  finish(): LineRun[] {
    const pieces = [...this.#open.values()].flat();
    this.#open.clear();
    this.#openLength = 0;
    return this.#keepsPieces ? [] : pieces.map(runOf);
  }

  #take(piece: LinePiece): LineRun | undefined {
    const pieces = this.#open.get(piece.stream) ?? [];
    pieces.push(piece);
    this.#open.set(piece.stream, pieces);
    this.#openLength += piece.own.length;
    if (!piece.isLast) return undefined;
    const [{ head, tail } = piece] = pieces;
    const own = pieces.map((each) => each.own).join("");
    this.#open.delete(piece.stream);
    this.#openLength -= own.length;
    return { offset: piece.offset, text: `${head}${own}${tail}\n`, pieces: pieces.map(({ line }) => line) };
  }
}
